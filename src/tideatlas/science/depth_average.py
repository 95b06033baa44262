"""Averages over a part of the water column."""

import numpy as np

from tideatlas.science.arrays import Floats, ratio


def depth_average(
    values: Floats,
    bounds: Floats,
    bed: Floats,
    surface: Floats,
    part: tuple[float, float],
    min_coverage: float,
) -> Floats:
    """The mean of each (record, level) profile between two fractions of the way up from the bed.

    `bounds` are the levels' bottoms and tops, and `bed` and `surface` are each record's.
    The mean is NaN where the levels that hold a value cover under `min_coverage` of that part.
    """
    low, high = (bed + fraction * (surface - bed) for fraction in part)
    overlap = (
        np.minimum(bounds[:, 1], high[:, None]) - np.maximum(bounds[:, 0], low[:, None])
    ).clip(min=0)
    overlap = np.where(np.isfinite(values), overlap, 0)
    covered = overlap.sum(axis=1)
    mean = ratio((overlap * np.nan_to_num(values)).sum(axis=1), covered)
    return np.where(covered >= min_coverage * (high - low) - 1e-9, mean, np.nan)
