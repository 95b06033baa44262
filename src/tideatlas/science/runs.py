"""Sums over runs of consecutive rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers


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
    return csr_array(runs, shape=(len(starts), rows)) @ values


def run_means(flow: Complexes, known: Booleans, starts: Integers) -> tuple[Complexes, Floats]:
    """The mean of the `known` values in each run, or NaN; and their number."""
    count = run_sums(known, starts)
    return run_sums(np.where(known, flow, 0), starts) * (1 / np.where(count, count, np.nan)), count
