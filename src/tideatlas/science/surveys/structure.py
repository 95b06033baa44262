"""Dissipation from a drifter's vertical beam, by the structure function of second differences.

The mean square of w(z - r) - 2 w(z) + w(z + r) is 4 D(r) - D(2r), which in the inertial range is
N + (4 - 2^(2/3)) C (ε r)^(2/3). Heave, waves and large eddies cancel in every ping, and not just on
average as in a mooring's fit. That matters where a cell holds a few seconds of pings.
"""

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.surveys.fields import along_x
from tideatlas.science.surveys.folds import Folded, as_slots
from tideatlas.science.turbulence.dissipation import (
    LONGEST_SEPARATION,
    STRUCTURE,
    Dissipation,
    DissipationStatus,
    rated,
)
from tideatlas.science.turbulence.moments import TOTAL, interval_of

SPANS = 2  # r is one cell, then two
_GROWTH = 2 ** (2 / 3)
_FEWEST_FOLDS = 2


def squared_bends(velocity: Floats, step: Floats) -> Floats:
    """Of (ping, cell) velocities, `step` metres apart: (ping, cell, span), scaled so that the first
    is ε^(2/3) plus noise. Both spans cover the same five cells.
    """
    padded = np.pad(velocity, [(0, 0), (2, 2)], constant_values=np.nan)
    five = np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1)
    near, far = (np.square(np.diff(five[..., ::span], 2)).mean(axis=-1) for span in (1, 2))
    scale = (
        (4 - _GROWTH)
        * STRUCTURE
        * np.where(4 * step <= LONGEST_SEPARATION, step, np.nan) ** (2 / 3)
    )
    return np.stack([near, far + 0 * near], axis=-1) / scale[:, None, None]


def pooled(bends: Folded, cells: int) -> Folded:
    """(z, y, x, span, fold) sums over several cells along x, where a drift has been."""
    count = along_x(bends.samples, cells) * bends.samples.any(axis=-1, keepdims=True)
    count *= np.count_nonzero(count, axis=-1, keepdims=True) >= _FEWEST_FOLDS
    return Folded(along_x(bends.total, cells) * (count > 0), count)


def _level(bends: Floats) -> Floats:
    """ε^(2/3), from (..., span, slot). The difference drops the noise and the cells' averaging."""
    return (bends[..., 1, :] - bends[..., 0, :]) / (_GROWTH - 1)


def cell_dissipation(bends: Folded) -> Dissipation:
    """Refused unless the function surely rises."""
    slots = bends.slots
    level, error = _level(slots)[..., TOTAL], interval_of(_level(slots))
    # The error is held against the near span, which is far surer, lest only lucky highs pass.
    level = np.where((error < slots[..., 0, TOTAL]) & (2 * level > error), level, np.nan)
    found = rated(level**1.5, 1.5 * np.sqrt(level) * error)
    return found.refused(np.isnan(error), DissipationStatus.NOT_APPLICABLE)


def additive_dissipation(bends: Folded) -> Floats:
    """Slots of a rate that is right on average, for sums over many cells. It may be negative.

    Refusing the faint cells would leave the strong ones. The power of 3/2 turns scatter into an
    excess, which a jackknife over the folds takes out.
    """
    total, count = _level(bends.total), bends.samples[..., 0, :]

    def rate(level: Floats) -> Floats:
        return level * np.sqrt(np.abs(level))

    whole, folds = rate(Folded(total, count).mean), np.count_nonzero(count, axis=-1)[..., None]
    without = rate(
        ratio(total.sum(-1, keepdims=True) - total, count.sum(-1, keepdims=True) - count)
    )
    shift = (without - whole[..., None]) * ratio(folds - 1.0, folds)
    departures = np.where(count > 0, ratio(shift.sum(axis=-1, keepdims=True), folds) - shift, 0)
    unbiased = np.sqrt(ratio(folds, folds - 1.0).clip(min=0))
    return as_slots(whole - shift.sum(axis=-1), departures * unbiased)
