"""Averages over a part of the water column."""

import numpy as np

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.compiled import compiled

_UNKNOWN = complex(np.nan, np.nan)


def with_depth_average(
    u: Floats,
    v: Floats,
    bounds: Floats,
    bed: Floats,
    surface: Floats,
    part: tuple[float, float],
    min_coverage: float,
) -> Complexes:
    """(record, column, level) velocities as east + i north, with each profile's mean as one more
    level. That is the mean between two fractions of the way up from the bed.

    `bounds` are each column's levels' bottoms and tops. `bed` and `surface` are (record, column).
    The mean is NaN where the levels that hold a value cover under `min_coverage` of that part.
    """
    low, high = (np.broadcast_to(bed + share * (surface - bed), u.shape[:2]) for share in part)
    return _with_means(u, v, np.broadcast_to(bounds, (*u.shape[1:], 2)), low, high, min_coverage)


@compiled(np.float32, np.float32, np.float64, np.float64, np.float64, float)
def _with_means(
    u: Floats, v: Floats, bounds: Floats, low: Floats, high: Floats, min_coverage: float
) -> Complexes:
    rows, columns, levels = u.shape
    flow = np.empty((rows, columns, levels + 1), np.complex64)
    for row in range(rows):
        for n in range(columns):
            bottom, top = low[row, n], high[row, n]
            east = north = covered = 0.0
            for level in range(levels):
                x, y = u[row, n, level], v[row, n, level]
                flow[row, n, level] = complex(x, y)
                overlap = min(bounds[n, level, 1], top) - max(bounds[n, level, 0], bottom)
                if overlap > 0 and np.isfinite(x + y + bounds[n, level, 0] + bounds[n, level, 1]):
                    east, north = east + overlap * x, north + overlap * y
                    covered += overlap
            enough = covered > 0 and covered >= min_coverage * (top - bottom) - 1e-9
            flow[row, n, levels] = complex(east / covered, north / covered) if enough else _UNKNOWN
    return flow
