"""A mooring's archive as bursts: even series at its heights, and along its beams."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.archive.beams import FIFTH, RULES_FOR_BEAMS
from tideatlas.archive.records import join_records
from tideatlas.science.arrays import Booleans, Floats, Integers, finite_mean, to_seconds
from tideatlas.science.gridding import Levels, onto_levels
from tideatlas.science.qc.flags import Quality
from tideatlas.science.turbulence.gaps import count, replaced
from tideatlas.science.turbulence.samples import Beams
from tideatlas.science.turbulence.statistics import Method
from tideatlas.science.turbulence.windows import Span, even_slots, out_of_step

_BEAM_VARIABLES = ("beam_velocity", "beam_good", "beam_direction", "beam_first_range", "beam_step")
_READ = (
    "u",
    "v",
    "w",
    "error_velocity",
    "qc_flag",
    "qc_reasons",
    "offset",
    "first_offset",
    *_BEAM_VARIABLES,
)
_MOST_SWAY = np.radians(2.0)  # root mean square; more turns the mean flow into variance
_LEAST_FIFTH = 0.75  # of the other beams' pings; with fewer, they do better without it
_JITTER = 1e-4  # s


class Burst(NamedTuple):
    """`velocity` is (height, 3, time). `beams` are this burst's alone, without that first axis."""

    centre: float
    interval: float
    method: Method
    velocity: Floats
    beams: Beams | None

    @property
    def likeness(self) -> tuple[object, ...]:
        """Equal for bursts that can be analysed together."""
        beams = self.beams and (self.beams.velocity.shape, self.beams.slanted)
        return self.interval, self.method, self.velocity.shape, beams


def stacked(bursts: list[Burst]) -> tuple[Floats, Beams | None]:
    velocity = np.stack([burst.velocity for burst in bursts])
    if not (beams := [burst.beams for burst in bursts if burst.beams]):
        return velocity, None
    arrays = (np.stack([each[n] for each in beams]) for n in range(4))
    return velocity, Beams._make([*arrays, beams[0].slanted])


class FastRecords:
    """The records of some parts of an archive between two times, in seconds since 1970."""

    def __init__(self, archive: list[xr.Dataset], start: float, stop: float) -> None:
        parts = [_between(each, start, stop) for each in archive]
        self._is_point = all(part.attrs["is_point"] for part in parts)
        records = join_records(parts) if len(parts) > 1 else parts[0]
        self._seconds = to_seconds(records["time"].values)
        self._values = {str(name): each.values for name, each in records.items()}

    def burst(self, centre: float, span: Span, levels: Levels) -> Burst | None:
        """None if its records do not come in even steps."""
        rows = np.arange(*np.searchsorted(self._seconds, np.array(span[:2]) - _JITTER))
        beamed = "beam_step" in self._values and np.isfinite(self._values["beam_step"][rows]).any(
            axis=1
        )
        # Averages that an instrument makes between its pings are not among them.
        rows = rows[beamed] if np.any(beamed) else rows
        seconds, moment = np.unique(self._seconds[rows], return_inverse=True)
        rows = rows[~out_of_step(seconds, span.interval)[moment]]
        seconds, moment = np.unique(self._seconds[rows], return_inverse=True)
        slots, interval = even_slots(seconds, span.interval)
        if np.isnan(interval):
            return None
        beams, method = None, Method.POINT if self._is_point else Method.COMBINED_BEAMS
        if np.any(beamed):
            beams, method = self._beams(rows, slots[moment])
        # Rounded, so that bursts whose clocks differ by a tick are analysed together.
        interval = float(span.interval * np.round(interval / span.interval, 3))
        velocity = self._velocity(
            rows, slots[moment], levels, all_beams=method >= Method.FOUR_BEAMS
        )
        return Burst(centre, interval, method, velocity, beams)

    def _velocity(self, rows: Integers, slots: Integers, levels: Levels, all_beams: bool) -> Floats:
        good, offset = self._values["qc_flag"][rows] == Quality.GOOD, self._values["offset"][rows]
        if all_beams:  # a three-beam solution has other noise
            good &= np.isfinite(self._values["error_velocity"][rows])
        measured = (self._values[name][rows] for name in "uvw")
        u, v, w = (replaced(each, ~(good & np.isfinite(each)), np.nan) for each in measured)
        velocity = np.full((levels.size, 3, slots[-1] + 1), np.nan, np.float32)
        if (own := _own_levels(offset, good, levels)) and np.diff(slots).all():
            bins, level = own
            velocity[level] = _in_slots(np.stack([u.T, v.T, w.T], axis=1)[bins], slots)
            return velocity
        components = *onto_levels(offset, u, v, levels), onto_levels(offset, w, w, levels)[0]
        for axis, values in enumerate(components):
            # Records may share a time, each with its own heights.
            row, level = np.nonzero(np.isfinite(values))
            velocity[level, axis, slots[row]] = values[row, level]
        return velocity

    def _beams(self, rows: Integers, slots: Integers) -> tuple[Beams | None, Method]:
        velocity, good, direction, first, step = (self._values[n][rows] for n in _BEAM_VARIABLES)
        in_place = self._values["qc_reasons"][rows] & np.uint32(RULES_FOR_BEAMS) == 0
        # Time goes last before anything is reduced along it, which is several times as fast.
        good = np.moveaxis(good, 0, -1).copy() & in_place.T.copy()[:, None]
        pings, exists = count(good).max(axis=0), np.isfinite(step).any(axis=0)
        exists[FIFTH] = pings[FIFTH] > _LEAST_FIFTH * pings.max()
        present = np.flatnonzero(exists)
        aimed = np.moveaxis(direction[in_place.any(axis=1)], 0, -1).copy()[present]
        usual = finite_mean(aimed, axis=-1)
        if not len(present) or np.isnan(usual).any():
            return None, Method.COMBINED_BEAMS
        if _sways(aimed, usual):
            return None, Method.MOVING_PROFILER
        series = replaced(np.moveaxis(velocity, 0, -1), ~good, np.nan)
        series = _in_slots(series.take(present, axis=1), slots)
        slanted = int(np.count_nonzero(present < FIFTH))
        ranges = (finite_mean(each[:, present], axis=0) for each in (first, step))
        method = Method(len(present)) if slanted == FIFTH else Method.COMBINED_BEAMS
        return Beams._make([series, usual, *ranges, slanted]), method


def _own_levels(offset: Floats, good: Booleans, levels: Levels) -> tuple[Integers, Integers] | None:
    """The bins with good values and their levels, if each keeps to a level of its own throughout.

    That is usual, and spares finding the level of every value.
    """
    bins = np.flatnonzero(good.any(axis=0))
    lowest, highest = (levels.index(each(offset, axis=0)[bins]) for each in (np.min, np.max))
    steady = np.all((lowest == highest) & (lowest >= 0))
    return (bins, lowest) if steady and len(np.unique(lowest)) == len(bins) else None


def _in_slots(values: Floats, slots: Integers) -> Floats:
    """(..., record) values as an even series, with NaN where a record is missing."""
    if np.array_equal(slots, np.arange(len(slots))):
        return values
    series = np.full((*values.shape[:-1], slots[-1] + 1), np.nan, values.dtype)
    series[..., slots] = values
    return series


def _sways(aimed: Floats, usual: Floats) -> bool:
    """From (beam, 3, time) directions and their means."""
    sway = ((aimed - usual[..., None]) ** 2).sum(axis=1)
    if np.nanmean(sway) <= _MOST_SWAY**2:
        return False
    # One wild reading of the attitude is not sway.
    return bool(np.nanmean(sway.clip(max=np.nanpercentile(sway, 95))) > _MOST_SWAY**2)


def _between(records: xr.Dataset, start: float, stop: float) -> xr.Dataset:
    rows = np.searchsorted(to_seconds(records["time"].values), [start - _JITTER, stop])
    is_point = records.sizes["bin"] == 1 and "boundary_range" not in records
    wanted = records[[name for name in _READ if name in records]]
    return wanted.isel(time=slice(*rows)).load().assign_attrs(is_point=is_point)
