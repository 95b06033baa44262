"""Percentiles over time of (time, series) values. NaN marks a gap."""

import numpy as np

from tideatlas.science.arrays import Floats, Integers
from tideatlas.science.compiled import compiled

_MANY_ROWS = 1500
_SAMPLE_STEP = 29


def finite_percentile(values: Floats, percent: float) -> Floats:
    """Each series' percentile, as from `np.nanpercentile` but quicker; NaN for an empty one.

    In a long series, a floor that is guessed from a few values leaves few to sort above it.
    """
    if not values.size:
        return np.full(values.shape[1], np.nan)
    if len(values) < _MANY_ROWS or values.dtype != np.float32:
        return _of_the_highest(values.T.copy(), 0, percent)
    sample = values[::_SAMPLE_STEP]
    floor = _of_the_highest(sample.T.copy(), 0, max(percent - 100 / np.sqrt(len(sample)), 0))
    found = _of_the_highest(*_from_floor(values, floor), percent)
    missed = np.flatnonzero(np.isnan(found))
    found[missed] = _of_the_highest(values.T[missed], 0, percent)
    return found


def _of_the_highest(highest: Floats, lower: Integers | int, percent: float) -> Floats:
    """From each series' row of its `highest` values, which this sorts, and how many are `lower`.

    It is NaN where it lies among those.
    """
    highest.sort(axis=1)
    last = (np.count_nonzero(highest == highest, axis=1) - 1).clip(min=0)
    below, fraction = np.divmod((last + lower) * percent / 100, 1)
    rank = below.astype(int) - lower
    low, high = (highest[np.arange(len(rank)), at.clip(0, last)] for at in (rank, rank + 1))
    return np.where(rank < 0, np.nan, low + fraction * (high - low))


@compiled(np.float32, np.float32)
def _from_floor(values: Floats, floor: Floats) -> tuple[Floats, Integers]:
    """Each series' values that reach its floor, as a row padded with NaN; and how many do not."""
    lower, higher = np.zeros(len(floor), np.int32), np.zeros(len(floor), np.int32)
    for t in range(len(values)):
        for n in range(len(floor)):
            lower[n] += values[t, n] < floor[n]
            higher[n] += values[t, n] >= floor[n]
    highest = np.empty((len(floor), higher.max() + 1), np.float32)
    places = np.zeros(len(floor), np.uint32)
    for t in range(len(values)):
        for n in range(len(floor)):
            highest[n, places[n]] = values[t, n]
            places[n] += values[t, n] >= floor[n]
    for n in range(len(floor)):
        highest[n, places[n] :] = np.nan
    return highest, lower
