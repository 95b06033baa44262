"""Flow that a tide model leaves out adds energy, and noise does not. The data are simulated."""

import numpy as np
import pytest

from benchmarks.real_records import TURBINE, energy, power
from support.cases import START, ferry_times, weather
from support.columns import assessed
from tideatlas.simulate import inlet

pytestmark = pytest.mark.slow

LAT, SERIES, YEAR = inlet.FRAME.lat, 12, {"year": 2016}
TIDE = {"M2": (0.87, 40)}


def white(size, seconds, seed=0):
    return np.random.default_rng(seed).normal(size=(len(seconds), SERIES, 2)) @ size


def found_of(seconds, flow, **options):
    return assessed(seconds, flow, LAT, turbines={"t": TURBINE}, resource=YEAR, **options).values


@pytest.mark.parametrize("step", [600, 3500])
@pytest.mark.parametrize("size", [(0.3, 0.3j), (0.3, 0), (0.1, 0.4j)])
def test_an_instrument_s_noise_adds_no_energy(step, size):
    seconds = START + np.arange(0, 60 * 86400, step, float)
    tide = inlet.synthesise(TIDE, seconds)[:, None]
    found = found_of(seconds, tide + white(size, seconds))
    assert found["observed_power_density"].min() > 1.4 * power(tide)
    assert found["power_density"].mean() == pytest.approx(power(tide), rel=0.04)
    assert found["speed_p95"].mean() == pytest.approx(np.percentile(abs(tide), 95), rel=0.06)


@pytest.mark.parametrize("noise", [0, 0.15])
def test_eddies_and_weather_do_even_under_noise(noise):
    seconds, random = START + 600.0 * np.arange(144 * 90), np.random.default_rng(1)
    tide = inlet.synthesise(TIDE, seconds)[:, None]
    flow = tide + 0.2 * weather(seconds, SERIES, random, days=0.2)
    found = found_of(seconds, flow + white((noise, noise * 1j), seconds))
    assert power(flow) > 1.2 * power(tide)
    assert found["power_density"].mean() == pytest.approx(power(flow), rel=0.02)
    assert found["speed_mean"].mean() == pytest.approx(abs(flow).mean(), rel=0.01)
    assert found["speed_p95"].mean() == pytest.approx(np.percentile(abs(flow), 95), rel=0.02)
    assert found["exceedance"][:, 10].mean() == pytest.approx(np.mean(abs(flow) >= 1), abs=0.01)
    # The tide alone never starts this turbine, whose yield is all in the tail of the speeds.
    assert energy(tide) == 0
    assert found["annual_energy_p50"].mean() == pytest.approx(energy(flow), rel=0.12)
    assert 0 < found["annual_energy_p90"].min() < found["annual_energy_p90"].max() < energy(flow)


def test_eddies_that_come_with_one_way_of_the_tide_are_no_instrument_s_noise():
    seconds = START + 600.0 * np.arange(144 * 40)
    tide = inlet.synthesise(TIDE, seconds)[:, None]
    flow = tide + white((0.3, 0.3j), seconds) * (tide > 0.45)
    found = found_of(seconds, flow + white((0.03, 0.03j), seconds, seed=2), flood_bearing=90)
    assert found["power_density"].mean() == pytest.approx(power(flow), rel=0.02)
    assert found["ebb_power_density"].mean() == pytest.approx(power(tide), rel=0.01)


def test_the_turbulence_that_a_ferry_passes_through_adds_none():
    crossings = ferry_times(365, np.random.default_rng(3))
    seconds = crossings.ravel()
    tide = inlet.synthesise({"M2": (1.5, 0)}, seconds)[:, None]
    flow = tide + 0.15 * abs(tide) * white((1, 1j), crossings).repeat(3, axis=0)
    truth = power(inlet.synthesise({"M2": (1.5, 0)}, START + 3600.0 * np.arange(8784)))
    found = found_of(seconds, flow, passing=True)
    assert found["observed_power_density"].mean() > 1.08 * truth
    assert found["power_density"].mean() == pytest.approx(truth, rel=0.015)
