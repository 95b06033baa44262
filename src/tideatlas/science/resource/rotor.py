"""A rotor's disc among the levels of water columns, and the speed through it."""

from copy import copy
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.science.arrays import Complexes, Floats, ratio
from tideatlas.science.frames import towards
from tideatlas.science.resource.statistics import principal_axis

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
        self.series = np.flatnonzero(areas * self.covered[:, None])
        self.owner = self.series // areas.shape[1]
        self._weights = np.zeros((len(self.series), len(areas)), np.float32)
        self._weights[np.arange(len(self.series)), self.owner] = areas.ravel()[self.series]
        self.axis: Complexes | None = None

    def fix(self, bearing: float | None, flow: Complexes) -> None:
        """Hold them to a bearing, or else to the principal axis of this flow over each disc."""
        if bearing is None:
            self.axis = principal_axis(self._mean(flow[:, self.series]))
        else:
            self.axis = np.full(len(self.covered), towards(bearing))

    def yawing(self) -> "Rotors":
        """The same rotors, free to face the flow."""
        free = copy(self)
        free.axis = None
        return free

    def speed(self, flow: Complexes) -> Floats:
        """As (time, column): the cube root of the disc's mean cube of the speed into it."""
        size = np.abs(self._inflow(flow))
        return self._gain * np.cbrt(self._mean(size * size * size))

    def over_disc(self, values: Floats) -> Floats:
        """Each column's mean, by area, of one value for each series."""
        return self._mean(values[None, self.series])[0]

    def _inflow(self, flow: Complexes) -> Complexes:
        flow = flow[:, self.series]
        if self.axis is None:
            return flow
        axis = self.axis[self.owner].astype(flow.dtype)
        return (flow * np.conj(axis)).real * axis

    def _mean(self, values: NDArray[Any]) -> NDArray[Any]:
        known = np.isfinite(values)
        area = known @ self._weights
        area[area < max(self._least, _ROUNDING)] = 0
        return ratio(np.where(known, values, 0) @ self._weights, area)
