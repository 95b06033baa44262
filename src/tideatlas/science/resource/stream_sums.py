"""Sums over the flood and over the ebb of (time, series) flows. NaN marks a gap.

They are as (flood and ebb, sum, series): of 1, U, U³, U²u and U²v; and last, the highest U. The
flood runs within 90° of each series' `axis`.
"""

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, by_series
from tideatlas.science.compiled import compiled

_TERMS_IN_SINGLE = 1024  # of a sum, before it goes on in double precision


def stream_sums(flow: Complexes, axis: Complexes, smooth: bool) -> Floats:
    """In double precision.

    If `smooth`, a local maximum is raised to the top of the parabola through it and its neighbours.
    """
    series = by_series(flow)
    return _sums(series, np.abs(series) if smooth else series.real[:, :0], axis, smooth)


def quick_stream_sums(flow: Complexes, axis: Complexes) -> Floats:
    """To about 1e-7, in a quarter of the time."""
    axis = np.nan_to_num(axis, nan=1)
    sums = _sums_about_axis(by_series(flow), axis)
    flux = (np.array([[1], [-1]]) * (sums[:, 2] - sums[:, 3]) + 1j * sums[:, 4]) * axis
    sums[:, 3], sums[:, 4] = flux.real, flux.imag
    return sums


@compiled(np.complex64, np.float32, np.complex128, int)
def _sums(flow: Complexes, speed: Floats, axis: Complexes, smooth: bool) -> Floats:
    sums = np.zeros((2, 6, len(flow)))
    for n in range(len(flow)):
        for t in range(flow.shape[1]):
            u, v = np.float64(flow[n, t].real), np.float64(flow[n, t].imag)
            top = np.sqrt(u * u + v * v)
            if not top < np.inf:
                continue
            side = 0 if u * axis[n].real + v * axis[n].imag > 0 else 1
            sums[side, 0, n] += 1
            sums[side, 1, n] += top
            sums[side, 2, n] += top * top * top
            sums[side, 3, n] += top * top * u
            sums[side, 4, n] += top * top * v
            if smooth and 0 < t < flow.shape[1] - 1:
                rise, fall = speed[n, t] - speed[n, t - 1], speed[n, t] - speed[n, t + 1]
                if rise >= 0 and fall > 0:
                    top += (rise - fall) ** 2 / (8 * (rise + fall))
            sums[side, 5, n] = max(sums[side, 5, n], top)
    return sums


@compiled(np.complex64, np.complex64)
def _sums_about_axis(flow: Complexes, axis: Complexes) -> Floats:
    """For u and v these have how far the flow along the axis falls short of U, and that across it.

    Those are small, so the rounding of the cubes cannot pass for a spread of direction.
    """
    sums, zero, one = np.zeros((2, 6, len(flow))), np.float32(0), np.float32(1)
    along, across, speed, short = np.empty((4, _TERMS_IN_SINGLE), np.float32)
    bits = speed.view(np.int32)  # in the same order, and their greatest is found many at a time
    for n in range(len(flow)):
        east, north = axis[n].real, axis[n].imag
        for first in range(0, flow.shape[1], _TERMS_IN_SINGLE):
            part = flow[n, first : first + _TERMS_IN_SINGLE]
            for t in range(len(part)):
                x = part[t].real * east + part[t].imag * north
                y = part[t].imag * east - part[t].real * north
                along[t], across[t], speed[t] = x, y, (size := np.sqrt(x * x + y * y))
                short[t] = y * y / (size + abs(x)) if size > 0 else zero
            for side in range(2):
                count = speeds = shortfall = sideways = zero
                cubes, highest = 0.0, np.int32(0)
                for t in range(len(part)):
                    ours = ((along[t] > zero) != (side == 1)) & (speed[t] < np.float32(np.inf))
                    size, square = (speed[t], speed[t] * speed[t]) if ours else (zero, zero)
                    count += one if ours else zero
                    speeds, cubes = speeds + size, cubes + np.float64(square * size)
                    shortfall += square * short[t] if ours else zero
                    sideways += square * across[t] if ours else zero
                    highest = max(highest, bits[t] if ours else np.int32(0))
                for at, total in ((0, count), (1, speeds), (3, shortfall), (4, sideways)):
                    sums[side, at, n] += total
                sums[side, 2, n] += cubes
                sums[side, 5, n] = max(sums[side, 5, n], np.int32(highest).view(np.float32))
    return sums
