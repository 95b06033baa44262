"""Real records, read without tideatlas, and the windows in which long-term figures are tested."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tideatlas.science.arrays import Booleans, Complexes, Floats, to_seconds

DAY, FOOT, HALF_DENSITY = 86400.0, 0.3048, 512.5
PETIT_PASSAGE = ("petit_passage_2", "petit_passage_3", "petit_passage_4")
RIVERS = ("cache_slough", "cache_slough_ferry", "jersey_point")
GAUGES = ("NeahBay", "PortTownsend")
CUT_IN, RATED = 1.0, 2.68  # m/s
TURBINE = {"diameter": 10, "hub_height": 10, "cut_in_speed": CUT_IN, "rated_speed": RATED}
TURBINE |= {"efficiency": 0.4}

_FLOOD_FLOW = 0.25  # m/s; about four tenths of M2 at these stations
_LEAST_COVERED = 0.9


class Record(NamedTuple):
    """Currents as east + i north in m/s, or levels in metres, at seconds since 1970."""

    seconds: Floats
    values: Complexes
    lat: float

    def between(self, start: float, days: float) -> Booleans:
        return (self.seconds >= start) & (self.seconds < start + days * DAY)

    def of(self, rows: Booleans | slice) -> "Record":
        return Record(self.seconds[rows], self.values[rows], self.lat)

    def covers(self, days: float) -> bool:
        """Whether it has nearly all the samples of so many days."""
        if len(self.seconds) < 2:
            return False
        return len(self.seconds) * np.median(np.diff(self.seconds)) > _LEAST_COVERED * days * DAY

    @property
    def has_flood(self) -> bool:
        """Whether the mean flow of a lunar day passes 0.25 m/s on over a twentieth of its days."""
        day = (self.seconds - self.seconds[0]) // (24.84 * 3600)
        return pd.Series(self.values.imag).groupby(day).mean().abs().quantile(0.95) > _FLOOD_FLOW


@cache
def read(data: Path, name: str) -> Record:
    if name in GAUGES:
        files = data.glob(f"*/201?_{name}.csv*")
        table = pd.concat(pd.read_csv(file, index_col=1, parse_dates=True) for file in files)
        level = table["Water Level"].sort_index().dropna()[::10]
        return Record(to_seconds(level.index.values), FOOT * level.to_numpy() + 0j, 48.2)
    table = pd.read_csv(data / f"currents/{name}.csv.gz", index_col=0, parse_dates=True).dropna()
    flow, seconds = table.to_numpy()[:, :2] @ [1, 1j], to_seconds(table.index.values)
    return Record(seconds, FOOT * flow, 38.1) if name in RIVERS else Record(seconds, flow, 44.4)


def fortnights_and_the_rest(record: Record) -> Iterator[tuple[Record, Record]]:
    """Six windows of 15 days in a month's record, each with all its other days."""
    for day in (0, 3, 6, 9, 12, 14.5):
        seen = record.between(record.seconds[0] + day * DAY, 15)
        yield record.of(seen), record.of(~seen)


def dry_fortnights_and_the_next(record: Record, every: float) -> Iterator[tuple[Record, Record]]:
    """Windows of 15 days, `every` so many, each with the next 16; all from May to November."""
    for start in np.arange(record.seconds[0], record.seconds[-1] - 31 * DAY, every * DAY):
        seen = record.of(record.between(start, 15))
        unseen = record.of(record.between(start + 15 * DAY, 16))
        if 5 <= pd.Timestamp(start, unit="s").month <= 10 and seen.covers(15) and unseen.covers(16):
            yield seen, unseen


def windows(record: Record, days: float, count: int) -> Iterator[Record]:
    """Of so many that are spread evenly through it, those that have nearly all their samples."""
    length = record.seconds[-1] - record.seconds[0] - days * DAY
    starts = record.seconds[0] + length * (np.arange(count) + 0.5) / count
    found = (record.of(record.between(start, days)) for start in starts)
    return (window for window in found if window.covers(days))


def power(flow: Complexes) -> float:
    """W/m²."""
    return HALF_DENSITY * float(np.mean(np.abs(flow) ** 3))


def energy(flow: Complexes) -> float:
    """MWh a year, from `TURBINE`."""
    speed = np.abs(flow)
    return 0.4 * np.pi * 25 * power(np.minimum(speed, RATED) * (speed >= CUT_IN)) * 8766e-6


def rms(values: Floats | list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


class Coverage(NamedTuple):
    """Of some estimates: the share whose interval holds the truth, and shares of that truth."""

    inside: float
    median_half_width: float
    rms_error: float
    bias: float

    @classmethod
    def of(cls, rows: list[tuple[float, float, float]]) -> "Coverage":
        """From each one's value, half-width and truth."""
        value, half_width, truth = np.array(rows, float).T
        error, width = value / truth - 1, half_width / truth
        return cls(np.mean(np.abs(error) < width), np.median(width), rms(error), error.mean())

    def __str__(self) -> str:
        return (
            f"{self.inside:.0%} inside ±{self.median_half_width:.1%}; "
            f"RMS error {self.rms_error:.1%}, bias {self.bias:+.1%}"
        )
