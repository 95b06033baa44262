"""Sums over the flood and over the ebb of (time, series) flows. NaN marks a gap.

They are as (flood and ebb, sum, series): of 1, U, U³, U²u and U²v; and last, the highest U. The
flood runs within 90° of each series' `axis`.
"""

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, by_series
from tideatlas.science.compiled import compiled

_TERMS_IN_SINGLE = 1024  # of a sum, before it goes on in double precision


def stream_sums(flow: Complexes, axis: Complexes, smooth: bool) -> Floats:
    """In double precision.

    If `smooth`, a local maximum is raised to the top of the parabola through it and its neighbours.
    """
    series = by_series(flow)
    return _sums(series, np.abs(series) if smooth else series.real[:, :0], axis, smooth)


def quick_stream_sums(parts: Floats, axis: Complexes) -> Floats:
    """Of a flow's `parts`: in single precision, to about 1e-7."""
    axis = np.where(np.isnan(axis), 1, axis)
    sums = _sums_about_axis(parts, axis)
    flux = (np.array([[1], [-1]]) * (sums[:, 2] - sums[:, 3]) + 1j * sums[:, 4]) * axis
    sums[:, 3], sums[:, 4] = flux.real, flux.imag
    return sums


def stream_peaks(parts: Floats, axis: Complexes) -> Floats:
    """The highest U alone, as (flood and ebb, series); 0 where there is no such flow."""
    return np.sqrt(_highest_squares(parts, axis).view(np.float32))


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


@compiled(np.float32, np.complex64)
def _sums_about_axis(parts: Floats, axis: Complexes) -> Floats:
    """For u and v these have how far the flow along the axis falls short of U, and that across it.

    Those are small, so the rounding of the cubes cannot pass for a spread of direction.
    """
    sums, zero, one = np.zeros((2, 6, len(parts))), np.float32(0), np.float32(1)
    speeds = np.empty((2, _TERMS_IN_SINGLE), np.float32)
    bits = speeds.view(np.int32)  # in the same order, and their greatest is found many at a time
    for n in range(len(parts)):
        east, north = axis[n].real, axis[n].imag
        for first in range(0, parts.shape[2], _TERMS_IN_SINGLE):
            last = first + _TERMS_IN_SINGLE
            u, v = parts[n, 0, first:last], parts[n, 1, first:last]
            f0 = f1 = f2 = f3 = f4 = e0 = e1 = e2 = e3 = e4 = zero  # the flood's and the ebb's
            for t in range(len(u)):
                along, across = u[t] * east + v[t] * north, v[t] * east - u[t] * north
                square = along * along + across * across
                size = np.sqrt(square) if square > zero else zero
                sideways = square * across if square > zero else zero
                short = sideways * across / (size + abs(along)) if square > zero else zero
                cube = size * size * size
                flood, ebb = one if along > zero else zero, one if along <= zero else zero
                speeds[0, t], speeds[1, t] = flood * size, ebb * size
                f0, f1, f2 = f0 + flood, f1 + flood * size, f2 + flood * cube
                e0, e1, e2 = e0 + ebb, e1 + ebb * size, e2 + ebb * cube
                f3, f4 = f3 + flood * short, f4 + flood * sideways
                e3, e4 = e3 + ebb * short, e4 + ebb * sideways
            for side, totals in enumerate(((f0, f1, f2, f3, f4), (e0, e1, e2, e3, e4))):
                for at, total in enumerate(totals):
                    sums[side, at, n] += total
                highest = np.int32(0)
                for t in range(len(u)):
                    highest = max(highest, bits[side, t])
                sums[side, 5, n] = max(sums[side, 5, n], np.int32(highest).view(np.float32))
    return sums


@compiled(np.float32, np.complex64)
def _highest_squares(parts: Floats, axis: Complexes) -> Integers:
    """As their bits, for the same reason."""
    highest, zero = np.empty((2, len(parts)), np.int32), np.int32(0)
    for n in range(len(parts)):
        flood, ebb, east, north = zero, zero, axis[n].real, axis[n].imag
        for t in range(parts.shape[2]):
            u, v = parts[n, 0, t], parts[n, 1, t]
            along, bits = u * east + v * north, np.float32(u * u + v * v).view(np.int32)
            flood = max(flood, bits if along > np.float32(0) else zero)
            ebb = max(ebb, bits if along <= np.float32(0) else zero)
        highest[0, n], highest[1, n] = flood, ebb
    return highest
