"""A turbine's output in watts at each speed through its rotors, in m/s."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tideatlas.science.arrays import Floats


class PowerCurve(Protocol):
    @property
    def rated_power(self) -> float: ...

    def __call__(self, speed: Floats) -> Floats: ...


@dataclass(frozen=True)
class CubicCurve:
    """½ρηAU³ from `cut_in` to `rated`, then steady up to `cut_out`. `factor` is ½ρηA."""

    factor: float
    cut_in: float
    rated: float
    cut_out: float

    @property
    def rated_power(self) -> float:
        return self.factor * self.rated**3

    def __call__(self, speed: Floats) -> Floats:
        held = np.minimum(speed, self.rated)
        return self.factor * held * held * held * ((speed >= self.cut_in) & (speed <= self.cut_out))


@dataclass(frozen=True)
class TabulatedCurve:
    """Straight lines between points: nothing below the first, and the last up to `cut_out`."""

    speeds: Floats
    watts: Floats
    cut_out: float

    @property
    def rated_power(self) -> float:
        return float(self(np.minimum(self.speeds, self.cut_out)).max())

    def __call__(self, speed: Floats) -> Floats:
        return np.interp(speed, self.speeds, self.watts, left=0) * (speed <= self.cut_out)
