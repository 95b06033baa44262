"""Means whose errors come from the differences between drifts.

The pings of one drift share their eddies, from cell to cell too. So the drifts are dealt into ten
*folds*, which take the place of a burst's ten blocks in the slots of `turbulence.moments`.
"""

from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Floats, Integers, ratio

FOLDS = 10


def sums_by(group: Integers, size: int, values: np.ndarray) -> Floats:
    """(row, …) values as (group, …) sums, with NaN as nothing."""
    member = scipy.sparse.csr_array(
        (np.ones(len(group)), (group, np.arange(len(group)))), (size, len(group))
    )
    total = member @ np.nan_to_num(values.reshape(len(group), -1).astype(float))
    return np.reshape(total, (size, *values.shape[1:]))


class Folded(NamedTuple):
    """(…, fold) sums, and the counts of samples in them, which broadcast."""

    total: Floats
    samples: Floats

    @classmethod
    def of(cls, group: Integers, size: int, fold: Integers, values: Floats) -> "Folded":
        """From (row, …) values, as (group, …, fold)."""
        found = (
            sums_by(group * FOLDS + fold, size * FOLDS, v) for v in (values, np.isfinite(values))
        )
        return cls(*(np.moveaxis(v.reshape(size, FOLDS, *v.shape[1:]), 1, -1) for v in found))

    @property
    def folds(self) -> Integers:
        """How many hold a sample."""
        return np.count_nonzero(self.samples, axis=-1)

    @property
    def mean(self) -> Floats:
        return ratio(self.total.sum(axis=-1), self.samples.sum(axis=-1))

    @property
    def departures(self) -> Floats:
        """Each fold's part in the mean's error: their squares sum to its variance."""
        folds, excess = self.folds[..., None], self.total - self.samples * self.mean[..., None]
        return excess * ratio(
            np.sqrt(ratio(folds, folds - 1.0).clip(min=0)), self.samples.sum(-1, keepdims=True)
        )

    @property
    def slots(self) -> Floats:
        """With fewer than two folds there is a mean, but no interval."""
        t = np.r_[np.nan, np.nan, scipy.special.stdtrit(np.arange(1, FOLDS), 0.975)]
        return as_slots(self.mean, self.departures * (t / t[-1])[self.folds][..., None])


def as_slots(mean: Floats, departures: Floats) -> Floats:
    blocks = mean[..., None] + np.sqrt(FOLDS * (FOLDS - 1)) * departures
    return np.concatenate([mean[..., None], blocks], axis=-1, dtype=np.float32)
