"""Sums of (step, z, y, x) fields over each cell's neighbours, and making cells fit to be summed."""

import math
from functools import lru_cache

import numpy as np
import scipy

from tideatlas.science.arrays import Floats, Integers, ratio

# The standard deviations of the wide and the near neighbourhood: in levels, and in columns.
_NEIGHBOURHOODS = ((4.0, 5.0), (1.5, 0.8))
_VALUES_IN_CACHE = 100_000
_LONGEST_DENSE_BLUR = 1000  # up to here, a matrix product is quicker than a convolution
_FEW_VISITS = 1000  # about half a year of a ferry's


def to_common_baseline(anomaly: Floats, weight: Floats) -> Floats:
    """What to add to each cell's anomaly, for it to match those of its fullest neighbours.

    A cell that was seen for a few weeks has their weather in its mean. Pooled as it is, that would
    pass for a change in its neighbours' flow.
    """
    visits = weight.sum(axis=0)
    fullness = (visits / visits.max()) ** 2
    in_its_visits, in_all, all_visits = np.zeros((3, *visits.shape), np.float32)
    for rows in _in_cache(weight):
        say = weight[rows] * fullness
        sums, total = (_around(each, *_NEIGHBOURHOODS[0]) for each in (say * anomaly[rows], say))
        in_its_visits += (weight[rows] * sums / _nonzero(total)).sum(axis=0)
        in_all, all_visits = in_all + sums.sum(axis=0), all_visits + total.sum(axis=0)
    return np.nan_to_num(ratio(in_its_visits, visits) - ratio(in_all, all_visits))


def pooled(
    anomaly: Floats, shift: Floats, weight: Floats, cells: Integers
) -> tuple[list[Floats], list[Floats]]:
    """At numbered cells, of the anomaly plus each cell's shift: the means over each neighbourhood
    and then their own values; and the weight of each of those.

    A cell with few visits has less say in a mean, since the errors of its own tides are large.
    """
    visits = weight.sum(axis=0)
    trust = (visits / (visits + _FEW_VISITS)) ** 2
    trust /= trust.max()
    means, weights = (
        [np.empty((len(weight), len(cells)), np.float32) for _ in range(len(_NEIGHBOURHOODS) + 1)]
        for _ in range(2)
    )
    for rows in _in_cache(weight):
        values, say = anomaly[rows] + shift, weight[rows] * trust
        parts = say * values, say, say * trust
        for n, spreads in enumerate(_NEIGHBOURHOODS):
            sums, total, squares = (_at(_around(part, *spreads), cells) for part in parts)
            means[n][rows] = sums / _nonzero(total)
            weights[n][rows] = total * (total / _nonzero(squares))
        weights[-1][rows] = own = _at(weight[rows], cells)
        means[-1][rows] = np.where(own > 0, _at(values, cells), 0)
    return means, weights


def _nonzero(total: Floats) -> Floats:
    """A sum of weights, with 1 for 0."""
    return total + (total == 0)


def _at(field: Floats, cells: Integers) -> Floats:
    return field.reshape(len(field), -1).take(cells, axis=1)


def _in_cache(field: Floats) -> list[slice]:
    """Its steps, in runs that fit in the processor's cache."""
    steps = max(_VALUES_IN_CACHE // field[0].size, 1)
    return [slice(first, first + steps) for first in range(0, len(field), steps)]


def _around(field: Floats, levels: float, columns: float) -> Floats:
    """A (step, z, y, x) field, summed over a neighbourhood of each cell."""
    for axis, spread in enumerate((levels, columns, columns), start=1):
        field = _blurred(field, axis, spread)
    return field


def _blurred(field: Floats, axis: int, spread: float) -> Floats:
    if (size := field.shape[axis]) == 1:
        return field
    if size > _LONGEST_DENSE_BLUR:
        return scipy.ndimage.correlate1d(field, _bell(spread), axis, mode="constant")
    matrix = _blurring_matrix(size, spread)
    if math.prod(field.shape[axis + 1 :]) == 1:
        return (field.reshape(-1, size) @ matrix).reshape(field.shape)
    return (matrix @ field.reshape(math.prod(field.shape[:axis]), size, -1)).reshape(field.shape)


@lru_cache(maxsize=6)
def _blurring_matrix(size: int, spread: float) -> Floats:
    bell, steps = _bell(spread), np.arange(size)
    apart = np.abs(steps - steps[:, None]).clip(max=len(bell) // 2 + 1)
    return np.r_[bell[len(bell) // 2 :], 0][apart].astype(np.float32)


def _bell(spread: float) -> Floats:
    """A Gaussian's weights, out to 2.5 deviations each way."""
    reach = int(2.5 * spread + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    return weights / weights.sum()
