"""Means and counts over time of (time, series) values, each in one pass. NaN marks a gap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, by_series, ratio
from tideatlas.science.compiled import Precision, compiled, compiled_in_each_precision

_TERMS_AT_ONCE = 1024  # of a sum, before it goes on in double precision


class FlowMeans(NamedTuple):
    """Of z = east + i north: z, z², |z|² and |z|³. They are NaN for a series with no sample."""

    flow: Complexes
    square: Complexes
    speed_squared: Floats
    speed_cubed: Floats

    @classmethod
    def of_sums(cls, sums: Floats, count: Floats) -> "FlowMeans":
        """From those of u, v, u², v², uv and |z|³, as (sum, series)."""
        u, v, uu, vv, uv, cubes = ratio(sums, count)
        return cls(u + 1j * v, uu - vv + 2j * uv, uu + vv, cubes)


def flow_means(flow: Complexes, precision: Precision = np.float64) -> FlowMeans:
    """In single precision they are twice as quick, and right to about 1e-7 of the flow's size."""
    sums = _POWER_SUMS[precision](by_series(flow))
    return FlowMeans.of_sums(sums[1:], sums[0])


def predicted_means(parts: Floats, weights: Floats) -> tuple[FlowMeans, Floats]:
    """The means of `parts` that have no gaps, in single precision.

    Second are the sums of |z|³ times each row of (4, time) `weights`, as (row, series).
    """
    sums = _weighted_sums(parts, weights)
    return FlowMeans.of_sums(sums[:6], np.array(parts.shape[2])), sums[6:]


@compiled(np.float32, np.float32)
def _weighted_sums(parts: Floats, weights: Floats) -> Floats:
    sums = np.empty((10, len(parts)))
    for n in range(len(parts)):
        su = sv = uu = vv = uv = cubes = a = b = c = d = np.float32(0)
        for t in range(parts.shape[2]):
            u, v = parts[n, 0, t], parts[n, 1, t]
            cube = (u * u + v * v) * np.sqrt(u * u + v * v)
            su, sv, uu, vv, uv = su + u, sv + v, uu + u * u, vv + v * v, uv + u * v
            cubes, a, b = cubes + cube, a + cube * weights[0, t], b + cube * weights[1, t]
            c, d = c + cube * weights[2, t], d + cube * weights[3, t]
        for at, total in enumerate((su, sv, uu, vv, uv, cubes, a, b, c, d)):
            sums[at, n] = total
    return sums


def _power_sums_in(precision: Precision) -> Callable[[Complexes], Floats]:
    def loop(flow: Complexes) -> Floats:
        sums, zero = np.zeros((7, len(flow))), np.float32(0)
        for n in range(len(flow)):
            for first in range(0, flow.shape[1], _TERMS_AT_ONCE):
                count = su = sv = uu = vv = uv = cubes = precision(0)
                own = flow[n, first : first + _TERMS_AT_ONCE]
                for t in range(len(own)):
                    east, north = own[t].real, own[t].imag
                    valid = abs(east + north) < np.float32(np.inf)
                    u, v = precision(east if valid else zero), precision(north if valid else zero)
                    count, su, sv = count + precision(1 if valid else 0), su + u, sv + v
                    uu, vv, uv = uu + u * u, vv + v * v, uv + u * v
                    cubes += (u * u + v * v) * np.sqrt(u * u + v * v)
                for at, total in enumerate((count, su, sv, uu, vv, uv, cubes)):
                    sums[at, n] += total
        return sums

    return loop


_POWER_SUMS = compiled_in_each_precision(_power_sums_in, np.complex64)


def speeds_of(flow: Complexes, cubed: bool = False) -> Floats:
    """As `np.abs`, or its cube, in single precision but several times quicker."""
    return _speeds(by_series(flow), cubed).T


@compiled(np.complex64, int)
def _speeds(flow: Complexes, cubed: bool) -> Floats:
    speeds = np.empty(flow.shape, np.float32)
    for n in range(len(flow)):
        for t in range(flow.shape[1]):
            square = flow[n, t].real * flow[n, t].real + flow[n, t].imag * flow[n, t].imag
            speeds[n, t] = np.sqrt(square) * (square if cubed else np.float32(1))
    return speeds


def class_shares(values: Floats, classes: int, classes_per_unit: float = 1.0) -> Floats:
    """As (series, class): the share of the values in each even step up from 0.

    Those beyond either end count in the class at that end.
    """
    counts = _class_counts(by_series(values), classes, classes_per_unit)[:, :-1]
    return ratio(counts, counts.sum(axis=1, keepdims=True))


@compiled(np.float32, int, float)
def _class_counts(values: Floats, classes: int, classes_per_unit: float) -> Integers:
    """One more class holds the gaps."""
    counts, labels = np.zeros((len(values), classes + 1), np.int32), np.empty(values.shape[1], "u4")
    zero, last, scale = np.float32(0), np.float32(classes - 1), np.float32(classes_per_unit)
    for n in range(len(values)):
        for t in range(len(labels)):
            place = values[n, t] * scale
            within = zero if place < zero else last if place > last else place
            labels[t] = np.int32(within if place == place else np.float32(classes))
        for t in range(len(labels)):
            counts[n, labels[t]] += 1
    return counts
