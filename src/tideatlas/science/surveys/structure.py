"""Dissipation from a drifter's vertical beam, by the structure function of second differences.

The mean square of w(z - r) - 2 w(z) + w(z + r) is 4 D(r) - D(2r), which in the inertial range is
N + (4 - 2^(2/3)) C (ε r)^(2/3). Heave, waves and large eddies cancel in every ping, and not just on
average as in a mooring's fit. That matters where a cell holds a few seconds of pings.
"""

import numpy as np

from tideatlas.science.arrays import Floats, Integers, ratio
from tideatlas.science.surveys.fields import along_x
from tideatlas.science.surveys.folds import Folded, as_slots
from tideatlas.science.turbulence.dissipation import (
    STRUCTURE,
    Dissipation,
    DissipationStatus,
    rated,
)
from tideatlas.science.turbulence.moments import TOTAL, interval_of
from tideatlas.science.turbulence.structure import LONGEST_SEPARATION

SPANS = 2  # r is one cell, then two
_GROWTH = 2 ** (2 / 3)
_FEWEST_FOLDS = 2
_FOLDS_FOR_A_BEND = 4
_MOST_ERROR = 1.75


def bends(velocity: Floats) -> Floats:
    """Of (ping, cell) velocities, as (ping, cell, 4): the three second differences over one cell
    that lie within five cells, and the one over two.
    """
    padded = np.pad(velocity, [(0, 0), (2, 2)], constant_values=np.nan)
    five = np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1)
    found = np.concatenate([np.diff(five, 2), np.diff(five[..., ::2], 2)], axis=-1)
    return found + 0 * found.sum(axis=-1, keepdims=True)


def mean_squares(
    cell: Integers, fold: Integers, bent: Floats, step: Floats, noise: float
) -> Folded:
    """From (ping, level, 4) `bends` of cells `step` metres apart: (cell, level, span, fold) sums,
    scaled so that the first span's mean is about ε^(2/3). The mean flow's own bend is taken out.
    """
    sums = Folded.of(cell, cell.max() + 1, fold, bent)
    # The mean of a few drifts is mostly their eddies, so only a sure one is taken out.
    sure = (sums.folds >= _FOLDS_FOR_A_BEND) & (np.abs(sums.mean) > interval_of(sums.slots))
    mean, lost = (
        np.where(sure, each, 0) for each in (sums.mean, (sums.departures**2).sum(axis=-1))
    )
    squares = (bent - mean[cell]) ** 2 + lost[cell] - 6 * noise**2
    scale = (
        (4 - _GROWTH)
        * STRUCTURE
        * np.where(4 * step <= LONGEST_SEPARATION, step, np.nan) ** (2 / 3)
    )
    spans = np.stack([squares[..., :3].mean(axis=-1), squares[..., 3]], axis=-1)
    return Folded.of(cell, cell.max() + 1, fold, spans / scale[:, None, None])


def pooled(squares: Folded, cells: int) -> Folded:
    """(z, y, x, span, fold) sums over several cells along x, where a drift has been."""
    count = along_x(squares.samples, cells) * squares.samples.any(axis=-1, keepdims=True)
    count *= np.count_nonzero(count, axis=-1, keepdims=True) >= _FEWEST_FOLDS
    return Folded(along_x(squares.total, cells) * (count > 0), count)


def _level(squares: Floats) -> Floats:
    """ε^(2/3), from (..., span, slot). The difference drops the noise and the cells' averaging."""
    return (squares[..., 1, :] - squares[..., 0, :]) / (_GROWTH - 1)


def cell_dissipation(squares: Folded) -> Dissipation:
    """Refused unless the function rises, and stands surely above the noise."""
    slots = squares.slots
    level, error = _level(slots)[..., TOTAL], interval_of(_level(slots))
    # The error is held against the near span, which is far surer, lest only lucky highs pass.
    near = slots[..., 0, TOTAL]
    sound = (near > interval_of(slots[..., 0, :])) & (error < _MOST_ERROR * near)
    level = np.where(sound & (2 * level > error), level, np.nan)
    found = rated(level**1.5, 1.5 * np.sqrt(level) * error)
    return found.refused(np.isnan(error), DissipationStatus.NOT_APPLICABLE)


def additive_dissipation(squares: Folded) -> Floats:
    """Slots of a rate that is right on average, for sums over many cells. It may be negative.

    Refusing the faint cells would leave the strong ones. The power of 3/2 turns scatter into an
    excess, which a jackknife over the folds takes out.
    """
    total, count = _level(squares.total), squares.samples[..., 0, :]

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
