import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from support.records import times
from tideatlas.science.bursts import burst_means, burst_sums, merge_sums


def test_a_mean_is_stamped_at_the_centre_of_its_samples():
    time = times(100, start=np.datetime64("2021-01-01T00:03:00"))
    centre, u, _ = burst_means(burst_sums(time, np.arange(100.0)[:, None], np.ones((100, 1)), 300))
    assert centre.tolist() == np.array(["2021-01-01T00:03:49.5"], "datetime64[ns]").tolist()
    assert u.tolist() == [[49.5]]


@given(cut=st.integers(2, 998))
def test_where_a_record_is_cut_never_changes_its_means(cut):
    time = times(1000)
    u, v = np.random.default_rng(cut).normal(1, 0.2, (2, 1000, 3))
    pieces = [burst_sums(time[part], u[part], v[part], 300) for part in np.s_[cut:, :cut]]
    whole, joined = burst_means(burst_sums(time, u, v, 300)), burst_means(merge_sums(pieces))
    np.testing.assert_array_equal(joined[0], whole[0])
    np.testing.assert_allclose(joined[1:], whole[1:], rtol=1e-9)


def test_overlapping_pieces_count_once():
    speed = np.random.default_rng(2).normal(2, 0.1, (130, 1))
    sums = burst_sums(times(130), speed, 0 * speed, 300)
    assert merge_sums([sums, sums]).samples.tolist() == [[130]]
