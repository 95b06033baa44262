"""Averages over a part of the water column."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.compiled import compiled

_UNKNOWN = complex(np.nan, np.nan)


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
    rows, levels = len(values), values.shape[-1]
    columns = math.prod(values.shape[1:-1])
    bounds = np.broadcast_to(bounds, (*values.shape[1:], 2)).reshape(columns, levels, 2)
    low, high = (np.broadcast_to(x, values.shape[:-1]).reshape(rows, columns) for x in (low, high))
    means = _means(values.reshape(rows, columns, levels), bounds, low, high, min_coverage)
    return (means if np.iscomplexobj(values) else means.real).reshape(values.shape[:-1])


@compiled(np.complex64, np.float64, np.float64, np.float64, float)
def _means(
    flow: Complexes, bounds: Floats, low: Floats, high: Floats, min_coverage: float
) -> Complexes:
    means = np.empty(low.shape, np.complex64)
    for row in range(len(flow)):
        for n in range(flow.shape[1]):
            bottom, top = low[row, n], high[row, n]
            east = north = covered = 0.0
            for level in range(flow.shape[2]):
                u, v = flow[row, n, level].real, flow[row, n, level].imag
                overlap = min(bounds[n, level, 1], top) - max(bounds[n, level, 0], bottom)
                if overlap > 0 and np.isfinite(u + v + bounds[n, level, 0] + bounds[n, level, 1]):
                    east, north = east + overlap * u, north + overlap * v
                    covered += overlap
            enough = covered > 0 and covered >= min_coverage * (top - bottom) - 1e-9
            means[row, n] = complex(east / covered, north / covered) if enough else _UNKNOWN
    return means
