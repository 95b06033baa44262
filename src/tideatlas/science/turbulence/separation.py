"""A burst's variances, split into noise, turbulence, and waves or motion.

The turbulence in a peak's bands is interpolated from those on either side (Bricker and Monismith
2007), along the background's shape. Every step is linear, so it serves covariances too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, ratio
from tideatlas.science.turbulence.background import Measured
from tideatlas.science.turbulence.moments import BANDS, BLOCKS, TOTAL
from tideatlas.science.turbulence.peaks import Peaks

_NOISE_BANDS = 7  # from a fifth of the Nyquist frequency up
_FEWEST_NOISE_BANDS = 4
_NEARNESS = 3.0  # bands from a peak, over which their weight falls by e
_SLOPE = 5.0  # the most that a spectrum is expected to tilt against the background
_SLOWEST_FADING = 0.03  # Hz; slower eddies are all about as anisotropic


@dataclass(frozen=True)
class Separation:
    """Arrays are (burst, height, band), unless they are said to be otherwise.

    `for_noise` weighs the bands for the noise. The turbulence in the peaks is the `shapes` times
    the sums of the bands by `for_shapes`; both are (burst, height, 2, band).
    """

    waves: Booleans
    motion: Booleans
    for_noise: Floats
    shapes: Floats
    for_shapes: Floats

    @classmethod
    def of(cls, layers: Measured, peaks: Peaks, layer: Integers) -> Self:
        """`layer` is that of each (burst, height)."""
        hidden = peaks.waves | peaks.motion
        by_layer: tuple[np.ndarray, ...] = (
            peaks.waves,
            peaks.motion,
            _noise_weights(layers, peaks, hidden),
            *_interpolation(layers, peaks, hidden),
        )
        return cls(*(each[np.arange(len(layer))[:, None], layer] for each in by_layer))

    @cached_property
    def hidden(self) -> Booleans:
        """The bands of any peak."""
        return self.waves | self.motion

    def noise(self, moments: Floats, white: Floats) -> Floats:
        """Its variance in (burst, height, …, slot) moments. By chance it may be negative.

        `white` is from `bridged_noise`.
        """
        weights = _spread(self.for_noise, moments)
        return ratio(*(np.vecdot(each[..., BANDS], weights) for each in (moments, white)))

    def parts(self, moments: Floats, scatter: Floats | None) -> tuple[Floats, Floats]:
        """The turbulence and the waves in (burst, height, …, slot) moments that have no noise.

        `scatter` is from `interleaved_sums` by `total_weights`. It stands in for the blocks of
        time, where groups of waves would swamp those.
        """
        if scatter is None:
            return moments, 0 * moments
        bands = moments[..., BANDS].reshape(*moments.shape[:2], -1, self.waves.shape[-1])
        smooth = bands @ self.for_shapes.swapaxes(-1, -2) @ self.shapes
        excess = (bands - smooth).reshape(moments[..., BANDS].shape)
        turbulence, waves = moments.copy(), np.zeros(moments.shape)
        turbulence[..., BANDS] -= excess * _spread(self.hidden, moments)
        waves[..., BANDS] = excess * _spread(self.waves, moments)
        waves[..., : BANDS.start] = waves[..., BANDS].sum(axis=-1, keepdims=True)
        changed = self.hidden.any(axis=-1)
        total, scatter = turbulence[changed][..., BANDS].sum(axis=-1), scatter[changed]
        turbulence[changed, ..., TOTAL] = total
        turbulence[changed, ..., BLOCKS] = scatter + (total - scatter.mean(axis=-1))[..., None]
        return turbulence, waves

    def total_weights(self, white: Floats) -> Floats:
        """By which the measured bands add up to the turbulence. `white` is the noise's bands."""
        in_peaks = (self.shapes * self.hidden[..., None, :]).sum(axis=-1, keepdims=True)
        weights = ~self.hidden + (in_peaks * self.for_shapes).sum(axis=-2)
        return weights - ratio(weights @ white, self.for_noise @ white)[..., None] * self.for_noise


def _spread(values: np.ndarray, like: Floats) -> np.ndarray:
    return np.expand_dims(values, tuple(range(2, like.ndim - 1)))


def _noise_weights(layers: Measured, peaks: Peaks, hidden: Booleans) -> Floats:
    """The fastest bands are fitted as noise plus turbulence. Where peaks leave too few for that,
    the background's share of noise is taken.
    """
    used = ~hidden & (np.arange(hidden.shape[-1])[::-1] < _NOISE_BANDS)
    white, eddies = layers.white * used, layers.inertial * used
    shape = np.where(used, ratio(eddies, layers.white), 0)
    fitted = used * np.vecdot(eddies, shape)[..., None] - shape * eddies.sum(axis=-1, keepdims=True)
    fitted = ratio(fitted, np.vecdot(fitted, white)[..., None])
    # The weights must leave white noise whole, so they add the turbulence's share as a contrast.
    rest = ~hidden & ~used & (layers.freedom >= 1)
    whole = peaks.background.whole
    known = rest * peaks.background.turbulence / (whole * layers.error) ** 2
    level = ratio(known, np.vecdot(known, peaks.background.turbulence)[..., None])
    shared = used - np.nan_to_num(level) * np.vecdot(peaks.background.turbulence, used)[..., None]
    return np.where((used.sum(axis=-1) >= _FEWEST_NOISE_BANDS)[..., None], fitted, shared)


def _interpolation(layers: Measured, peaks: Peaks, hidden: Booleans) -> tuple[Floats, Floats]:
    """The ratio to the background is a straight line in f^(-2/3), since anisotropy fades so."""
    turbulence, bands = peaks.background.turbulence, np.arange(hidden.shape[-1], dtype=np.int8)
    apart = np.where(hidden[..., None, :], np.abs(bands[:, None] - bands), len(bands)).min(axis=-1)
    precision = (turbulence / (peaks.background.whole * layers.error)) ** 2
    weight = ~hidden * (layers.freedom >= 1) * precision * np.exp((1 - apart) / _NEARNESS)
    mean = np.nan_to_num(ratio(weight, weight.sum(axis=-1, keepdims=True)))
    fading = (1 + layers.hertz / _SLOWEST_FADING) ** (-2 / 3)
    fading = fading - (mean @ fading)[..., None]
    slope = weight * fading / (np.vecdot(weight, fading**2)[..., None] + _SLOPE**-2)
    shapes = np.stack([turbulence, turbulence * fading], axis=-2)
    return shapes, np.stack([mean, slope], axis=-2) / turbulence[..., None, :]
