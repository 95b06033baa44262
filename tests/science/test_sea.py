"""Waves, range cells and the simulated sea, against closed forms and published figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tideatlas.analysis.turbulence.withholding import _pooled
from tideatlas.science.surface_waves import head_variance, orbit_variances, wavenumber
from tideatlas.science.turbulence.gusts import measured_gusts
from tideatlas.science.turbulence.range_cells import LAGS, lagged_structure, share_kept
from tideatlas.simulate.mann import ShearedEddies
from tideatlas.simulate.turbulence import KOLMOGOROV
from tideatlas.simulate.waves import Sea


def test_mann_s_eddies_have_his_published_variances():
    """For Γ = 3.9 they are 3.25, 1.65 and 0.85 times the isotropic one."""
    isotropic = 0.688 * KOLMOGOROV * (1e-4 * 10) ** (2 / 3)
    found = ShearedEddies(1e-4, 10).stresses(2, 2000, 4) / isotropic
    beyond_the_samples = 0.07
    np.testing.assert_allclose(np.diag(found) + beyond_the_samples, [3.25, 1.65, 0.85], atol=0.25)
    assert found[0, 2] == pytest.approx(-0.76, abs=0.06)


@given(following=st.floats(-1, 3), depth=st.floats(3, 200), hertz=st.floats(0.04, 0.25))
def test_a_wavenumber_solves_the_dispersion_relation_on_a_current(following, depth, hertz):
    k = wavenumber(np.array([hertz]), np.array(depth), np.array(following))[0]
    seen = np.sqrt(9.81 * k * np.tanh(k * depth)) + k * following
    assert seen == pytest.approx(2 * np.pi * hertz, rel=1e-3)


def test_an_opposing_current_stops_short_waves():
    assert np.isnan(wavenumber(np.array([0.25]), np.array(50.0), np.array(-2.0)))


def test_orbits_and_pressure_follow_the_hyperbolic_functions():
    k, depth, z = np.array([0.02, 0.1, 0.3]), np.array(20.0), np.array(6.0)
    scale = 9.81 * k * np.tanh(k * depth) / np.sinh(k * depth) ** 2
    expected = scale * np.cosh(k * z) ** 2, scale * np.sinh(k * z) ** 2
    np.testing.assert_allclose(orbit_variances(k, depth, z), expected)
    np.testing.assert_allclose(
        head_variance(k, depth, z), (np.cosh(k * z) / np.cosh(k * depth)) ** 2
    )


def test_long_simulated_waves_are_hydrostatic():
    field = Sea(1.0, 60).field(
        0, 5, np.zeros((1, 3)), np.arange(0, 4e4, 7), np.random.default_rng(0)
    )
    assert 4 * field.head.std() == pytest.approx(1, rel=0.05)
    assert field.velocity.var(axis=0).sum() == pytest.approx(9.81 / 5 * field.head.var(), rel=0.03)


@pytest.mark.parametrize("cosine", [0, 0.4])
def test_range_cells_keep_what_they_do_of_simulated_isotropic_eddies(cosine):
    eddies, beam = ShearedEddies(1.0, 300, 0), np.array([cosine, 0, np.sqrt(1 - cosine**2)])
    points, cells = np.arange(5)[:, None] * beam, np.tile(beam, (5, 1))
    along = np.array(
        [
            eddies.burst(2, points, 400, 0.25, np.random.default_rng(seed), size * cells) @ beam
            for seed in range(100)
            for size in (0, 1)
        ]
    )
    at_points, in_cells = (np.abs(np.fft.rfft(along[n::2], axis=1)) ** 2 for n in (0, 1))
    kept = in_cells[:, 40:60].mean() / at_points[:, 40:60].mean()
    one = np.ones(1)
    assert share_kept(one / 2, 2 * one, one, cosine * one).item() == pytest.approx(kept, rel=0.08)
    assert kept < 0.8
    apart = along[1::2, :, 1:] - along[1::2, :, :1]
    structure = (apart[:, 1:] * apart[:, :-1]).mean(axis=(0, 1))
    expected = 1.315 * KOLMOGOROV * lagged_structure(one / 2, one, cosine * one)[0]
    np.testing.assert_allclose(structure, expected, rtol=0.08)
    assert (expected < 0.7 * 1.315 * KOLMOGOROV * LAGS ** (2 / 3)).all()


@given(seed=st.integers(0, 1000), records=st.integers(1, 12))
def test_a_gust_is_the_greatest_running_mean(seed, records):
    flow = np.random.default_rng(seed).normal(1, 0.3, (2, 40))
    means = [np.convolve(each, np.ones(records) / records, "valid") for each in flow]
    assert measured_gusts(flow[None], records)[0] == pytest.approx(np.hypot(*means).max(), rel=1e-5)


@given(seed=st.integers(0, 1000), known=st.integers(1, 12))
def test_a_pooled_spectrum_keeps_its_variance_and_has_no_negative_band(seed, known):
    bands = np.random.default_rng(seed).normal(0.5, 1, 12)
    bands[known:] = np.nan
    pooled = _pooled(bands)
    if np.nansum(bands) < 0:
        assert np.isnan(pooled).all()
    else:
        assert (pooled[:known] >= 0).all()
        assert np.isnan(pooled[known:]).all()
        assert np.nansum(pooled) == pytest.approx(np.nansum(bands))
