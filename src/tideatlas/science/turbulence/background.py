"""The smooth spectrum of turbulence and noise that waves and rocking stand above.

It is an inertial range that levels off below a knee, plus white noise. Arrays are (..., band).
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats

_KNEES = 2.0 ** np.arange(-9, -0.5)  # cycles a metre
_SHARPNESS = 1.15  # 2 is isotropic turbulence's; shear blunts the knee to about 1.1
_FAULT_OF_FORM = 0.1  # the relative error of so simple a shape, in one band
_REFITS = 2
_TINY = 1e-12


class Measured(NamedTuple):
    """The `variance` in each band, with its degrees of `freedom`, at about `hertz`.

    `inertial` and `white` are the bands of an inertial range and of noise, of any size. The
    eddies pass at a (...) `speed`.
    """

    variance: Floats
    freedom: Floats
    inertial: Floats
    white: Floats
    hertz: Floats
    speed: Floats

    @property
    def error(self) -> Floats:
        """The relative scatter of each band about the background."""
        return np.sqrt(2 / self.freedom.clip(min=_TINY) + _FAULT_OF_FORM**2)


class Background(NamedTuple):
    """The variances of `turbulence` and `noise`, and the share of the inertial range's `level`
    that the knee leaves.
    """

    turbulence: Floats
    noise: Floats
    level: Floats

    @property
    def whole(self) -> Floats:
        return self.turbulence + self.noise


def fit_background(measured: Measured, clear: Booleans) -> Background:
    """To the bands that are `clear`. Each knee counts by its likelihood."""
    variance, inertial, white = (
        np.fmax(each, _TINY)[..., None, :]
        for each in (measured.variance, measured.inertial, measured.white)
    )
    knees = np.nan_to_num(measured.speed)[..., None, None] * _KNEES[:, None]
    level = (1 + knees**_SHARPNESS / measured.hertz**_SHARPNESS) ** (-5 / (3 * _SHARPNESS))
    shape, precision = inertial * level, (clear / measured.error**2)[..., None, :] + _TINY
    fitted = variance + 0 * shape
    for _ in range(1 + _REFITS):
        size, floor = _amounts(variance, shape, white, precision / fitted**2)
        fitted = size * shape + floor * white
    misfit = np.vecdot(precision, variance / fitted + np.log(fitted))
    chance = np.exp(misfit.min(axis=-1, keepdims=True) - misfit)[..., None, :]
    chance /= chance.sum(axis=-1, keepdims=True)
    parts = size * shape, floor * white, level
    return Background._make((chance @ each)[..., 0, :] for each in parts)


def _amounts(variance: Floats, one: Floats, other: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Of two shapes, by weighted least squares. Neither is negative."""
    first, second = weight * one, weight * other
    a, b, c = np.vecdot(first, one), np.vecdot(first, other), np.vecdot(second, other)
    p, q = np.vecdot(first, variance), np.vecdot(second, variance)
    floor = ((a * q - b * p) / (a * c * (1 + 1e-9) - b**2)).clip(0, q / c)
    return np.maximum((p - b * floor) / a, 1e-6 * p / a)[..., None], floor[..., None]
