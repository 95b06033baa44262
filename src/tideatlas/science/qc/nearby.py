"""Statistics of the records near each one in time. pandas is slow on short series."""

import numpy as np
import pandas as pd

from tideatlas.science.arrays import Booleans, Floats, Integers, Times

_MOST_SORTED = 100_000  # values of all the windows; with more, pandas's running median is quicker


def median_is_below(time: Times, values: Floats, reach: np.timedelta64, limit: float) -> Booleans:
    """Of the known values within `reach` of each sorted time. False where there are none."""
    first, stop = np.searchsorted(time, time - reach), np.searchsorted(time, time + reach, "right")
    low, high = values < limit, values >= limit
    lows, highs = _counts(low, first, stop), _counts(high, first, stop)
    below = lows > highs
    # Only an even split needs the values themselves: the median is then midway between the halves.
    if len(even := np.flatnonzero((lows == highs) & (lows > 0))):
        edges = np.column_stack([first[even], stop[even]]).ravel()
        lower = np.fmax.reduceat(np.append(np.where(low, values, np.nan), np.nan), edges)
        upper = np.fmin.reduceat(np.append(np.where(high, values, np.nan), np.nan), edges)
        below[even] = (lower[::2] + upper[::2]) / 2 < limit
    return below


def median_nearby(
    time: Times, values: Floats, reach: np.timedelta64, rows: Booleans | slice, fewest: int
) -> Floats:
    """For these rows, the median of the known values in the windows of `share_nearby`.

    It is NaN where a window has under `fewest` of them.
    """
    at = time[rows]
    first, stop = (np.searchsorted(time, edge, "right") for edge in (at - reach, at + reach))
    if len(at) * (width := (stop - first).max(initial=1)) > _MOST_SORTED:
        series = pd.Series(values, pd.DatetimeIndex(time))
        windows = series.rolling(pd.Timedelta(2 * reach), center=True, min_periods=fewest)
        return np.asarray(windows.median())[rows]
    places = first[:, None] + np.arange(width)
    ranked = np.sort(np.where(places < stop[:, None], values.take(places, mode="clip"), np.nan))
    known, row = np.isfinite(ranked).sum(axis=1), np.arange(len(at))
    middle = (ranked[row, (known - 1) // 2].astype(float) + ranked[row, known // 2]) / 2
    return np.where(known >= fewest, middle, np.nan)


def share_nearby(time: Times, chosen: Booleans, reach: np.timedelta64) -> Floats:
    """The share that is chosen, of the records later than `reach` before and up to it after."""
    first, stop = (np.searchsorted(time, edge, "right") for edge in (time - reach, time + reach))
    return _counts(chosen, first, stop) / (stop - first)


def _counts(chosen: Booleans, first: Integers, stop: Integers) -> Integers:
    before = np.concatenate([[0], np.cumsum(chosen)])
    return before[stop] - before[first]
