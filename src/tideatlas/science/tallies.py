"""Means and counts over time of (time, series) values, each in one pass. NaN marks a gap."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, components, ratio
from tideatlas.science.compiled import compiled

_ROWS_IN_CACHE = 256


class FlowMeans(NamedTuple):
    """Of z = east + i north: z, z², |z|² and |z|³. They are NaN for a series with no sample."""

    flow: Complexes
    square: Complexes
    speed_squared: Floats
    speed_cubed: Floats


def flow_means(flow: Complexes) -> FlowMeans:
    count, *sums = _power_sums(components(flow.astype(np.complex64, copy=False)))
    u, v, uu, vv, uv, cubes = ratio(np.array(sums), count)
    return FlowMeans(u + 1j * v, uu - vv + 2j * uv, uu + vv, cubes)


@compiled(np.float32)
def _power_sums(velocity: Floats) -> Floats:
    sums = np.zeros((7, velocity.shape[1]))
    east, north = np.empty(_ROWS_IN_CACHE), np.empty(_ROWS_IN_CACHE)
    for first in range(0, len(velocity), _ROWS_IN_CACHE):
        part = velocity[first : first + _ROWS_IN_CACHE]
        for n in range(velocity.shape[1]):
            # Laid end to end, without their gaps, they can be summed many at a time.
            count = 0
            for row in range(len(part)):
                east[count], north[count] = part[row, n, 0], part[row, n, 1]
                count += np.isfinite(part[row, n, 0] + part[row, n, 1])
            u = v = uu = vv = uv = cubes = 0.0
            for row in range(count):
                x, y = east[row], north[row]
                u, v, uu, vv, uv = u + x, v + y, uu + x * x, vv + y * y, uv + x * y
                cubes += (x * x + y * y) * np.sqrt(x * x + y * y)
            for at, each in enumerate((np.float64(count), u, v, uu, vv, uv, cubes)):
                sums[at, n] += each
    return sums


def class_shares(position: Floats, classes: int) -> Floats:
    """As (series, class): the share of the positions from each whole number up to the next.

    Those beyond either end count in the class at that end.
    """
    counts = _class_counts(position, classes)
    return ratio(counts, counts.sum(axis=1, keepdims=True))


@compiled(np.float32, int)
def _class_counts(position: Floats, classes: int) -> Integers:
    counts = np.zeros((position.shape[1], classes), np.int32)
    for row in range(len(position)):
        for n in range(position.shape[1]):
            if not np.isnan(position[row, n]):
                counts[n, int(min(max(position[row, n], 0.0), classes - 1.0))] += 1
    return counts
