"""A rotor's disc among the levels of water columns, and the speed through it."""

from copy import copy
from enum import IntEnum

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, by_series
from tideatlas.science.compiled import compiled
from tideatlas.science.frames import towards
from tideatlas.science.resource.statistics import principal_axis
from tideatlas.science.tallies import speeds_of

_ROUNDING = 1e-6

LOW_WATER_PERCENTILE = 0.5  # the very lowest surface may be a wave or a fault


class RotorStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    COMPUTED = 1
    NOT_MEASURED = 2
    NOT_PLACED = 3
    DOES_NOT_FIT = 4
    NO_TIDAL_FIT = 5


def slice_areas(bounds: Floats, hub: Floats, diameter: float) -> Floats:
    """The share of a disc within each of (column, level, 2) bottoms and tops; 0 for NaN."""
    sine = ((bounds - hub[:, None, None]) / (diameter / 2)).clip(-1, 1)
    below = (np.arcsin(sine) + sine * np.sqrt(1 - sine**2)) / np.pi
    return np.nan_to_num(below[..., 1] - below[..., 0])


class Rotors:
    """One rotor in each column. Flows are (time, series), with a column's levels side by side.

    `areas` is (column, level). A rotor has a speed when levels with a value hold `min_coverage`
    of its disc. `covered` says which ever can. `axis` is each one's unit normal; None if they yaw.
    Each one's speed is scaled by its `gain`, for a level that stands in for the disc.
    """

    def __init__(self, areas: Floats, min_coverage: float, gain: Floats | float = 1.0) -> None:
        self._gain = np.asarray(gain, np.float32)
        self._least = min_coverage - _ROUNDING
        self.covered = areas.sum(axis=1) >= self._least
        self._series = np.flatnonzero(areas * self.covered[:, None])
        self._owner, self._areas = self._series // areas.shape[1], areas.ravel()[self._series]
        self.axis: Complexes | None = None

    def fix(self, bearing: float | None, flow: Complexes) -> None:
        """Hold them to a bearing, or else to the principal axis of this flow over each disc."""
        if bearing is None:
            means = self._mean(self._in_discs(flow).view(np.float32)).view(np.complex64)
            self.axis = principal_axis(means.T)
        else:
            self.axis = np.full(len(self.covered), towards(bearing))

    def yawing(self) -> "Rotors":
        """The same rotors, free to face the flow."""
        free = copy(self)
        free.axis = None
        return free

    def speed(self, flow: Complexes) -> Floats:
        """As (time, column): the cube root of the disc's mean cube of the speed into it."""
        flow = self._in_discs(flow)
        if self.axis is None:
            cubes = speeds_of(flow.T, cubed=True).T
        else:
            inflow = np.abs((flow * self.axis[self._owner, None].conj().astype(flow.dtype)).real)
            cubes = inflow * inflow * inflow
        return self._gain * np.cbrt(self._mean(cubes)).T

    def over_disc(self, values: Floats) -> Floats:
        """Each column's mean, by area, of one value for each series."""
        return self._mean(values[self._series, None])[:, 0].astype(float)

    def _in_discs(self, flow: Complexes) -> Complexes:
        """As (series, time), for just the series that the discs cover."""
        return by_series(flow)[self._series].astype(np.complex64, copy=False)

    def _mean(self, values: Floats) -> Floats:
        """From those series to (column, time)."""
        edges = np.searchsorted(self._owner, np.arange(len(self.covered) + 1))
        return _means_by_area(values, self._areas, edges, max(self._least, _ROUNDING))


@compiled(np.float32, np.float32, np.int64, float)
def _means_by_area(values: Floats, areas: Floats, edges: Integers, least: float) -> Floats:
    """Of the series between each two `edges`; NaN where the known ones have under `least` area."""
    means, zero = np.zeros((len(edges) - 1, values.shape[1]), np.float32), np.float32(0)
    for column in range(len(means)):
        total, area = means[column], np.zeros(values.shape[1], np.float32)
        for n in range(edges[column], edges[column + 1]):
            own, share = values[n], areas[n]
            for t in range(len(own)):
                known = abs(own[t]) < np.float32(np.inf)
                total[t] += share * own[t] if known else zero
                area[t] += share if known else zero
        for t in range(len(total)):
            total[t] = total[t] / area[t] if area[t] >= np.float32(least) else np.float32(np.nan)
    return means
