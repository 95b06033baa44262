"""Percentiles over time of (time, series) values. NaN marks a gap."""

import numpy as np

from tideatlas.science.arrays import Floats, Integers, by_series
from tideatlas.science.compiled import compiled

_GAP = np.int32(2**31 - 1)
_INFINITY = np.float32(np.inf).view(np.int32)


def finite_percentile(values: Floats, percent: float) -> Floats:
    """Each series' percentile, as from `np.nanpercentile` but quicker; NaN for an empty one."""
    if not values.size:
        return np.full(values.shape[1], np.nan)
    if values.dtype == np.float32:
        bits, place = _ranked(by_series(values).view(np.int32), percent)
        low, high = bits.view(np.float32)
    else:
        last = (np.count_nonzero(values == values, axis=0) - 1).clip(min=0)
        place, ordered = last * percent / 100, np.sort(by_series(values))
        ranks = place.astype(int), np.minimum(place.astype(int) + 1, last)
        low, high = (ordered[np.arange(len(last)), rank] for rank in ranks)
    return low + place % 1 * (high - low)


@compiled(np.int32, float)
def _ranked(bits: Integers, percent: float) -> tuple[Integers, Floats]:
    """From (series, time) floats as bits: those either side of a percentile, and its rank.

    A level is sought that parts the two. Counting the values under it is far quicker than sorting.
    """
    found, places = np.empty((2, len(bits)), np.int32), np.empty(len(bits))
    keys, lowest = np.empty(bits.shape[1], np.int32), np.int32(-_GAP)
    for n in range(len(bits)):
        least, most, known = _GAP, lowest, np.int32(0)
        for t in range(len(keys)):  # whole numbers in the floats' order, with the gaps last
            size = np.int32(bits[n, t] & _GAP)
            key = _GAP if size > _INFINITY else np.int32(-size) if bits[n, t] < 0 else size
            keys[t], known = key, np.int32(known + (key != _GAP))
            least, most = min(least, key), max(most, lowest if key == _GAP else key)
        last = max(int(known) - 1, 0)
        places[n], low, high = last * percent / 100, np.int64(least), np.int64(most)
        rank, count, level = int(places[n]), np.int32(0), most
        too_few, too_many, steps = np.int32(0), known, 1
        while count != rank + 1 and low <= high:
            # Where the counts so far put it; or now and then the middle, in case they mislead.
            share = float((rank + 1 - too_few) / (too_many - too_few + 1)) if steps % 4 else 0.5
            level, count = np.int32(low + np.int64(share * (high - low))), np.int32(0)
            for t in range(len(keys)):
                count = np.int32(count + (keys[t] <= level))
            if count > rank:
                high, too_many = np.int64(level) - 1, count
            else:
                low, too_few = np.int64(level) + 1, count
            steps += 1
        under, over = lowest, _GAP
        for t in range(len(keys)):
            under = max(under, keys[t] if keys[t] <= level else lowest)
            over = min(over, keys[t] if keys[t] > level else _GAP)
        for at in range(2):
            key = under if min(rank + at, last) < count else over
            found[at, n] = key if key >= 0 else -key - _GAP - 1
    return found, places
