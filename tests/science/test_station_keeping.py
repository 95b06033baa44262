"""Station-keeping and its planning, against closed forms and Palodichuk's figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from tideatlas.science.gridding import at_heights
from tideatlas.science.surveys import comparison
from tideatlas.science.surveys.occupations import find_occupations, split_surveys
from tideatlas.science.surveys.peak import Fault, faults, fit_peak
from tideatlas.science.surveys.planning import Costs, Schedule, decimate, samples_needed

HOURS = (np.arange(6) - 2.5) * 35 / 60


def tide(hours, peak=2.0):
    return peak * np.cos(2 * np.pi * hours / 12.42)


def true_energy(peak=2.0):
    return 3600 * quad(lambda hour: 512 * tide(hour, peak) ** 3, -1, 1)[0]


@given(shift=st.floats(-0.4, 0.4), origin=st.sampled_from([0, 450_000]))
def test_each_curve_gives_back_its_own_shape_whenever_the_visits_fall(shift, origin):
    hours = HOURS + shift
    parabola = fit_peak(origin + hours, np.cbrt(8 - 2 * hours**2), "polynomial", 2, 1024)
    assert parabola.energy == pytest.approx(3600 * 512 * (16 - 4 / 3), rel=1e-4)
    assert (parabola.hour - origin, parabola.speed) == pytest.approx((0, 2), abs=0.01)
    sine = fit_peak(origin + hours, tide(hours), "sinusoid", 2, 1024)
    assert sine.energy == pytest.approx(true_energy(), rel=1e-3)
    assert fit_peak(hours, tide(hours), "polynomial", 2, 1024).energy == pytest.approx(
        true_energy(), rel=0.02
    )


def test_a_stay_from_slack_to_slack_is_fitted_around_its_peak():
    hours = np.arange(-3, 3, 1 / 12)
    found = fit_peak(hours, tide(hours), "polynomial", 2, 1024)
    assert found.energy == pytest.approx(true_energy(), rel=0.03)


@pytest.mark.parametrize(
    ("hours", "peak", "expected"),
    [
        (HOURS, 2, Fault(0)),
        (HOURS[1:-1], 2, Fault.FEW_OCCUPATIONS),
        (HOURS + 1.1, 2, Fault.PEAK_NOT_BRACKETED),
        (HOURS, 0.95, Fault.WEAK_PEAK),
        (HOURS[[0, 0, 0, 5, 5, 5]] + np.arange(6) / 12, 2, Fault.FEW_OCCUPATIONS | Fault.NO_FIT),
        (HOURS / 2.2, 2, Fault.NO_FIT),
        (HOURS[::2], 2, Fault.FEW_OCCUPATIONS | Fault.NO_FIT),
    ],
)
def test_the_method_s_rules(hours, peak, expected):
    found = fit_peak(hours, tide(hours, peak), "polynomial", 2, 1024)
    assert faults(hours, found) == expected
    assert np.isnan(found.energy) == (Fault.NO_FIT in expected)


@pytest.mark.parametrize(("curve", "rough"), [("polynomial", 1), ("sinusoid", 3)])
@pytest.mark.slow
def test_the_intervals_of_ratios_cover_the_truth(curve, rough):
    scatter = 0.025 * np.array([1, 1, rough, 1, 1])[:, None]
    random, gains = np.random.default_rng(0), np.array([1, 0.95, 1.05, 1.1, 1.2])
    visits = HOURS + (np.arange(5)[:, None] - 2) * 7 / 60
    speeds = gains[:, None] * tide(visits) * random.normal(1, scatter, (200, 5, 6))
    peaks = [
        [fit_peak(*each, curve, 2, 1024)[:6] for each in zip(visits, own, strict=True)]
        for own in speeds
    ]
    energy, _, _, gain, misfit, freedom = np.moveaxis(np.array(peaks), -1, 0)[..., None]
    error, freedom = comparison.energy_errors(gain, misfit, freedom, scatter + 0 * gain)
    share, error = comparison.normalise(energy, error, 0)
    inside = abs(share - gains[:, None] ** 3) < comparison.half_width(error, freedom)
    assert 0.92 < inside[:, 1:].mean() < 0.98
    assert inside[:, 2].mean() > 0.9
    assert (share[:, 0] == 1).all()

    running = comparison.running_means(share, error, freedom, energy[:, [0]])
    np.testing.assert_allclose(running["energy_ratio"][-1, :, 0], gains**3, rtol=0.02)
    # A parabola's own misfit widens the interval, though it cancels in a ratio.
    assert 0.9 < running["energy_ratio_ci"][99, 1] / (1.96 * share[:, 1].std() / 10) < 1.25
    assert np.isnan(running["long_term_error"][0]).all()
    assert comparison.ranks(running["energy_ratio"][-1]).ravel().tolist() == [4, 5, 3, 2, 1]


def test_tides_that_differ_widen_the_long_term_error_alone():
    share = np.array([1.0, np.nan, 1.2, 1.4])[:, None, None]
    found = comparison.running_means(
        share, 0 * share + 0.01, np.full(share.shape, 1e6), 0 * share + 7
    )
    last = {name: each[-1].item() for name, each in found.items()}
    expected = [3, 1.2, 0.0196 / np.sqrt(3), 4.303 * 0.2 / np.sqrt(3)]
    assert list(last.values()) == pytest.approx(expected, rel=1e-3)


def test_a_weak_tide_counts_by_its_energy():
    share, weight = np.array([[0.7, 4.4], [100, 1]])[..., None, None]
    found = comparison.running_means(share, 0 * share, 1 + 0 * share, weight)
    assert found["energy_ratio"][-1].item() == pytest.approx(74.4 / 101)


def test_the_paper_s_position_error_and_independence():
    error = comparison.position_error(np.array(22), 5, np.array(31))
    assert round(float(error)) == 38
    clear = comparison.clearance(np.array([0, 52, 238j]), np.full((3, 1), error.round()))
    assert (clear[0, 1, 0], clear[0, 2, 0]) == (-24, 162)
    assert comparison.beam_spread(np.array(10), np.array(45)) == pytest.approx(20)


def test_the_paper_s_samples_costs_and_start():
    assert samples_needed(0.05, 0.05, 0.3) == 143
    assert (Costs().of_landers(0), Costs().of_landers(1), Costs().of_survey(2)) == (
        14350,
        15300,
        6000,
    )
    assert Costs().break_even_days == pytest.approx(7)
    assert Costs(stations=9).of_survey(1) == 6000
    assert Costs(vessel_day=900).break_even_days == np.inf
    assert Schedule().lead_minutes() == (105, 70)
    for lead in Schedule(5, 40).lead_minutes(stations=5):
        minutes = 8 * np.arange(25).reshape(5, 5) - lead
        assert min((minutes < -10).sum(axis=0).min(), (minutes > 10).sum(axis=0).min()) == 2


@pytest.mark.slow
def test_decimation_finds_the_error_that_the_scatter_implies():
    hours = np.arange(0, 24 * 20, 1 / 12)
    flow = tide(hours) * np.exp(0.7j)
    smooth = decimate(flow, 300, Schedule(), "sinusoid")
    assert smooth.cycles == smooth.suitable == 76
    assert abs(smooth.errors).max() < 0.003
    assert len(smooth.errors) / 76 == pytest.approx(21, abs=1)
    assert smooth.balanced.mean() == pytest.approx(1 / 3, abs=0.06)

    flow *= np.random.default_rng(1).normal(1, 0.03, len(hours))
    flow[: len(hours) // 2] *= 0.4
    flow[-600:-500] = np.nan
    rough = decimate(flow, 300, Schedule(), "polynomial")
    assert 33 <= rough.suitable <= 37 < 72 <= rough.cycles < 76
    # About four means weigh in the window, each with thrice the speed's error.
    assert rough.errors[rough.balanced].std() == pytest.approx(0.09 / 2, rel=0.25)


def route(*legs):
    """A fix each second from (seconds, position) knots."""
    knots, places = np.array(legs).T
    seconds = np.arange(knots[-1].real)
    return seconds, np.interp(seconds, knots.real, places)


def test_a_stay_is_an_occupation_and_passing_through_is_not():
    targets = np.array([0, 52, 300, 600])
    seconds, position = route(
        (0, 0),
        (300, 0),
        (330, 52),
        (630, 52),
        (850, 600),
        (1800, 600),
        (2000, 0),
        (2060, 0),
        (2100, -200),
    )
    position += 35 * np.sin(seconds / 8) * (seconds < 300)  # often nearer to the second target
    found = find_occupations(seconds, position, targets, 50, 120)
    assert [each.target for each in found] == [0, 1, 3, 3, 3]
    assert len(found[0].rows) == pytest.approx(315, abs=20)
    assert all((abs(position[rows] - targets[target]) <= 50).all() for target, rows in found)
    assert not find_occupations(seconds, position + 500j, targets, 50, 120)
    assert not find_occupations(*route((0, 200), (400, 400)), targets, 50, 120)
    averages = find_occupations(seconds[::120], position[::120], targets, 50, 120)
    assert {each.target for each in averages} >= {0, 1, 3}


def test_surveys_end_at_a_turn_of_the_tide_or_a_pause():
    hours, flow = (
        np.array([0, 0.5, 1, 1.5, 2, 14, 14.5]),
        np.array([1, 1, 1, -1, -1, -1, -1]) * (1 - 2j),
    )
    assert split_surveys(3600 * hours, flow) == [slice(0, 3), slice(3, 5), slice(5, 7)]
    eddy = np.tile([2, 2, -0.4], 6) + 0j
    assert split_surveys(600.0 * np.arange(18), eddy) == [slice(0, 18)]


@given(top=st.floats(22.5, 25.5))
def test_heights_are_interpolated_and_never_extrapolated(top):
    height, wanted = top - 4 * np.arange(5.0)[None], np.arange(2, 30, 4.0)
    expected = np.interp(wanted, height[0, ::-1], height[0, ::-1] ** 2, np.nan, np.nan)
    np.testing.assert_allclose(
        at_heights(height, height[..., None] ** 2, wanted).ravel(), expected, rtol=1e-5
    )
