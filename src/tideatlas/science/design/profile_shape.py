"""How the mean flow's speed and direction change with height, sample by sample."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, ratio


class Gradients(NamedTuple):
    """`speed` is the mean's in m/s, `shear` is in s⁻¹, and `veer` in degrees clockwise for each
    metre upward. `direction` is the mean flow as east + i north.
    """

    direction: Complexes
    speed: Floats
    shear: Floats
    veer: Floats


def gradients(flow: Complexes, heights: Floats, weights: Floats) -> Gradients:
    """Straight lines through a (time, level) flow, as (time, span), by (span, level) weights.

    A span needs values for three quarters of its weight, at two levels or more.
    """
    known, weights = np.isfinite(flow), weights.T.astype(np.float32)
    flow, rise = (
        np.where(known, flow, 0),
        heights[:, None] - ratio(heights @ weights, weights.sum(0)),
    )
    rise = np.nan_to_num(rise).astype(np.float32)
    total, first, second = (known @ (weights * rise**power) for power in range(3))
    spread = second - ratio(first**2, total)
    spread = np.where(
        (total >= 0.75 * weights.sum(axis=0)) & (spread > 1e-4 * second), spread, np.nan
    )

    def line(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = ratio(values @ weights, total)
        return mean, ratio(values @ (weights * rise) - mean * first, spread)

    (mean, change), (speed, shear) = line(flow), line(np.abs(flow))
    return Gradients(mean, speed, shear, -np.degrees(ratio(change, mean).imag))
