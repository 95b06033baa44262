"""The raw files of the manual's worked examples. All are simulated, in one inlet."""

from pathlib import Path

import numpy as np

from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.simulate import boat, ferry, gauge, inlet, mooring
from tideatlas.simulate.models import fvcom_output
from tideatlas.simulate.pd0 import Ensembles, Setup, encode

_DAY = 86400
_FIRST_DAY = np.datetime64("2021-03-01")
_START = float(to_seconds(np.array(_FIRST_DAY)))
_MONTH = 30 * _DAY
_DECLINATION = 15.6  # degrees east, there and then: the profiler's compass is magnetic


def write_mooring(folder: str | Path) -> None:
    """`pug1624.000`: ten-minute averages from a profiler on the bed, for 30 days of March 2021."""
    seconds, x = np.arange(_START, _START + _MONTH, 600), np.array(mooring.X)
    depth, setup = float(inlet.bed_depth(x)), Setup(upward=True, cell_size=4, first_range=6)
    z = setup.first_range + setup.cell_size * np.arange(mooring.BINS) - depth
    flow = _tide().velocity(seconds[:, None], x, z) * np.exp(1j * np.radians(_DECLINATION))
    velocity = np.stack([flow.real, flow.imag, 0 * flow.real, 0 * flow.real], axis=-1)
    ensembles = Ensembles(from_seconds(seconds), velocity, depth=depth)
    _path(folder, "pug1624.000").write_bytes(encode(setup, ensembles))


def write_gauge(folder: str | Path) -> None:
    """`port-townsend.csv`: water levels for the mooring's 30 days."""
    levels = gauge.gauge_table(_START, _START + _MONTH - 600, np.random.default_rng(0))
    _path(folder, "port-townsend.csv").write_text(levels, encoding="utf-8")


def write_boat_survey(folder: str | Path) -> None:
    """25 hours on a line, from a profiler that is 2° askew, and 32 days of a gauge on a pier."""
    start, random = (
        float(to_seconds(np.array(np.datetime64("2021-06-12T06")))),
        np.random.default_rng(0),
    )
    pings = boat.Boat(start, misalignment=2).ensembles(random)
    _path(folder, "line_000000.ENX").write_bytes(encode(boat.SETUP, pings))
    levels = gauge.gauge_table(start - 16 * _DAY, start + 16 * _DAY, random)
    _path(folder, "pier.csv").write_text(levels, encoding="utf-8")


def write_ferry_days(folder: str | Path, days: range) -> None:
    """A file of crossings for each day, counted from 0 on 1 March 2021 and under 90."""
    tide = _tide()
    for day in days:
        departure = _START + day * _DAY + (6 - ferry.CLOCK_HOURS_AHEAD) * 3600
        ensembles = ferry.ferry_day(tide, departure, np.random.default_rng(day))
        name = f"{_FIRST_DAY + np.timedelta64(day, 'D')}.STA"
        _path(folder, name).write_bytes(encode(ferry.SETUP, ensembles))


def write_model(folder: str | Path) -> None:
    """`inlet.nc`: hourly FVCOM output for the mooring's 30 days, which is 5% too fast."""
    seconds = np.arange(_START, _START + _MONTH, 3600)
    x, y = np.arange(400.0, inlet.WIDTH, 500), np.arange(-1500.0, 1501, 750)
    output = fvcom_output(_tide().velocity, seconds, x, y, layers=8)
    for component in ("u", "v"):
        output[component].values *= 1.05
    output.to_netcdf(_path(folder, "inlet.nc"))


def _tide() -> inlet.Tide:
    return inlet.Tide(_START, _START + 92 * _DAY)


def _path(folder: str | Path, name: str) -> Path:
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder, name)
