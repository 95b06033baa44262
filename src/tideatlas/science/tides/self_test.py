"""What a record shows of its own fit: the error on parts that were left out, and any drift."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, mean_square, ratio

_DRIFT_PARTS = 8
_FEWEST_ROWS_IN_A_PART = 12
_SIGNIFICANT = 3.7  # Student's t at 1%, with the six degrees of freedom of a line through the parts


class Fold(NamedTuple):
    """The rows that a fit is given, and those that it then predicts."""

    seen: slice
    unseen: slice


class HoldOut(NamedTuple):
    """For each series, the errors of predicting its unseen parts.

    `power` and `peak` are shares of the measured, as root mean squares over the parts. `vector` is
    one in m/s over their samples.
    """

    power: Floats
    peak: Floats
    vector: Floats


class Drift(NamedTuple):
    """How each series changes against its fit from its start to its end; 0 if not plainly.

    `speed` is a share. `turn` is in degrees clockwise, for whichever way of the tide turns most.
    """

    speed: Floats
    turn: Floats


def thirds(rows: int) -> list[slice]:
    """The first and the last are those that the `folds` leave out."""
    first, last = (fold.unseen for fold in folds(rows))
    return [first, slice(first.stop, last.start), last]


def folds(rows: int) -> list[Fold]:
    """The first third is left out, and then the last, so that each is truly extrapolated to."""
    third = rows // 3
    return [
        Fold(slice(third, rows), slice(0, third)),
        Fold(slice(0, rows - third), slice(rows - third, rows)),
    ]


def hold_out(measured: Complexes, predictions: Iterable[Complexes]) -> HoldOut:
    """From (series, time) flows, and what the fit of each of their `folds` gives at all the times.

    As for the resource, a fit's power is scaled by what it left out of the samples that it saw.
    """

    def power(speed: Floats) -> Floats:
        return np.vecdot(speed * speed, speed)

    true, errors = np.abs(measured), []
    for (seen, unseen), predicted in zip(folds(true.shape[1]), predictions, strict=True):
        own = np.abs(predicted)
        scale = ratio(power(true[:, seen]), power(own[:, seen]))
        errors.append(
            [
                ratio(scale * power(own[:, unseen]), power(true[:, unseen])) - 1,
                ratio(own[:, unseen].max(axis=1), true[:, unseen].max(axis=1)) - 1,
                np.sqrt(mean_square(predicted[:, unseen] - measured[:, unseen])),
            ]
        )
    return HoldOut(*np.sqrt(np.mean(np.square(errors), axis=0)))


def drift(measured: Complexes, fitted: Complexes, along: Floats) -> Drift:
    """From (series, time) flows and their fit. The sign of `along` tells the tide's two ways.

    In each of eight parts, the flow is a complex multiple of the fit. A line goes through those.
    """
    series, rows = measured.shape
    if rows < _DRIFT_PARTS * _FEWEST_ROWS_IN_A_PART:
        return Drift(*np.full((2, series), np.nan))
    starts, products = np.arange(_DRIFT_PARTS) * rows // _DRIFT_PARTS, measured * fitted.conj()
    ways = np.stack([np.add.reduceat(products * way, starts, 1) for way in (along > 0, along <= 0)])
    gain = ratio(np.abs(ways).sum(axis=0), np.add.reduceat(np.abs(fitted) ** 2, starts, axis=1))
    one, other = _plain_change(-np.angle(ways, deg=True))
    return Drift(_plain_change(gain), np.where(np.abs(one) > np.abs(other), one, other))


def _plain_change(values: Floats) -> Floats:
    """The rise of a straight line along the last axis, or 0 if chance could give it."""
    place = (np.arange(_DRIFT_PARTS) + 0.5) / _DRIFT_PARTS - 0.5
    rise = values @ place / (place @ place)
    left = values - values.mean(axis=-1, keepdims=True) - rise[..., None] * place
    error = np.sqrt((left**2).sum(axis=-1) / (_DRIFT_PARTS - 2) / (place @ place))
    return np.where(np.abs(rise) > _SIGNIFICANT * error, rise, 0)
