"""A day's record, tied to a reference, against the whole record that it was cut from."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

import tideatlas
from benchmarks import real_records as real
from benchmarks.real_records import Coverage, Record
from benchmarks.timing import Row
from tideatlas.science.arrays import from_seconds
from tideatlas.simulate.channel import Channel

CHANNELS = {"5 km": Channel(), "30 km": Channel(30_000, 40, 0.003)}
Estimate = tuple[float, float, float]  # the value, its half-width and the truth


def measure(folder: Path) -> Iterator[Row]:
    from benchmarks.decoding import DATA

    for hours in (30, 13):
        rows = [row for pair in passage_pairs(DATA) for row in tied_powers(*pair, hours, 20)]
        yield _row(f"Petit Passage, {hours} h tied to a mooring", rows)
    for name, channel in CHANNELS.items():
        for gauge in real.GAUGES:
            flow, level = channel_flow(DATA, channel), as_dataset(gauges(DATA)[gauge], level=True)
            yield _row(f"A {name} channel, 30 h tied to {gauge}", tied_powers(flow, level, 30, 40))
    for hours in (25, 13):
        records = [real.read(DATA, name) for name in (*real.PETIT_PASSAGE, "jersey_point")]
        for name in ("M2", "K1", "M4")[:: 1 if hours == 25 else 2]:
            rows = [row for record in records for row in species_axes(record, name, hours, 20)]
            yield _row(f"{name} from {hours} h, by its species", rows)


def as_dataset(record: Record, level: bool = False) -> xr.Dataset:
    flow = {"u": ("time", record.values.real), "v": ("time", record.values.imag)}
    variables = {"water_level": flow["u"]} if level else flow
    return xr.Dataset(variables, {"time": from_seconds(record.seconds)})


def analysed(record: Record, **keys: object) -> xr.DataTree:
    return tideatlas.analyse(as_dataset(record), lat=record.lat, lon=0, **keys)


def passage_pairs(data: Path) -> Iterator[tuple[Record, xr.Dataset]]:
    """Each record of Petit Passage, with the second or the third as its reference."""
    for reference in real.PETIT_PASSAGE[:2]:
        for name in (each for each in real.PETIT_PASSAGE if each != reference):
            yield real.read(data, name), as_dataset(real.read(data, reference))


@cache
def gauges(data: Path) -> dict[str, Record]:
    """The year that both have."""
    records = [real.read(data, name) for name in real.GAUGES]
    shared = np.intersect1d(*(record.seconds for record in records))
    return {n: r.of(np.isin(r.seconds, shared)) for n, r in zip(real.GAUGES, records, strict=True)}


def channel_flow(data: Path, channel: Channel) -> Record:
    """A simulated year, driven by the real fall in level between the two gauges."""
    outer, inner = gauges(data).values()
    head = (outer.values - inner.values).real
    seconds = np.arange(outer.seconds[0], outer.seconds[-1], 600.0)
    flow = channel.velocity(seconds, CubicSpline(outer.seconds, head - head.mean())(seconds))
    return Record(seconds, flow * np.exp(0.5j), outer.lat)


def tied_powers(whole: Record, reference: xr.Dataset, hours: float, count: int) -> list[Estimate]:
    """Those of so many windows, each against the long-term power of the whole record."""
    truth = analysed(whole)["resource/power_density"].item()
    found = (analysed(day, reference=reference) for day in real.windows(whole, hours / 24, count))
    return [
        (tree["resource/power_density"].item(), tree["resource/power_density_ci"].item(), truth)
        for tree in found
    ]


def species_axes(whole: Record, name: str, hours: float, count: int) -> list[Estimate]:
    """The semi-major axis of so many windows, each against that of the whole record."""
    truth = analysed(whole)["tides/semi_major"].sel(constituent=name).item()
    days = real.windows(whole, hours / 24, count)
    found = (analysed(day)["tides"].to_dataset().sel(constituent=name) for day in days)
    return [(own["semi_major"].item(), own["semi_major_ci"].item(), truth) for own in found]


def _row(work: str, rows: list[Estimate]) -> Row:
    given = [row for row in rows if np.isfinite(row[0])]
    return Row(work, str(Coverage.of(given)), "", f"{len(given)} of {len(rows)} windows")
