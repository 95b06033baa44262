"""Power and logarithmic laws through profiles of mean speed."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.regression import Line, line

VON_KARMAN = 0.41
_FEWEST_LEVELS = 3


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


def _line(x: Floats, y: Floats, used: Booleans) -> Line:
    used = used & (used.sum(axis=1, keepdims=True) >= _FEWEST_LEVELS)
    x, y = (np.where(used, each, 0).astype(float) for each in (x, y))
    return line(np.stack([each.sum(axis=1) for each in (used, x, y, x * x, x * y, y * y)], axis=1))
