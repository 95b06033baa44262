"""A mooring's archive as bursts: even series at its heights, and along its beams."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.archive.beams import FIFTH, RULES_FOR_BEAMS
from tideatlas.archive.records import join_records
from tideatlas.science.arrays import Booleans, Floats, Integers, finite_mean, to_seconds
from tideatlas.science.gridding import Levels, onto_levels
from tideatlas.science.qc.flags import Quality
from tideatlas.science.turbulence.gaps import even_series, fill_gaps
from tideatlas.science.turbulence.rocking import small_angles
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
    "instrument_depth",
    *_BEAM_VARIABLES,
)
# Radians, root mean square. Less is the sensors' rounding, and more is too much to take out.
_LEAST_SWAY, _MOST_SWAY = np.radians([0.03, 5.0])
_WILD = 4.0  # times the 95th percentile of the sway
_LEAST_FIFTH = 0.75  # of the other beams' pings; with fewer, they do better without it
_JITTER = 1e-4  # s

Rows = slice | Integers


class Burst(NamedTuple):
    """`velocity` is (height, 3, time). `beams` are this burst's alone, without that first axis, and
    so are the `Frame`'s `angles` and `depth`.
    """

    centre: float
    interval: float
    method: Method
    velocity: Floats
    beams: Beams | None
    angles: Floats
    depth: Floats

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
        self.is_from_the_instrument = all(
            part.attrs.get("vertical_reference", "instrument") == "instrument" for part in parts
        )
        records = join_records(parts) if len(parts) > 1 else parts[0]
        self._seconds = to_seconds(records["time"].values)
        self._values = {str(name): each.values for name, each in records.items()}

    def burst(self, centre: float, span: Span, levels: Levels) -> Burst | None:
        """None if its records do not come in even steps."""
        own: Rows = slice(*np.searchsorted(self._seconds, np.array(span[:2]) - _JITTER))
        beamed = np.zeros(0, bool)
        if "beam_step" in self._values:
            beamed = ~np.isnan(np.fmax.reduce(self._values["beam_step"][own].T.copy()))
        # Averages that an instrument makes between its pings are not among them.
        rows = self._among(own, beamed) if beamed.any() else own
        seconds, moment = _distinct(self._seconds[rows])
        rows = self._among(rows, ~out_of_step(seconds, span.interval)[moment])
        seconds, moment = _distinct(self._seconds[rows])
        slots, interval = even_slots(seconds, span.interval)
        if np.isnan(interval):
            return None
        beams, method = None, Method.POINT if self._is_point else Method.COMBINED_BEAMS
        angles, depth = np.full((3, slots[-1] + 1), np.nan), np.full(slots[-1] + 1, np.nan)
        if beamed.any():
            beams, method = self._beams(rows, slots[moment], angles)
        if "instrument_depth" in self._values:
            depth[slots[moment]] = self._values["instrument_depth"][rows]
        # Rounded, so that bursts whose clocks differ by a tick are analysed together.
        interval = float(span.interval * np.round(interval / span.interval, 3))
        velocity = self._velocity(
            rows, slots[moment], levels, all_beams=method >= Method.FOUR_BEAMS
        )
        return Burst(centre, interval, method, velocity, beams, angles, depth)

    def _among(self, rows: Rows, kept: Booleans) -> Rows:
        """A slice stays one if it can, since that copies nothing."""
        if kept.all():
            return rows
        return (np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows)[kept]

    def _velocity(self, rows: Rows, slots: Integers, levels: Levels, all_beams: bool) -> Floats:
        good, offset = self._values["qc_flag"][rows] == Quality.GOOD, self._values["offset"][rows]
        if all_beams:  # a three-beam solution has other noise
            good &= np.isfinite(self._values["error_velocity"][rows])
        measured = np.stack([self._values[name][rows] for name in "uvw"], axis=-1)
        velocity = np.full((levels.size, 3, slots[-1] + 1), np.nan, np.float32)
        if (own := _own_levels(offset, good, levels)) and np.diff(slots).all():
            bins, level = own
            velocity[level] = even_series(measured, np.isfinite(measured), good, slots)[0][bins]
            return velocity
        u, v, w = np.moveaxis(np.where(good[..., None], measured, np.nan), -1, 0)
        components = *onto_levels(offset, u, v, levels), onto_levels(offset, w, w, levels)[0]
        for axis, values in enumerate(components):
            # Records may share a time, each with its own heights.
            row, level = np.nonzero(np.isfinite(values))
            velocity[level, axis, slots[row]] = values[row, level]
        return velocity

    def _beams(self, rows: Rows, slots: Integers, angles: Floats) -> tuple[Beams | None, Method]:
        """It fills in the `angles` of a frame that rocks."""
        velocity, good, direction, first, step = (self._values[n][rows] for n in _BEAM_VARIABLES)
        in_place = self._values["qc_reasons"][rows] & np.uint32(RULES_FOR_BEAMS) == 0
        series, pings = even_series(velocity, good, in_place, slots)
        pings, exists = pings.max(axis=0), np.isfinite(step).any(axis=0)
        exists[FIFTH] = pings[FIFTH] > _LEAST_FIFTH * pings.max()
        present = np.flatnonzero(exists)
        placed = in_place.any(axis=1)
        # Time goes last before anything is reduced along it, which is several times as fast.
        aimed = np.moveaxis(direction[placed], 0, -1).copy()[present]
        usual = finite_mean(aimed, axis=-1)
        if not len(present) or np.isnan(usual).any():
            return None, Method.COMBINED_BEAMS
        sway, sane = _sway(aimed, usual)
        if sway > _MOST_SWAY:
            return None, Method.MOVING_PROFILER
        if sway > _LEAST_SWAY:
            angles[:, slots[placed][sane]] = small_angles(aimed, usual)[:, sane]
            if np.isnan(angles[0]).any():
                angles[:] = fill_gaps(angles)
        series = series if exists.all() else series.take(present, axis=1)
        slanted = int(np.count_nonzero(present < FIFTH))
        ranges = (finite_mean(each[:, present], axis=0) for each in (first, step))
        method = Method(len(present)) if slanted == FIFTH else Method.COMBINED_BEAMS
        return Beams._make([series, usual, *ranges, slanted]), method


def _own_levels(offset: Floats, good: Booleans, levels: Levels) -> tuple[Integers, Integers] | None:
    """The bins with good values and their levels, if each keeps to a level of its own throughout.

    That is usual, and spares finding the level of every value.
    """
    bins = np.flatnonzero(good.any(axis=0))
    offset = offset[:1] if (offset == offset[0]).all() else offset
    lowest, highest = (levels.index(each(offset, axis=0)[bins]) for each in (np.min, np.max))
    steady = np.all((lowest == highest) & (lowest >= 0))
    return (bins, lowest) if steady and len(set(lowest.tolist())) == len(bins) else None


def _distinct(seconds: Floats) -> tuple[Floats, Integers]:
    """Sorted times once each, and the place of each among those."""
    is_new = np.diff(seconds, prepend=-np.inf) > 0
    return seconds[is_new], np.cumsum(is_new) - 1


def _sway(aimed: Floats, usual: Floats) -> tuple[float, Booleans]:
    """In radians RMS, from (beam, 3, time) directions and their means; and the times that count.

    One wild reading of the attitude is not sway.
    """
    squares = finite_mean(((aimed - usual[..., None]) ** 2).sum(axis=1), axis=0)
    sane = np.isfinite(aimed.sum(axis=(0, 1)))
    if sane.any() and squares[sane].mean() > _LEAST_SWAY**2:
        rank = int(0.95 * (sane.sum() - 1))
        sane &= squares <= _WILD**2 * np.partition(squares[sane], rank)[rank]
    return float(np.sqrt(np.nan_to_num(finite_mean(squares[sane], axis=0)))), sane


def _between(records: xr.Dataset, start: float, stop: float) -> xr.Dataset:
    rows = np.searchsorted(to_seconds(records["time"].values), [start - _JITTER, stop])
    is_point = records.sizes["bin"] == 1 and "boundary_range" not in records
    wanted = records[[name for name in _READ if name in records]]
    return wanted.isel(time=slice(*rows)).load().assign_attrs(is_point=is_point)
