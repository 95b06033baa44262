"""How far a day's greatest gust lies above its greatest mean speed."""

from typing import NamedTuple, Self

import numpy as np

from tideatlas.science.arrays import Floats

_TIDAL_PERIOD = 44_714.0  # s
_NEAR_THE_PEAK = 5400.0  # s
_FACTORS = np.linspace(1, 3, 401)


class GustClimate(NamedTuple):
    """The share of the days on which that ratio is `below` each of some `factors`."""

    factors: Floats
    below: Floats

    @classmethod
    def of(cls, mean: float, deviation: float, burst_seconds: float) -> Self:
        """From the mean and the standard deviation of bursts' gust factors.

        The square of a gust's excess has Gumbel's distribution, as that of a normal flow's peak
        does. The day has a burst's chance in every window about its two peaks.
        """
        excess = mean - 1
        scale = max(2 * excess * deviation * np.sqrt(6) / np.pi, 1e-6)
        mode = excess**2 + deviation**2 - np.euler_gamma * scale
        seconds = np.arange(0, _NEAR_THE_PEAK, burst_seconds)
        needed = _FACTORS[:, None] / np.cos(2 * np.pi * seconds / _TIDAL_PERIOD) - 1
        rates = np.exp(((mode - needed**2) / scale).clip(max=50))
        return cls(_FACTORS, np.exp(-2 * rates @ np.where(seconds > 0, 2, 1)))

    def passing(self, speeds: Floats) -> Floats:
        """As (gust, mean speed): the chance that a day's gust is faster, on one axis of speeds."""
        return 1 - np.interp(speeds[:, None] / speeds.clip(min=1e-9), self.factors, self.below, 0)

    def draw(self, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
        return np.interp(random.random(shape), self.below, self.factors)
