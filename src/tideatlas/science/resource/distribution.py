"""How often a current passes each speed, and runs at each speed and direction."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, by_series
from tideatlas.science.compiled import compiled
from tideatlas.science.tallies import class_shares

_THRESHOLDS = 50
_SPEED_CLASSES = 20
_DIRECTIONS = 36
# Of the bearings, in the first quadrant, at which one sector gives way to the next.
_TANGENTS = np.tan((np.arange(_DIRECTIONS // 4) + 0.5) * 2 * np.pi / _DIRECTIONS).astype(np.float32)


class Classes(NamedTuple):
    """Even steps up to `max_speed` in m/s. The last class of speed holds all that is faster too."""

    max_speed: float

    @property
    def coordinates(self) -> dict[str, Floats]:
        """The thresholds of exceedance, and the centres of the classes."""
        width = self.max_speed / _SPEED_CLASSES
        return {
            "speed": np.linspace(0, self.max_speed, _THRESHOLDS + 1).round(9),
            "speed_class": (width * (np.arange(_SPEED_CLASSES) + 0.5)).round(9),
            "direction": np.arange(_DIRECTIONS) * 360 / _DIRECTIONS,
        }

    def exceedance(self, flow: Complexes | Floats) -> Floats:
        """As (series, speed): the share of (time, series) flows or speeds at least that fast."""
        speed = np.abs(flow) if np.iscomplexobj(flow) else flow.real
        shares = class_shares(speed, _THRESHOLDS + 1, _THRESHOLDS / self.max_speed)
        return np.cumsum(shares[:, ::-1], axis=1)[:, ::-1].astype(np.float32)

    def joint(self, flow: Complexes) -> Floats:
        """As (series, speed class, direction): shares of the samples, which sum to 1."""
        shares = _joint_shares(by_series(flow), _SPEED_CLASSES / self.max_speed)
        return shares.reshape(-1, _SPEED_CLASSES, _DIRECTIONS)

    def speed_class(self, flow: Complexes | Floats) -> Floats:
        """A whole number from 0, or NaN in a gap."""
        steps = np.floor(np.abs(flow) * (_SPEED_CLASSES / self.max_speed))
        return np.minimum(steps, _SPEED_CLASSES - 1)


@compiled(np.complex64, float)
def _joint_shares(flow: Complexes, classes_per_speed: float) -> Floats:
    """In classes numbered by speed and then by direction. One more counts the gaps.

    The nearest direction is found by comparisons, which are far quicker than arctangents.
    """
    classes, scale = _SPEED_CLASSES * _DIRECTIONS, np.float32(classes_per_speed)
    zero, half, last = np.float32(0), np.float32(_DIRECTIONS / 2), np.float32(_SPEED_CLASSES - 1)
    shares, labels = np.empty((len(flow), classes), np.float32), np.empty(flow.shape[1], np.uint32)
    for n in range(len(flow)):
        for t in range(len(labels)):
            east, north, sector = flow[n, t].real, flow[n, t].imag, zero
            for edge in range(len(_TANGENTS)):
                sector += np.float32(1) if abs(east) > _TANGENTS[edge] * abs(north) else zero
            sector = half - sector if np.copysign(half, north) < 0 else sector
            sector = half + half - sector if (east < 0) & (sector > 0) else sector
            speed_class = np.floor(np.sqrt(east * east + north * north) * scale)
            label = (last if speed_class > last else speed_class) * (half + half) + sector
            labels[t] = np.int32(label if label == label else np.float32(classes))
        counts = np.zeros(classes + 1, np.int32)
        for t in range(len(labels)):
            counts[labels[t]] += 1
        for at in range(classes):
            shares[n, at] = np.float32(counts[at]) / np.float32(len(labels) - counts[classes])
    return shares
