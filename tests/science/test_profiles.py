"""Depth averages, vertical modes and straight lines, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress

from tideatlas.science.depth_average import with_depth_average
from tideatlas.science.gridding import bounds_of
from tideatlas.science.regression import line, pair_sums
from tideatlas.science.residual.modes import along_mode, barotropic_mode

EDGES = np.arange(-60.0, 1, 0.5)
CENTRES = EDGES[1:] - 0.25


def depth_average(profiles, bounds, bed, surface, *rule):
    u, heights = profiles[:, None], (each[:, None] for each in (bed, surface))
    flow = with_depth_average(u, -u, bounds, *heights, *rule)[:, 0]
    np.testing.assert_allclose(flow[:, :-1], profiles * (1 - 1j), rtol=1e-6)
    np.testing.assert_array_equal(flow[:, -1].real, -flow[:, -1].imag)
    return flow[:, -1].real


@given(depth=st.floats(20, 60), lower=st.floats(0.1, 0.4), upper=st.floats(0.5, 1))
def test_the_depth_average_of_a_power_law(depth, lower, upper):
    profile = np.clip(1 + CENTRES / depth, 0, None) ** (1 / 7)
    found = depth_average(
        profile[None], bounds_of(EDGES), np.array([-depth]), np.zeros(1), (lower, upper), 1
    )
    exact = 7 / 8 * (upper ** (8 / 7) - lower ** (8 / 7)) / (upper - lower)
    assert found[0] == pytest.approx(exact, rel=1e-3)


def test_a_profile_that_misses_much_of_the_part_has_no_average():
    profiles = np.where(np.array([[-40], [-30], [-40]]) < CENTRES, 1.0, np.nan)
    bed = np.array([-50, -50, np.nan])
    found = depth_average(profiles, bounds_of(EDGES), bed, np.zeros(3), (0.15, 0.7), 0.75)
    np.testing.assert_array_equal(found, [1, np.nan, np.nan])


def test_the_split_returns_the_parts_that_were_put_in():
    hours, height = np.arange(2000)[:, None], np.linspace(0.1, 0.9, 12)
    shape = height ** (1 / 7)
    sheared = np.cos(np.pi * height)
    sheared -= shape * (sheared @ shape) / (shape @ shape)
    barotropic = 0.1 * np.cos(hours / 50) * shape * (0.6 + 0.8j)
    baroclinic = 0.2 * np.cos(hours / 80) * sheared * (0.6 + 0.8j)
    flow = 2 * np.cos(hours / 1.977) * shape * (0.6 + 0.8j) + barotropic + baroclinic
    mode = barotropic_mode(flow)
    np.testing.assert_allclose(along_mode(barotropic + baroclinic, mode), barotropic, atol=0.002)
    assert mode.fraction == pytest.approx(
        1 - baroclinic.var(axis=0).sum() / flow.var(axis=0).sum(), abs=1e-3
    )
    gappy = np.where(np.arange(12) == 11, np.nan, barotropic)
    np.testing.assert_allclose(along_mode(gappy, mode), gappy, atol=0.002)
    assert np.isnan(barotropic_mode(flow[:, :2]).fraction)


@given(cut=st.integers(0, 200))
def test_a_line_from_pieces_is_scipy_s(cut):
    x, noise = np.random.default_rng(0).normal(5, 1, (2, 200))
    y = 0.9 * x + 0.1 * noise
    found = line(np.add(pair_sums(x[:cut], y[:cut]), pair_sums(x[cut:], y[cut:])))
    np.testing.assert_allclose(found[1:4], linregress(x, y)[:3])
    assert found.rms_difference == pytest.approx(np.sqrt(np.mean((y - x) ** 2)))
