"""The gaps of (..., time) samples, which NaN marks.

They are usually few, so the work is done on their indices and not by masks over every sample.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers
from tideatlas.science.compiled import compiled


class Gaps(NamedTuple):
    """Runs of NaN within a series: the flat index of each one's `first` sample, and its `size`."""

    first: Integers
    size: Integers


def find_gaps(values: Floats) -> Gaps:
    at = np.flatnonzero(np.isnan(values))
    is_first = np.ones(len(at) + 1, bool)
    is_first[1:-1] = (at[1:] - at[:-1] > 1) | (at[1:] % values.shape[-1] == 0)
    begins = np.flatnonzero(is_first)
    return Gaps(at[begins[:-1]], begins[1:] - begins[:-1])


def fill_gaps(values: Floats, longest: float = np.inf) -> Floats:
    """Straight lines across gaps of up to `longest` samples, and the nearest value at the ends."""
    filled, length = values.copy(), values.shape[-1]
    flat, gaps = filled.reshape(-1), find_gaps(values)
    first, size = (each[gaps.size <= min(longest, length - 1)] for each in gaps)
    stop = first + size
    before = flat[np.where(first % length > 0, first - 1, stop)]
    after = flat[np.where(stop % length > 0, stop, first - 1)]
    gap = np.repeat(np.arange(len(size)), size)
    step = np.arange(len(gap)) - (np.cumsum(size) - size)[gap]
    flat[first[gap] + step] = before[gap] + ((after - before) / (size + 1))[gap] * (step + 1)
    return filled


@compiled(np.float32, np.bool_, np.bool_, np.int64)
def even_series(
    values: Floats, good: Booleans, in_place: Booleans, slots: Integers
) -> tuple[Floats, Integers]:
    """(record, cell, beam) values in their rising `slots`, as (cell, beam, time); and each one's
    count. Those that are not `good`, or whose (record, cell) is not `in_place`, are gaps.
    """
    records, cells, beams = values.shape
    series = np.full((cells, beams, slots[-1] + 1), np.nan, np.float32)
    counts = np.zeros((cells, beams), np.int64)
    for cell in range(cells):
        for beam in range(beams):
            own, count = series[cell, beam], 0
            for record in range(records):
                if good[record, cell, beam] & in_place[record, cell]:
                    own[slots[record]] = values[record, cell, beam]
                    count += 1
            counts[cell, beam] = count
    return series, counts


def replaced(values: Floats, where: Booleans, by: float) -> Floats:
    """As `np.where` would give, but several times as fast where few are replaced."""
    result = values.copy()
    np.copyto(result, by, where=where)
    return result


def count(flags: Booleans) -> Integers:
    """How many are true along the last axis. Packed in bytes, they sum far faster."""
    return np.bitwise_count(np.packbits(flags, axis=-1)).sum(axis=-1, dtype=int)
