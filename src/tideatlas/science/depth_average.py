"""Averages over a part of the water column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.science.arrays import Floats


def depth_average(
    values: NDArray[Any],
    bounds: Floats,
    bed: Floats,
    surface: Floats,
    part: tuple[float, float],
    min_coverage: float,
) -> NDArray[Any]:
    """The mean of each (record, level) profile between two fractions of the way up from the bed.

    `bounds` are the levels' bottoms and tops, and `bed` and `surface` are each record's. There may
    be an axis of columns before the levels.
    The mean is NaN where the levels that hold a value cover under `min_coverage` of that part.
    """
    low, high = (bed + fraction * (surface - bed) for fraction in part)
    overlap = np.minimum(bounds[..., 1], high[..., None])
    overlap -= np.maximum(bounds[..., 0], low[..., None])
    known = np.isfinite(values) & (overlap > 0)
    overlap = np.where(known, overlap, 0)
    covered = np.einsum("...l->...", overlap)
    total = np.einsum("...l,...l->...", overlap, np.where(known, values, 0))
    enough = (covered >= min_coverage * (high - low) - 1e-9) & (covered > 0)
    return total * (1 / np.where(enough, covered, np.nan))
