"""Means and counts over time of (time, series) values, each in one pass. NaN marks a gap."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, ratio
from tideatlas.science.compiled import compiled

_LANES = 256


class FlowMeans(NamedTuple):
    """Of z = east + i north: z, z², |z|² and |z|³. They are NaN for a series with no sample."""

    flow: Complexes
    square: Complexes
    speed_squared: Floats
    speed_cubed: Floats


def flow_means(flow: Complexes) -> FlowMeans:
    count, *sums = _power_sums(np.ascontiguousarray(flow, np.complex64).view(np.float32))
    u, v, uu, vv, uv, cubes = ratio(np.array(sums), count)
    return FlowMeans(u + 1j * v, uu - vv + 2j * uv, uu + vv, cubes)


@compiled(np.float32)
def _power_sums(velocity: Floats) -> Floats:
    """`velocity` is (time, 2 × series): each one's east, and then its north."""
    sums, zero = np.zeros((7, velocity.shape[1] // 2)), np.float32(0)
    for first in range(0, sums.shape[1], _LANES):
        # With no branch, and sums a fixed way apart, several series are taken at a time.
        own, width = np.zeros(7 * _LANES), min(_LANES, sums.shape[1] - first)
        for t in range(len(velocity)):
            row = velocity[t, 2 * first :]
            for n in range(width):
                east, north = row[2 * n], row[2 * n + 1]
                valid = abs(east + north) < np.float32(np.inf)
                east, north = east if valid else zero, north if valid else zero
                u, v = np.float64(east), np.float64(north)
                own[n] += 1.0 if valid else 0.0
                own[n + _LANES] += u
                own[n + 2 * _LANES] += v
                own[n + 3 * _LANES] += u * u
                own[n + 4 * _LANES] += v * v
                own[n + 5 * _LANES] += u * v
                own[n + 6 * _LANES] += (u * u + v * v) * np.sqrt(u * u + v * v)
        for at in range(7):
            for n in range(width):
                sums[at, first + n] = own[n + at * _LANES]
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
