"""Each figure of the resource against a closed form or a brute-force calculation."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.cases import DAY, START, admiralty_tide, ferry_times
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.frames import towards
from tideatlas.science.percentiles import finite_percentile
from tideatlas.science.resource.averaging import fast_runs
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.long_term import LongTerm, NodalCycle, speed_errors
from tideatlas.science.resource.shear import fit_shear
from tideatlas.science.resource.statistics import flow_statistics, mean_power_density
from tideatlas.science.resource.unexplained import Observations
from tideatlas.science.runs import run_means
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.fit import fit_tides
from tideatlas.simulate import inlet

CYCLE = np.cos(2 * np.pi * (np.arange(20_000) + 0.5) / 20_000)[:, None]
POWER = partial(mean_power_density, density=1000)


def figures(flow, flood_bearing=120, **options):
    return {name: each[0] for name, each in all_figures(flow, flood_bearing, **options).items()}


def all_figures(flow, flood_bearing, **options):
    found = flow_statistics(flow, 1000, flood_bearing, **options)
    return found | {"speed_p95": finite_percentile(abs(flow), 95)}


def average_runs(time, flow, longest_seconds):
    return run_means(flow, fast_runs(time, longest_seconds))[0]


def test_a_flood_and_a_weaker_ebb_at_an_angle():
    flow = np.where(CYCLE > 0, 2 * CYCLE * towards(130), -1.5 * CYCLE * towards(300))
    cube = 500 * 4 / (3 * np.pi)
    expected = {
        "speed_mean": 1.75 * 2 / np.pi,
        "speed_p95": 2 * np.cos(0.05 * np.pi),
        "speed_max": 2,
        "power_density": cube * (8 + 3.375) / 2,
        "power_density_max": 4000,
        "flood_speed_mean": 4 / np.pi,
        "ebb_speed_mean": 3 / np.pi,
        "flood_speed_max": 2,
        "ebb_speed_max": 1.5,
        "flood_power_density": cube * 8,
        "ebb_power_density": cube * 3.375,
        "flood_power_density_max": 4000,
        "ebb_power_density_max": 1687.5,
        "flood_direction": 130,
        "ebb_direction": 300,
        "direction_asymmetry": 10,
        "speed_asymmetry": 0.75,
        "power_asymmetry": 0.75**3,
        "direction_spread": 0,
    }
    found = figures(flow)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4, abs=1e-4)
    east, north = np.linalg.eigh(np.cov(flow.real.T, flow.imag.T))[1][:, 1]
    assert found["principal_axis"] == pytest.approx(np.degrees(np.arctan2(east, north)) % 180)
    assert figures(flow, 290)["flood_speed_max"] == pytest.approx(1.5)

    unnamed = figures(flow, None)
    assert unnamed["direction_asymmetry"] == pytest.approx(10)
    assert np.isnan([unnamed["flood_direction"], unnamed["power_asymmetry"]]).all()


def test_spread_is_the_deviation_of_direction_even_about_north():
    wander = np.random.default_rng(0).normal(0, np.where(CYCLE > 0, 4, 9))
    found = figures(CYCLE * 1j * np.exp(1j * np.radians(wander)), flood_bearing=350)
    assert found["flood_direction_spread"] == pytest.approx(4, rel=0.03)
    assert found["ebb_direction_spread"] == pytest.approx(9, rel=0.03)
    assert found["direction_spread"] == pytest.approx(np.sqrt((16 + 81) / 2), rel=0.03)
    assert abs((found["flood_direction"] + 180) % 360 - 180) < 0.2


def test_a_river_has_its_course_for_an_axis_and_no_flood():
    found = figures((1.5 + 0.1j * CYCLE) * towards(250), flood_bearing=70)
    assert found["principal_axis"] == pytest.approx(70)
    assert np.isnan(found["flood_speed_mean"])


def test_a_peak_between_hours_is_found():
    flow = np.cos(2 * np.pi * (np.arange(12)[:, None] - 5.5) / 12.42) + 0j
    flow = flow.clip(min=0)
    assert figures(flow)["speed_max"] < 0.97
    assert figures(flow, smooth=True)["speed_max"] == pytest.approx(1, abs=0.002)


@given(seed=st.integers(0, 1000), rows=st.integers(0, 60))
def test_gaps_count_for_nothing(seed, rows):
    random = np.random.default_rng(seed)
    flow = random.normal(size=(rows, 3, 2)) @ [1, 1j]
    flow[random.random(flow.shape) < [0, 0.5, 1]] = np.nan
    together, classes = all_figures(flow, 40), Classes(2)
    for series, column in enumerate(flow.T):
        alone = column[np.isfinite(column), None]
        expected = figures(alone, 40)
        found = {name: each[series] for name, each in together.items()}
        assert found == pytest.approx(expected, nan_ok=True, abs=1e-4)
        np.testing.assert_allclose(classes.joint(flow)[series], classes.joint(alone)[0])
        if len(alone):
            assert found["speed_p95"] == pytest.approx(np.percentile(abs(alone), 95))
        else:
            assert np.isnan(list(found.values())).all()


def test_exceedance_of_a_sine():
    classes = Classes(5)
    speeds = classes.coordinates["speed"]
    expected = 2 / np.pi * np.arccos((speeds / 2).clip(max=1))
    np.testing.assert_allclose(classes.exceedance(2 * CYCLE * towards(77))[0], expected, atol=2e-4)


def test_the_joint_distribution_is_a_histogram_whose_last_class_is_open():
    random = np.random.default_rng(1)
    speed, bearing = random.rayleigh(2, 5000), random.uniform(-5, 355, 5000)
    flow = speed * 1j * np.exp(-1j * np.radians(bearing))
    edges = np.r_[np.arange(20) / 4, np.inf], np.arange(-5, 360, 10)
    expected = np.histogram2d(speed, bearing, edges)[0] / 5000
    np.testing.assert_allclose(Classes(5).joint(flow[:, None])[0], expected, atol=1e-7)


def test_shear_laws_are_recovered_and_refused():
    height = np.tile(np.arange(2.0, 40, 2), (4, 1))
    log_law = 0.08 / 0.41 * np.log(height[0] / 0.03)
    speed = np.array([height[0] ** 0.2, log_law.clip(max=log_law[9]), 1 / height[0], log_law])
    speed[3, 2:] = np.nan
    found = fit_shear(speed, height, np.full(4, 20.0))
    assert (found.shear_exponent[0], found.shear_r2[0]) == pytest.approx((0.2, 1))
    law = found.friction_velocity[1], found.roughness_length[1], found.log_law_r2[1]
    assert law == pytest.approx((0.08, 0.03, 1))
    assert np.isnan(found.roughness_length[2])
    assert np.isnan(np.array(found)[:, 3]).all()


def test_noisy_pings_are_averaged_before_they_are_cubed():
    crossings = START + 1000.0 * np.arange(300)[:, None] + np.arange(40)
    flow = 1 + np.random.default_rng(2).normal(0, 0.3, (crossings.size, 1, 2)) @ [1, 1j]
    means = average_runs(from_seconds(crossings.ravel()), flow, 300)
    np.testing.assert_allclose(means[:, 0], flow.reshape(300, 40).mean(axis=1))
    assert POWER(flow) > 690
    assert POWER(means) == pytest.approx(500, rel=0.03)
    assert len(average_runs(from_seconds(START + np.arange(900.0)), flow[:900], 300)) == 3
    assert len(average_runs(from_seconds(START + 60 * np.arange(900.0)), flow[:900], 300)) == 900


def test_the_variance_outside_a_fit_adds_what_theory_says():
    """For a ≫ σ along the flow, the mean of |a + e|³ is |a|³ + 3σ²|a|."""
    seconds = 600.0 * np.arange(len(CYCLE))
    tide = 2 * np.cos(2 * np.pi * seconds[:, None] / 44712) + 0j
    eddies = 0.1 * np.sqrt(2) * np.cos(seconds[:, None] / 2000)
    share = POWER(Observations(seconds, tide + eddies, tide).without_noise) / POWER(tide) - 1
    assert share == pytest.approx(3 * 0.01 * (4 / np.pi) / (8 * 4 / (3 * np.pi)), rel=0.03)


@pytest.mark.parametrize(
    "tide", [{"M2": (1, 0)}, {"K1": (1, 0), "O1": (0.6, 50)}, inlet.PUG1624], ids=len
)
def test_the_nodal_range_is_that_of_nineteen_years_from_utide(tide):
    seconds = START + 3 * 3600.0 * np.arange(8 * 400) + 600 * (np.arange(8 * 400) % 7)
    flow = inlet.synthesise(tide, seconds)[:, None]
    fit = fit_tides(from_seconds(seconds), flow, 0 * flow, inlet.FRAME.lat, list(tide))
    cycle = NodalCycle.of(500 * abs(LongTerm(BestTide.of_column(fit), 2016).cycle) ** 3).years
    hours = np.arange("2007", "2026", dtype="datetime64[h]")
    cubes = 500 * abs(fit.predict(hours)[:, 0, 0]) ** 3
    # The fit stands in for UTide over the 19 years, for speed, once shown equal to it.
    sample = inlet.synthesise(tide, to_seconds(hours[::199]))
    np.testing.assert_allclose(cubes[::199], 500 * abs(sample) ** 3, rtol=1e-3, atol=0.1)
    years = [each.mean() for each in np.array_split(cubes, 19)]
    for figure in (np.min, np.mean, np.max):
        assert figure(cycle) == pytest.approx(figure(years), rel=0.02)


def test_the_interval_of_power_covers_the_truth():
    hours = START + 3600.0 * np.arange(8784)
    truth, inside = 500 * np.mean(abs(admiralty_tide(hours)) ** 3), []
    for seed in range(6):
        random = np.random.default_rng(seed)
        crossings = ferry_times(365, random) + seed * 40 * DAY
        clean = admiralty_tide(crossings.ravel())[:, None]
        eddies = (random.normal(size=(len(crossings), 60, 2)) @ [1, 0.7j]).repeat(3, axis=0)
        flow = clean + 0.07 * abs(clean) * eddies + random.normal(0, 0.08, eddies.shape)
        fit = fit_tides(from_seconds(crossings.ravel()), flow.real, flow.imag, 48.1)
        year = LongTerm(BestTide.of_column(fit), 2016)
        error = 3 * speed_errors(fit) * POWER(year.flow)
        inside += list(abs(POWER(year.flow) - truth) < 1.96 * error)
    assert 0.92 <= np.mean(inside) <= 0.98
