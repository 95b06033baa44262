"""Power and logarithmic laws through profiles of mean speed."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, ratio
from tideatlas.science.regression import Line, line

VON_KARMAN = 0.41
_FEWEST_LEVELS = 3
_DISC_STRIPS = 24


class Shear(NamedTuple):
    """U ∝ z^`shear_exponent`, and U = (u*/κ) ln(z/z₀) in m/s and m, each with its R²."""

    shear_exponent: Floats
    shear_r2: Floats
    friction_velocity: Floats
    roughness_length: Floats
    log_law_r2: Floats


def fit_shear(speed: Floats, height: Floats, log_layer: Floats) -> Shear:
    """From (column, level) speeds at heights above the bed, with NaN for those to leave out.

    The log law takes the levels up to each column's `log_layer`, or all if that is NaN. It is NaN
    where the speed does not rise with height.
    """
    usable = (speed > 0) & (height > 0)
    log_speed, log_height = (np.log(np.where(usable, each, 1.0)) for each in (speed, height))
    power_law = _line(log_height, log_speed, usable)
    log_law = _line(log_height, speed, usable & ~(height > log_layer[:, None]))
    slope = np.where(log_law.slope > 0, log_law.slope, np.nan)
    return Shear(
        shear_exponent=power_law.slope,
        shear_r2=power_law.correlation**2,
        friction_velocity=VON_KARMAN * slope,
        roughness_length=np.exp(-log_law.intercept / slope),
        log_law_r2=np.where(np.isnan(slope), np.nan, log_law.correlation**2),
    )


def power_law_gain(
    hub: Floats, diameter: float, height: Floats, depth: Floats, exponent: float
) -> Floats:
    """The power-weighted speed through each disc, over a known one, if U ∝ z^`exponent`.

    The known speed is at a `height` above the bed. Where that is NaN, it is the average over the
    water's `depth`. All are metres for each column.
    """
    angles = np.pi * np.arange(1, _DISC_STRIPS + 1) / (_DISC_STRIPS + 1)
    areas = np.sin(angles) ** 2  # Gauss and Chebyshev's weights, which are those of a disc
    z = (hub[:, None] + diameter / 2 * np.cos(angles)).clip(min=0)
    through = np.cbrt(z ** (3 * exponent) @ areas / areas.sum())
    known = np.where(np.isnan(height), depth**exponent / (1 + exponent), height**exponent)
    return ratio(through, known)


def _line(x: Floats, y: Floats, used: Booleans) -> Line:
    used = used & (used.sum(axis=1, keepdims=True) >= _FEWEST_LEVELS)
    x, y = (np.where(used, each, 0).astype(float) for each in (x, y))
    return line(np.stack([each.sum(axis=1) for each in (used, x, y, x * x, x * y, y * y)], axis=1))
