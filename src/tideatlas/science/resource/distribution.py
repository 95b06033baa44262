"""How often a current passes each speed, and runs at each speed and direction."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, ratio

_THRESHOLDS = 50
_SPEED_CLASSES = 20
_DIRECTIONS = 36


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

    def exceedance(self, flow: Complexes) -> Floats:
        """As (series, speed): the share of a (time, series) flow's samples at least that fast."""
        shares = _shares(flow, self._step(flow, _THRESHOLDS).clip(max=_THRESHOLDS), _THRESHOLDS + 1)
        return np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]

    def joint(self, flow: Complexes) -> Floats:
        """As (series, speed class, direction): shares of the samples, which sum to 1."""
        turns = np.nan_to_num(np.arctan2(flow.real, flow.imag)) / (2 * np.pi)
        sector = np.rint(turns * _DIRECTIONS).astype(np.int32) % _DIRECTIONS
        shares = _shares(
            flow, self.speed_class(flow) * _DIRECTIONS + sector, _SPEED_CLASSES * _DIRECTIONS
        )
        return shares.reshape(-1, _SPEED_CLASSES, _DIRECTIONS)

    def speed_class(self, flow: Complexes | Floats) -> Integers:
        return self._step(flow, _SPEED_CLASSES).clip(max=_SPEED_CLASSES - 1)

    def _step(self, flow: Complexes | Floats, steps: int) -> Integers:
        speed = np.fmin(np.abs(flow), 2 * self.max_speed)
        return (speed * (steps / self.max_speed)).astype(np.int32)


def _shares(flow: Complexes, label: Integers, labels: int) -> Floats:
    series = flow.shape[1]
    slot = (label + labels * np.arange(series))[np.isfinite(flow)]
    counts = np.bincount(slot, minlength=series * labels).reshape(series, labels)
    return ratio(counts, counts.sum(axis=1, keepdims=True)).astype(np.float32)
