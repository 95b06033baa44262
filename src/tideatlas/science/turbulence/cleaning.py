"""Spikes in (series, time) samples. NaN marks a gap."""

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.compiled import compiled
from tideatlas.science.turbulence.gaps import count, fill_gaps, replaced

_MOST_PASSES = 4
_FEW = 0.005  # so few spikes in a pass cannot have hidden others
_VALUES_IN_CACHE = 150_000


def find_spikes(values: Floats) -> Booleans:
    """Samples outside an ellipsoid in the space of the value and its first two differences.

    This is Goring and Nikora's phase-space method. The axes come from mean absolute deviations,
    which spikes inflate little, and normal data leave about one sample outside.
    """
    found, length = np.zeros(values.shape, bool), values.shape[1]
    rows, at_once = np.flatnonzero(~np.isnan(values).all(axis=1)), _VALUES_IN_CACHE // length + 1
    for _ in range(_MOST_PASSES if length > 4 else 0):
        before = count(found)[rows]
        for start in range(0, len(rows), at_once):
            some = rows[start : start + at_once]
            found[some] |= _outside(replaced(values[some], found[some], np.nan))
        if not len(rows := rows[(count(found)[rows] - before) / length > _FEW]):
            break
    return found


def _outside(values: Floats) -> Booleans:
    return _beyond(values, fill_gaps(values), scipy.special.chdtri(3, 1 / values.shape[1]))


@compiled(np.float32, np.float32, float)
def _beyond(values: Floats, filled: Floats, limit: float) -> Booleans:
    """Measured samples whose squared distance, on the ellipsoid's axes, is over the `limit`."""
    outside, length = np.zeros(values.shape, np.bool_), values.shape[1]
    axes, scores = np.empty((3, length), np.float32), np.empty(length, np.float32)
    value, slope, across = axes[0], axes[1], axes[2]
    bend, weights = np.empty(length, np.float32), np.empty(3, np.float32)
    for series in range(len(values)):
        own, whole = values[series], filled[series]
        total = np.float32(0)
        for n in range(length):
            total += whole[n]
        mean = total / np.float32(length)
        for n in range(length):
            value[n] = whole[n] - mean
        for n in range(length - 2):
            slope[n + 1] = value[n + 2] - value[n]
            bend[n + 1] = value[n + 2] + value[n] - value[n + 1] - value[n + 1]
        slope[0], bend[0] = 0, 2 * (value[1] - value[0])
        slope[-1], bend[-1] = 0, 2 * (value[-2] - value[-1])
        product = square = np.float32(0)
        for n in range(length):
            product += value[n] * bend[n]
            square += value[n] * value[n]
        tilt = product / square
        for n in range(length):
            across[n] = bend[n] - tilt * value[n]
        for axis in range(3):
            along, size, samples = axes[axis], np.float32(0), np.float32(0)
            for n in range(length):
                size += np.float32(0) if np.isnan(own[n]) else abs(along[n])
                samples += np.float32(0) if np.isnan(own[n]) else np.float32(1)
            weights[axis] = 2 / np.pi * (samples / size) ** 2 if size > 0 else 0
        first, second, third = weights[0], weights[1], weights[2]
        for n in range(length):
            scores[n] = first * value[n] ** 2 + second * slope[n] ** 2 + third * across[n] ** 2
        for n in range(length):
            if scores[n] > limit and not np.isnan(own[n]):
                # A spike throws its neighbours out too, but bends the series most at itself.
                beside = max(abs(bend[max(n - 1, 0)]), abs(bend[min(n + 1, length - 1)]))
                outside[series, n] = first * value[n] ** 2 > limit or abs(bend[n]) >= beside
    return outside
