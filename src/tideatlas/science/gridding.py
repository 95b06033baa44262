"""Positions into the columns of a rotated grid, and profiles into its levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyproj import Proj

from tideatlas.science.arrays import Floats, Integers, ratio
from tideatlas.science.frames import along_bearing

_FEWEST_IN_A_PROFILE = 4
_REACH_OF_A_METER = 0.5  # m
_ALMOST = 0.1  # of a bin

_THINNEST_LONE_LAYER = 1.0  # m, as of a current at the very surface


@dataclass(frozen=True)
class RotatedFrame:
    """Metres from an origin: x along a true bearing, y 90° anticlockwise from x."""

    lat: float
    lon: float
    x_bearing: float

    @cached_property
    def _projection(self) -> Proj:
        return Proj(proj="aeqd", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")

    def to_xy(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        east, north = self._projection(lon, lat)
        return (
            along_bearing(east, north, self.x_bearing),
            along_bearing(east, north, self.x_bearing - 90),
        )

    def to_lat_lon(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        sin, cos = np.sin(np.radians(self.x_bearing)), np.cos(np.radians(self.x_bearing))
        lon, lat = self._projection(x * sin - y * cos, x * cos + y * sin, inverse=True)
        return lat, lon


@dataclass(frozen=True)
class Axis:
    """Equal cells. Each holds its lower edge and not its upper one."""

    first_edge: float
    step: float
    size: int

    @classmethod
    def between(cls, first_edge: float, last_edge: float, step: float) -> "Axis":
        return cls(first_edge, step, round((last_edge - first_edge) / step))

    @property
    def centres(self) -> Floats:
        return self.first_edge + (np.arange(self.size) + 0.5) * self.step

    @property
    def edges(self) -> Floats:
        return self.first_edge + np.arange(self.size + 1) * self.step

    def index(self, position: Floats) -> Integers:
        """The cell of each position; -1 outside the axis and for NaN."""
        cell = np.floor((position - self.first_edge) / self.step)
        return np.where((cell >= 0) & (cell < self.size), cell, -1).astype(np.int64)


@dataclass(frozen=True)
class Levels:
    """Heights in ascending order, which need not be evenly spaced."""

    centres: tuple[float, ...]

    @property
    def size(self) -> int:
        return len(self.centres)

    def index(self, position: Floats) -> Integers:
        """The nearest level; -1 for NaN."""
        halfway = np.add(self.centres[1:], self.centres[:-1]) / 2
        return np.where(np.isnan(position), -1, np.searchsorted(halfway, position, side="right"))


def bounds_of(edges: Floats) -> Floats:
    """Edges along the last axis as (..., level, 2) bottoms and tops."""
    return np.stack([edges[..., :-1], edges[..., 1:]], axis=-1)


def station_bounds(centres: Floats) -> Floats:
    """The bottom and top of the water that each of a station's heights stands for.

    `centres` ascend, in metres, and the result is (level, 2). Levels meet midway, but leave a gap
    of over twice the usual spacing unmeasured. Fewer than four are single meters, not a profile,
    and reach half a metre each way.
    """
    half = np.diff(centres) / 2
    most = 2 * np.median(half) if len(centres) >= _FEWEST_IN_A_PROFILE else _REACH_OF_A_METER
    reach = np.pad(half, 1, mode="edge") if len(half) else np.full(2, most)
    return centres[:, None] + bounds_of(reach.clip(max=most)) * [-1, 1]


def layer_edges(centres: Floats, bed: Floats, surface: Floats) -> Floats:
    """The (column, layer + 1) edges between layers, from their (column, layer) centres in metres.

    The outer layers reach the bed and the surface, unless those are more than a layer away, as when
    only some of a model's layers were kept.
    """
    below, above = centres[:, 0] - bed, surface - centres[:, -1]
    if centres.shape[1] == 1:
        lower = upper = np.fmin(below, above).clip(min=_THINNEST_LONE_LAYER / 2) * 2
    else:
        lower, upper = np.diff(centres, axis=1)[:, [0, -1]].T
    bottom = np.where(below <= lower, bed, centres[:, 0] - lower / 2)
    top = np.where(above <= upper, surface, centres[:, -1] + upper / 2)
    return np.column_stack([bottom, (centres[:, 1:] + centres[:, :-1]) / 2, top])


def column_index(x: Floats, y: Floats, x_axis: Axis, y_axis: Axis) -> Integers:
    """Columns numbered along x, then y; -1 outside the grid."""
    along, across = x_axis.index(x), y_axis.index(y)
    return np.where((along >= 0) & (across >= 0), across * x_axis.size + along, -1)


def at_heights(z: Floats, values: Floats, wanted: Floats) -> Floats:
    """(record, bin, n) values at falling `z`, as (record, wanted, n), by straight lines.

    The nearest bin would do where the shear is slight, but its offset differs from place to place.
    One that lies almost at the height stands alone, and nothing reaches further.
    """
    found = np.full((len(z), len(wanted), values.shape[-1]), np.nan, np.float32)
    records, last = np.arange(len(z)), z.shape[1] - 1
    for level, each in enumerate(wanted):
        above = ((z >= each).sum(axis=1) - 1).clip(0, max(last - 1, 0))
        pair = [(records, index) for index in (above, (above + 1).clip(max=last))]
        (top, bottom), (upper, lower) = ([part[one] for one in pair] for part in (z, values))
        share = ratio(top - each, top - bottom)[:, None]
        between = np.where((share >= 0) & (share <= 1), upper + share * (lower - upper), np.nan)
        alone = np.where(
            np.abs(share - np.rint(share).clip(0, 1)) <= _ALMOST,
            np.where(share < 0.5, upper, lower),
            np.nan,
        )
        found[:, level] = np.where(np.isnan(between), alone, between)
    return found


def onto_levels(z: Floats, u: Floats, v: Floats, levels: Axis | Levels) -> tuple[Floats, Floats]:
    """(record, bin) velocities at positions `z`, as (record, level). NaN marks no value.

    Bins of one record that share a level are averaged, so they count as one sample.
    """
    records, bins = u.shape
    usable = np.flatnonzero(np.isfinite(u) & np.isfinite(v))
    level = levels.index(np.broadcast_to(z, u.shape).take(usable))
    if (level < 0).any():
        usable, level = usable[level >= 0], level[level >= 0]
    slot = usable // bins * levels.size + level
    count = np.bincount(slot, minlength=records * levels.size)

    def mean(values: Floats) -> Floats:
        if count.max(initial=0) <= 1:
            found = np.full(len(count), np.nan, np.float32)
            found[slot] = values.take(usable)
            return found
        total = np.bincount(slot, values.take(usable), minlength=len(count))
        return ratio(total, count).astype(np.float32)

    return mean(u).reshape(records, levels.size), mean(v).reshape(records, levels.size)
