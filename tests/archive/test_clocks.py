"""Zones, daylight saving and the centres of averages."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tideatlas
from support.records import times, vectors
from tideatlas.simulate.pd0 import Ensembles, Setup, encode

HERE = {"lat": 48.0, "lon": -4.0}
HOUR = np.timedelta64(1, "h")
SPRING = np.datetime64("2021-03-10T00:00", "ns")


def gauge_table(path, zone, noise=0.05):
    """Headed UTC, and written in the legal time of `zone`."""
    time = pd.date_range(SPRING, periods=40 * 48, freq="30min", tz="UTC")
    hours = np.arange(len(time)) / 2
    level = 3 * np.cos(2 * np.pi * hours / 12.4206) + np.cos(2 * np.pi * hours / 12)
    level += np.random.default_rng(0).normal(0, noise, len(time))
    written = time.tz_convert(zone).tz_localize(None)
    pd.DataFrame({"time (UTC)": written, "level (m)": level}).to_csv(path, index=False)
    return path


def test_an_hours_jump_in_the_tide_is_noticed_and_the_user_can_insist(tmp_path):
    true = tideatlas.load(gauge_table(tmp_path / "true.csv", "UTC"), **HERE)
    assert tideatlas.analyse(true).attrs["warnings"] == []
    legal = gauge_table(tmp_path / "legal.csv", "Europe/Paris")
    overridden = tideatlas.load(legal, timezone="Europe/Paris", **HERE)
    assert "used in place of Europe/Paris" in overridden.attrs["warnings"][0]
    assert "an hour later about 2021-03-28" in tideatlas.analyse(overridden).attrs["warnings"][0]
    forced = tideatlas.load(legal, timezone="Europe/Paris", force_timezone=True, **HERE)
    np.testing.assert_array_equal(forced.time, true.time)


def test_an_instruments_clock_keeps_its_offset_from_file_to_file(tmp_path):
    clock = times(30 * 24, 3600, SPRING)
    for number, part in enumerate(np.split(clock, [10 * 24, 25 * 24])):
        ensembles = Ensembles(part, vectors(1.0, len(part), 3), depth=30.0)
        (tmp_path / f"m{number}.000").write_bytes(encode(Setup(upward=True), ensembles))
    records = tideatlas.load(f"{tmp_path}/*.000", timezone="Europe/Paris", **HERE)
    np.testing.assert_array_equal(records.time, clock - HOUR)


def netcdf(path, units, north=None, **variables):
    speed = {"units": "m s-1"}
    xr.Dataset(
        {"u": ("time", np.zeros(4), speed), "v": ("time", np.ones(4), speed | (north or {}))}
        | variables,
        {"time": ("time", np.arange(4.0), {"units": f"hours since 2021-03-10 00:00:00{units}"})},
    ).to_netcdf(path, engine="h5netcdf")
    return path


@pytest.mark.parametrize(
    ("units", "timezone", "hours"),
    [
        ("", None, 0),
        ("", "-08:00", 8),
        (" PST", None, 8),
        (" UTC", "-08:00", 0),
        (" +1:00", None, -1),
    ],
)
def test_the_zone_of_netcdf_is_its_own_or_else_the_users(tmp_path, units, timezone, hours):
    records = tideatlas.load(netcdf(tmp_path / "a.nc", units), timezone=timezone, **HERE)
    assert records.time.values[0] == SPRING + hours * HOUR
    assert ("in place of" in str(records.attrs["warnings"])) == bool(units and timezone)


def test_the_seconds_to_an_averages_centre_may_be_a_variable(tmp_path):
    path = netcdf(
        tmp_path / "a.nc",
        " UTC",
        SECONDS_TO_MIDDLE=("INSTRUMENT", [900.0, 0.0]),
        instrument_index=("time", [0, 0, 1, 1]),
    )
    minutes = (tideatlas.load(path, **HERE).time.values - SPRING) / np.timedelta64(1, "m")
    assert minutes.tolist() == [15, 75, 120, 180]


@pytest.mark.parametrize(
    ("said", "turned"),
    [
        ({"comment": "relative to magnetic north"}, True),
        ({"long_name": "northward velocity, magnetic declination accounted for"}, False),
        ({"long_name": "northward velocity, magnetic declination not accounted for"}, True),
    ],
)
def test_north_is_as_any_label_says(tmp_path, said, turned):
    records = tideatlas.load(netcdf(tmp_path / "a.nc", " UTC", said), lat=48.0, lon=-123.0)
    assert float(records.u[0, 0]) == pytest.approx(np.sin(np.radians(15.7)) * turned, abs=0.01)
