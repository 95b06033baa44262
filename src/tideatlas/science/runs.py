"""Sums over runs of consecutive rows."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from tideatlas.science.arrays import Complexes, Floats, Integers, by_series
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
    means, counts = _run_means(by_series(flow), np.r_[starts, len(flow)])
    return means.T, counts.T


@compiled(np.complex64, np.uint64)
def _run_means(flow: Complexes, edges: Integers) -> tuple[Complexes, Floats]:
    shape = len(flow), len(edges) - 1
    means, counts = np.empty(shape, np.complex64), np.empty(shape, np.float32)
    for n in range(len(flow)):
        for run in range(len(edges) - 1):
            east = north = count = 0.0
            for t in range(edges[run], edges[run + 1]):
                u, v = flow[n, t].real, flow[n, t].imag
                if np.isfinite(u + v):
                    east, north, count = east + u, north + v, count + 1
            share = 1 / count
            means[n, run], counts[n, run] = complex(east * share, north * share), count
    return means, counts
