"""Design conditions, against known flows and against the later years of a real record."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import poisson

import tideatlas
from benchmarks.seas import EDDIES, SPEED, recorded
from tideatlas.science.arrays import from_seconds
from tideatlas.science.design.gust_climate import GustClimate
from tideatlas.science.design.return_levels import DailyPeaks, ReturnStatus, return_levels
from tideatlas.science.design.tidal_peaks import DAYS_IN_A_YEAR

pytestmark = pytest.mark.slow

PLACE = {"lat": 48, "lon": -122}
TURBINE = {"diameter": 8, "hub_height": 9, "rated_speed": 2, "efficiency": 0.3}


def spells(days, speeds, level):
    passing = days[speeds > level]
    return np.count_nonzero(np.diff(passing) > 3.2) + (len(passing) > 0)


def profile(days):
    """A 1/7-power law that turns 0.5° clockwise a metre on the flood, and not on the ebb."""
    seconds, heights = np.arange(0, days * 86400, 900.0), np.arange(2.0, 20)
    along = 2 * np.cos(seconds / 7116.5) + 0.5 * np.cos(seconds / 6875.5) + 0.1
    turn = np.exp(-1j * np.radians(0.5) * heights * (along[:, None] > 0))
    flow = along[:, None] * (heights / 9) ** (1 / 7) * turn
    dims, coords = ("time", "height"), {"time": from_seconds(1.6e9 + seconds), "height": heights}
    return xr.Dataset({"u": (dims, flow.real), "v": (dims, flow.imag)}, coords)


@pytest.fixture(scope="module")
def station():
    turbines = {"t": TURBINE, "high": TURBINE | {"hub_height": 30}}
    return tideatlas.analyse(profile(100), **PLACE, flood_bearing=90, turbines=turbines)


def test_shear_and_veer_are_those_of_the_profile(station):
    design = station["design"].to_dataset()
    rotor = design.sel(turbine="t")
    np.testing.assert_allclose(rotor.rotor_veer.sel(stream=["flood", "ebb"]), [4, 0], atol=0.02)
    np.testing.assert_allclose(rotor.rotor_shear_exponent, 1 / 7, rtol=0.05)
    np.testing.assert_allclose(design.veer.sel(stream="flood")[1:-1], 0.5, rtol=0.01)
    assert rotor.rotor_shear[0] == pytest.approx(float(design.shear.sel(height=9)[0]), rel=0.05)
    assert (
        design.sel(turbine="high")[["rotor_shear", "hub_return_speed"]]
        .to_dataarray()
        .isnull()
        .all()
    )


def test_the_astronomical_peak_is_that_of_a_prediction_of_every_ten_minutes(station):
    time = np.arange("2020", "2038-08-13", np.timedelta64(10, "m"), "datetime64[m]")
    tide = tideatlas.predict(station, time, height=9, events=False)
    expected = [
        tide.speed.max(),
        tide.speed.where(tide.u > 0).max(),
        tide.speed.where(tide.u < 0).max(),
    ]
    found = station["design/hub_astronomical_speed_max"].sel(turbine="t")
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_what_a_record_is_too_short_for_is_withheld(station):
    here = station["design"].to_dataset().sel(height=9)
    assert here.return_status.values.tolist() == [
        ReturnStatus.WITHOUT_GUSTS,
        *[ReturnStatus.TOO_SHORT] * 2,
    ]
    assert here.return_speed.notnull().all("stream").values.tolist() == [True, False, False]
    assert here.return_gust.isnull().all()
    month = tideatlas.analyse(profile(30).isel(height=[7]), **PLACE)["design"]
    assert (month["return_status"] == ReturnStatus.TOO_SHORT).all()
    assert month["astronomical_speed_max"].notnull().values.ravel().tolist() == [True, False, False]
    assert "too few for the 10-year level" in " ".join(
        text.get_text() for text in tideatlas.plot(station, "return-levels").texts
    )


def test_it_reaches_a_table_with_its_units(station, tmp_path):
    tideatlas.export(station, tmp_path / "a.csv", variables=["hub_return_speed"])
    table = pd.read_csv(tmp_path / "a.csv", comment="#").dropna()
    values = table.filter(like="hub_return_speed").values.ravel()
    np.testing.assert_allclose(values, station["design/hub_return_speed"][0, :, 0], rtol=1e-5)


def test_levels_of_simulated_storms_and_gusts_are_passed_as_often_as_they_say():
    """Each of eight decades gives them, and two thousand years count them."""
    random, cycle = np.random.default_rng(0), np.arange(6570)
    tide = 2 + 0.4 * np.cos(cycle / 2.271) + 0.15 * np.cos(cycle / 4.237)
    tide = np.column_stack([tide, 0.9 * tide])
    days = np.arange(round(2000 * DAYS_IN_A_YEAR))
    storms = lfilter([1], [1, -0.6], random.exponential(0.08, len(days)) - 0.08)
    means = tide[days % len(cycle)] + storms[:, None] * [1, -0.5]
    climate = GustClimate.of(1.2, 0.04, 300)
    speeds = np.array([means, means * climate.draw(means.shape, random)])
    speeds = (
        np.concatenate([speeds.max(axis=2, keepdims=True), speeds], axis=2).swapaxes(1, 2).copy()
    )
    rates, holds = np.zeros((2, 8, 2, 3, 3))
    for decade, known in enumerate(days[: 8 * 3529].reshape(8, -1)):
        peaks = DailyPeaks(tide, known, means[known], tide[known % len(cycle)])
        levels, errors = return_levels(peaks, [climate] * 2)
        assert (errors < 0.06 * levels).all()
        for at in np.ndindex(levels.shape):
            own, expected = speeds[at[0], at[2]], 2000 / (1, 10, 50)[at[1]]
            low, middle, high = (spells(days, own, levels[at] + n * errors[at]) for n in (2, 0, -2))
            rates[decade, *at], holds[decade, *at] = middle / expected, low <= expected <= high
    assert holds[..., :2].mean() > 0.85
    np.testing.assert_allclose(rates[..., :2].mean(axis=0), 1, atol=0.35)
    # The second side's residuals have a sharp upper bound, so its levels are held to 2%.
    for kind, period in np.ndindex(2, 3):
        low, high = (
            spells(days, speeds[kind, 2], n * levels[kind, period, 2]) for n in (1.02, 0.98)
        )
        assert low <= 2000 / (1, 10, 50)[period] <= high


def test_a_day_s_gust_is_the_greatest_of_its_normal_eddies():
    random, seconds = np.random.default_rng(0), np.arange(-5400, 5400, 3.0)
    eddies = 1 + 0.1 * lfilter([0.8], [1, -0.6], random.normal(size=(400, len(seconds))))
    bursts = eddies.reshape(-1, 100).max(axis=1)
    daily = (eddies * np.cos(seconds / 7116.5)).reshape(200, -1).max(axis=1)
    drawn = GustClimate.of(bursts.mean(), bursts.std(), 300).draw((4000,), random)
    np.testing.assert_allclose(*np.percentile([drawn[:200], daily], [50, 90], axis=1).T, atol=0.02)


def test_a_noisy_profiler_s_gusts_are_those_at_a_point(tmp_path):
    station = tideatlas.analyse(recorded(tmp_path / "a", 12, noise=0.15))
    random, place = np.random.default_rng(0), np.zeros((1, 3))
    flows = np.array([EDDIES.burst(SPEED, place, 1200, 0.25, random)[:, 0, 0] for _ in range(60)])
    gusts = [np.convolve(each, np.ones(12) / 12, "valid").max() for each in flows]
    design = station["design"].to_dataset().sel(stream="all")
    factor = (design.gust_factor * design.bursts).sum() / design.bursts.sum()
    assert factor - 1 == pytest.approx(np.mean(gusts) / SPEED, rel=0.12)
    assert (design.characteristic_intensity > design.turbulence_intensity).sum() > 10
    longer = tideatlas.analyse(recorded(tmp_path / "b", 1), turbulence={"gust_seconds": 30})
    assert longer["design"].attrs["gust_seconds"] == 30
    assert longer["turbulence/gust_factor"].mean() < 0.93 * factor
    dots = tideatlas.plot(station, "intensity", z=6.5).axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(
        dots, 100 * station["turbulence/turbulence_intensity"].sel(height=6.5)
    )


@pytest.mark.parametrize("early_years", [3, pytest.param(7, marks=pytest.mark.exhaustive)])
def test_jersey_point_s_later_years_pass_the_levels_of_its_early_ones_as_often_as_they_say(
    data, early_years
):
    path = data / "currents/jersey_point.csv.gz"
    records = tideatlas.load(path, lat=38.05, lon=-121.69, velocity_units="ft/s", declination=0)
    days = (records.time - records.time[0]).values / np.timedelta64(1, "D")
    early, speed = (
        days < 365.25 * early_years,
        abs(records.v.where(records.qc_flag == 1)).values[:, 0],
    )
    levels = tideatlas.analyse(records.isel(time=early))["design/return_speed"][:, 0, 0].dropna(
        "return_period"
    )
    assert levels.return_period.values.tolist() == [1, 10, 50][: 2 + (early_years > 5)]
    later_years = np.isfinite(speed[~early]).sum() / (96 * 365.25)
    for level in levels:
        fewest, most = poisson.interval(0.95, later_years / level.return_period.item())
        assert fewest <= spells(days[~early], speed[~early], level.item()) <= most
