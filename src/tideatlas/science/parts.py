"""Flows as *parts*: (series, 2, time) east and north in m/s, in single precision.

A prediction comes out of its matrix product so, and the loops over its many times are quickest so.
"""

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, by_series
from tideatlas.science.compiled import compiled


def parts_of(flow: Complexes) -> Floats:
    """From (time, series) east + i north."""
    return _parted(by_series(flow))


def paired(parts: Floats) -> Complexes:
    """As (series, time) east + i north. That takes the memory of the parts, and overwrites them."""
    parts = np.ascontiguousarray(parts, np.float32)
    flow = parts.reshape(len(parts), 2 * parts.shape[2])
    _interleave(flow)
    return flow.view(np.complex64)


@compiled(np.complex64)
def _parted(flow: Complexes) -> Floats:
    parts = np.empty((len(flow), 2, flow.shape[1]), np.float32)
    for n in range(len(flow)):
        for t in range(flow.shape[1]):
            parts[n, 0, t], parts[n, 1, t] = flow[n, t].real, flow[n, t].imag
    return parts


@compiled(np.float32)
def _interleave(halves: Floats) -> None:
    count = halves.shape[1] // 2
    east, north = np.empty(count, np.float32), np.empty(count, np.float32)
    for n in range(len(halves)):
        row, later = halves[n], halves[n, count:]
        for t in range(count):
            east[t], north[t] = row[t], later[t]
        for t in range(count):
            row[2 * t], row[2 * t + 1] = east[t], north[t]
