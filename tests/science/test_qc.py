"""The rules' shortcuts, against their plain forms."""

import numpy as np
import pandas as pd
import pytest

from tideatlas.science.qc.flags import Quality, Rule, combine
from tideatlas.science.qc.nearby import median_is_below, share_nearby
from tideatlas.science.qc.profiles import faster_than


def test_a_speed_at_the_limit_is_judged_as_hypot_would():
    turn = np.linspace(0, 7, 999)
    u, v = (np.float32(np.r_[5 * each(turn), 1e30, np.nan, 0]) for each in (np.cos, np.sin))
    np.testing.assert_array_equal(faster_than(u, v, 5.0), np.hypot(u, v) > 5.0)


@pytest.mark.parametrize("steps", [(0, 15, 30, 200), (1, 2), (60,)])
def test_counting_nearby_records_agrees_with_pandas(steps):
    random, minute = np.random.default_rng(0), np.timedelta64(60, "s")
    time = np.cumsum(random.choice(steps, 2000)).astype("datetime64[s]").astype("datetime64[ns]")
    values = np.where(random.random(2000) < 0.3, np.nan, random.random(2000).round(1))
    series = pd.Series(values, time)
    median = series.rolling("120s", center=True, closed="both").median()
    np.testing.assert_array_equal(median_is_below(time, values, minute, 0.5), median < 0.5)
    share = series.notna().rolling("120s", center=True).mean()
    np.testing.assert_allclose(share_nearby(time, ~np.isnan(values), minute), share)


def test_the_worst_verdict_stands_whatever_the_shapes_of_the_rules():
    failures = {
        Rule.NO_VALUE: np.array([[False, False, False], [False, False, True]]),
        Rule.GRADIENT: np.array([False, True, True]),
        Rule.TURNING: np.array([[False], [True]]),
    }
    quality, reasons = combine(failures, (2, 3))
    assert quality.tolist() == [
        [Quality.GOOD, Quality.SUSPECT, Quality.SUSPECT],
        [Quality.BAD, Quality.BAD, Quality.MISSING],
    ]
    assert reasons[1, 2] == Rule.NO_VALUE | Rule.GRADIENT | Rule.TURNING
    assert combine({Rule.TILT: np.array([False])}, (2, 3))[1].tolist() == [[0] * 3] * 2
