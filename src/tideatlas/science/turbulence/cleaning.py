"""Spikes out of (series, time) samples, and short gaps bridged. NaN marks a gap."""

import numpy as np
from scipy.special import chdtri

from tideatlas.science.arrays import Booleans, Floats, ratio

_MOST_PASSES = 4
_FEW = 0.005  # so few spikes in a pass cannot have hidden others


def fill_gaps(values: Floats, longest: float = np.inf) -> Floats:
    """Straight lines across gaps of up to `longest` samples, and the nearest value at the ends."""
    filled, length = values.copy(), values.shape[1]
    flat = filled.reshape(-1)
    gaps = np.flatnonzero(np.isnan(flat))
    if not len(gaps):
        return filled
    begins = np.r_[True, np.diff(gaps) > 1] | (gaps % length == 0)
    gap = np.cumsum(begins) - 1
    first, last = gaps[begins], gaps[np.r_[begins[1:], True]]
    before = np.where(first % length > 0, flat[first - 1], np.nan)
    after = np.where(last % length < length - 1, flat[(last + 1) % len(flat)], np.nan)
    before, after = (
        np.where(np.isnan(before), after, before),
        np.where(np.isnan(after), before, after),
    )
    size = last - first + 1
    rise = np.where(size <= longest, (after - before) / (size + 1), np.nan)
    flat[gaps] = before[gap] + rise[gap] * (gaps - first[gap] + 1)
    return filled


def find_spikes(values: Floats) -> Booleans:
    """Samples outside an ellipsoid in the space of the value and its first two differences.

    This is Goring and Nikora's phase-space method. The axes come from mean absolute deviations,
    which spikes inflate little, and normal data leave about one sample outside.
    """
    found, rows = np.zeros(values.shape, bool), np.flatnonzero(np.isfinite(values).any(axis=1))
    for _ in range(_MOST_PASSES if values.shape[1] > 4 else 0):
        fresh = _outside(np.where(found[rows], np.nan, values[rows]))
        found[rows] |= fresh
        if not len(rows := rows[fresh.mean(axis=1) > _FEW]):
            break
    return found


def _outside(values: Floats) -> Booleans:
    known = np.isfinite(values)
    count, value = known.sum(axis=1, keepdims=True, dtype=np.float32), fill_gaps(values)
    value -= value.mean(axis=1, keepdims=True)
    padded = np.pad(value, [(0, 0), (1, 1)], mode="reflect")
    slope = padded[:, 2:] - padded[:, :-2]
    bend = padded[:, 2:] + padded[:, :-2] - 2 * value
    tilt = ratio(np.einsum("st,st->s", value, bend), np.einsum("st,st->s", value, value))

    def squared_score(each: Floats) -> Floats:
        deviation = np.sqrt(np.pi / 2) * (np.abs(each) * known).sum(axis=1, keepdims=True)
        return np.square(each * np.nan_to_num(ratio(count, deviation)).astype(np.float32))

    own, limit = squared_score(value), chdtri(3, 1 / values.shape[1])
    outside = known & (
        own + squared_score(slope) + squared_score(bend - tilt[:, None] * value) > limit
    )
    # A spike throws its neighbours out too, but bends the series most at itself.
    row, at = np.nonzero(outside & (own <= limit))
    before, after = (
        np.abs(bend[row, (at + step).clip(0, values.shape[1] - 1)]) for step in (-1, 1)
    )
    outside[row, at] = np.abs(bend[row, at]) >= np.maximum(before, after)
    return outside
