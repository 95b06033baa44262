"""Means and counts over time of (time, series) values, each in one pass. NaN marks a gap."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, ratio
from tideatlas.science.compiled import compiled

_LANES = 208
_ROWS_IN_SINGLE = 128  # that are summed in single precision, before they join the total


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


def stream_sums(flow: Complexes, axis: Complexes) -> Floats:
    """As (way, sum, series), for the samples that run along each series' `axis` and for the rest.

    The sums are of 1, U, U³, U²u and U²v, where U is the speed. Last is the highest U.
    """
    velocity = np.ascontiguousarray(flow, np.complex64).view(np.float32)
    axis = np.where(np.isnan(axis), 1, axis)
    sums = _stream_sums(velocity, axis.real, axis.imag).reshape(2, 6, -1)
    flux = ((sums[:, 2] - sums[:, 3]) * [[1], [-1]] + 1j * sums[:, 4]) * axis
    sums[:, 3], sums[:, 4] = flux.real, flux.imag
    return sums


@compiled(np.float32, np.float32, np.float32)
def _stream_sums(velocity: Floats, axis_east: Floats, axis_north: Floats) -> Floats:
    """As `_power_sums` goes. The flux is summed as what it lacks along the axis, and as its part
    across it, so that single precision can still show a narrow spread of directions.
    """
    sums, zero, one = np.zeros((12, len(axis_east))), np.float32(0), np.float32(1)
    for first in range(0, sums.shape[1], _LANES):
        width = min(_LANES, sums.shape[1] - first)
        for start in range(0, len(velocity), _ROWS_IN_SINGLE):
            own = np.zeros(14 * _LANES, np.float32)
            for n in range(width):
                own[n + 12 * _LANES], own[n + 13 * _LANES] = (
                    axis_east[first + n],
                    axis_north[first + n],
                )
            for t in range(start, min(start + _ROWS_IN_SINGLE, len(velocity))):
                row = velocity[t, 2 * first :]
                for n in range(width):
                    u, v = row[2 * n], row[2 * n + 1]
                    valid = abs(u + v) < np.float32(np.inf)
                    u, v = u if valid else zero, v if valid else zero
                    east, north = own[n + 12 * _LANES], own[n + 13 * _LANES]
                    along, across = u * east + v * north, v * east - u * north
                    speed = np.sqrt(along * along + across * across)
                    for way in range(2):
                        chosen = one if valid & ((along > zero) == (way == 0)) else zero
                        at, part = n + 6 * _LANES * way, chosen * speed
                        own[at] += chosen
                        own[at + _LANES] += part
                        own[at + 2 * _LANES] += part * part * speed
                        own[at + 3 * _LANES] += part * part * (speed - abs(along))
                        own[at + 4 * _LANES] += part * part * across
                        own[at + 5 * _LANES] = np.fmax(own[at + 5 * _LANES], part)
            for at in range(12):
                for n in range(width):
                    before, new = sums[at, first + n], own[n + at * _LANES]
                    sums[at, first + n] = max(before, new) if at % 6 == 5 else before + new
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
