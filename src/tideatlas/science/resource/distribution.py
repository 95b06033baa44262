"""How often a current passes each speed, and runs at each speed and direction."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.parts import parts_of
from tideatlas.science.tallies import class_shares

_THRESHOLDS = 50
_SPEED_CLASSES = 20
_STEPS = 100  # of speed, which make up either of those
_DIRECTIONS = 36
# Of the angles, up to 45° from north or east, at which one sector gives way to the next.
_TANGENTS = np.tan((np.arange(_DIRECTIONS // 8) + 0.5) * 2 * np.pi / _DIRECTIONS).astype(np.float32)


class Distribution(NamedTuple):
    """A flow's (time, series) `speed`, with its `exceedance` and `joint` as `Classes` has them."""

    speed: Floats
    exceedance: Floats
    joint: Floats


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
        return _at_least(class_shares(speed, _THRESHOLDS + 1, _THRESHOLDS / self.max_speed))

    def joint(self, flow: Complexes) -> Floats:
        """As (series, speed class, direction): shares of the samples, which sum to 1."""
        return self.distribution(parts_of(flow)).joint

    def distribution(self, parts: Floats) -> Distribution:
        """Both at once, of a flow's `parts`."""
        speed, by_threshold, joint = _counts(parts, _STEPS / self.max_speed)
        total = by_threshold.sum(axis=1, keepdims=True)
        joint *= ratio(np.float32(1), total.astype(np.float32))[..., None]
        return Distribution(speed.T, _at_least(ratio(by_threshold, total)), joint)

    def speed_class(self, flow: Complexes | Floats) -> Floats:
        """A whole number from 0, or NaN in a gap."""
        steps = np.floor(np.abs(flow) * (_SPEED_CLASSES / self.max_speed))
        return np.minimum(steps, _SPEED_CLASSES - 1)


def _at_least(shares: Floats) -> Floats:
    return np.cumsum(shares[:, ::-1], axis=1)[:, ::-1].astype(np.float32)


@compiled(np.float32, float)
def _counts(parts: Floats, steps_per_speed: float) -> tuple[Floats, Integers, Floats]:
    """The speeds; the samples from each threshold to the next; and those in each joint class.

    The nearest direction is found by comparisons, which are far quicker than arctangents.
    """
    series, times, scale = len(parts), parts.shape[2], np.float32(steps_per_speed)
    zero, one, last = np.float32(0), np.float32(1), np.float32(_STEPS)
    quarter, half = np.float32(_DIRECTIONS / 4), np.float32(_DIRECTIONS / 2)
    speeds, labels = np.empty((series, times), np.float32), np.empty(times, np.uint32)
    by_threshold = np.zeros((series, _THRESHOLDS + 1), np.int32)
    joint = np.zeros((series, _SPEED_CLASSES, _DIRECTIONS), np.float32)
    gap = (_STEPS + 1) * _DIRECTIONS
    for n in range(series):
        for t in range(times):
            east, north, sector = parts[n, 0, t], parts[n, 1, t], zero
            steep = abs(east) > abs(north)
            less, more = (abs(north), abs(east)) if steep else (abs(east), abs(north))
            for edge in range(len(_TANGENTS)):
                sector += one if less > _TANGENTS[edge] * more else zero
            sector = quarter - sector if steep else sector
            sector = half - sector if np.copysign(half, north) < 0 else sector
            sector = half + half - sector if (east < 0) & (sector > 0) else sector
            speeds[n, t] = speed = np.sqrt(east * east + north * north)
            step = np.floor(speed * scale)
            label = (last if step > last else step) * (half + half) + sector
            labels[t] = np.int32(label if label == label else np.float32(gap))
        counts = np.zeros(gap + 1, np.int32)
        for t in range(times):
            counts[labels[t]] += 1
        for at in range(_STEPS + 1):
            own, total = counts[at * _DIRECTIONS : (at + 1) * _DIRECTIONS], np.int32(0)
            speed_class = joint[n, min(at * _SPEED_CLASSES // _STEPS, _SPEED_CLASSES - 1)]
            for direction in range(len(own)):
                total = np.int32(total + own[direction])
            for direction in range(len(own) if total else 0):
                speed_class[direction] += np.float32(own[direction])
            by_threshold[n, at * _THRESHOLDS // _STEPS] += total
    return speeds, by_threshold, joint
