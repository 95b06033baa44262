"""Spikes in (series, time) samples. NaN marks a gap."""

import numpy as np
from scipy.special import chdtri

from tideatlas.science.arrays import Booleans, Floats, ratio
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
    known, length, value = ~np.isnan(values), values.shape[1], fill_gaps(values)
    value -= value.mean(axis=1, keepdims=True)
    padded = np.concatenate([value[:, 1:2], value, value[:, -2:-1]], axis=1)
    slope = padded[:, 2:] - padded[:, :-2]
    bend = padded[:, 2:] + padded[:, :-2] - 2 * value
    tilt = ratio(np.vecdot(value, bend), np.vecdot(value, value))
    weight, samples = known.astype(values.dtype), count(known)

    def squared_score(each: Floats) -> Floats:
        score = np.abs(each)
        deviation = np.sqrt(np.pi / 2) * np.vecdot(score, weight) / samples.clip(min=1)
        score *= (1 / np.where(deviation > 0, deviation, np.inf)).astype(score.dtype)[:, None]
        return np.square(score, out=score)

    own, limit = squared_score(value), float(chdtri(3, 1 / length))
    outside = known & (
        own + squared_score(slope) + squared_score(bend - tilt[:, None] * value) > limit
    )
    # A spike throws its neighbours out too, but bends the series most at itself.
    row, at = np.divmod(np.flatnonzero(outside & (own <= limit)), length)
    before, after = (np.abs(bend[row, (at + step).clip(0, length - 1)]) for step in (-1, 1))
    outside[row, at] = np.abs(bend[row, at]) >= np.maximum(before, after)
    return outside
