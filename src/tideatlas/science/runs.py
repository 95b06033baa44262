"""Sums over runs of consecutive rows."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from tideatlas.science.arrays import Complexes, Floats, Integers, components, from_components
from tideatlas.science.compiled import compiled


def run_sums(values: NDArray[Any], starts: Integers) -> NDArray[Any]:
    """As `np.add.reduceat` of (time, series) values, but several times quicker. Flags count 1."""
    if values.dtype == bool:
        values = values.astype(np.float32)
    if (rows := len(values)) == len(starts):
        return values
    if np.iscomplexobj(values):
        parts = np.ascontiguousarray(values).view(values.real.dtype)
        return run_sums(parts, starts).view(values.dtype)
    runs = np.ones(rows, values.dtype), np.arange(rows), np.r_[starts, rows]
    return scipy.sparse.csr_array(runs, shape=(len(starts), rows)) @ values


def run_means(flow: Complexes, starts: Integers) -> tuple[Complexes, Floats]:
    """The mean of the finite values in each run, or NaN; and their number."""
    velocity = components(flow.astype(np.complex64, copy=False))
    means, counts = _run_means(velocity, np.r_[starts, len(flow)])
    return from_components(means), counts


@compiled(np.float32, np.int64)
def _run_means(velocity: Floats, edges: Integers) -> tuple[Floats, Floats]:
    runs, series = len(edges) - 1, velocity.shape[1]
    means, counts = np.empty((runs, series, 2), np.float32), np.empty((runs, series), np.float32)
    for run in range(runs):
        rows = velocity[edges[run] : edges[run + 1]]
        for n in range(series):
            east = north = count = 0.0
            for row in range(len(rows)):
                u, v = rows[row, n, 0], rows[row, n, 1]
                if np.isfinite(u + v):
                    east, north, count = east + u, north + v, count + 1
            share = 1 / count
            means[run, n, 0], means[run, n, 1], counts[run, n] = east * share, north * share, count
    return means, counts
