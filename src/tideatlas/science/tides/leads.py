"""The flow of each water column as one *lead* series, to which its forcing is fitted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    Integers,
    as_flow,
    by_series,
    evenly_among,
    ratio,
    variance,
)
from tideatlas.science.compiled import compiled
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tides.normal_equations import numbered
from tideatlas.science.tides.result import FitStatus, TidalFit

_MOST_ROWS = 3500  # more would hardly change the forcing, and the levels take every sample


class Leads(NamedTuple):
    """The (column, row) `flow` of some numbered `columns`, at the same `rows` of their record."""

    columns: Integers
    rows: Integers
    flow: Complexes

    def along_axis(self) -> Floats:
        """Along its principal axis, and scaled so that a sine would have an amplitude of 1."""
        varying = self.flow - self.flow.mean(axis=1, keepdims=True)
        square = np.vecdot(varying.conj(), varying)
        # The cut lies where no channel is likely to, or neighbours would differ in sign.
        back = np.exp(-0.5j * (np.angle(square * np.exp(-0.7j)) + 0.7))
        along = (self.flow * back[:, None]).real
        return along * np.nan_to_num(ratio(np.float32(1), np.sqrt(2 * variance(along))))[:, None]


def voting_levels(fit: TidalFit, columns: int) -> Booleans:
    """As (column, level): those that stand for their column."""
    return well_sampled((fit.samples * (fit.status == FitStatus.FITTED)).reshape(columns, -1), 1)


def leads(flow: Complexes, fit: TidalFit) -> Iterator[Leads]:
    """Of the columns that have a harmonic fit, from their (time, column, level) samples.

    A lead is the mean of the voting levels, each scaled so that its gaps do not move that mean.
    """
    voting = voting_levels(fit, flow.shape[1])
    share = ratio(voting, voting.sum(axis=1, keepdims=True))
    mean = np.nan_to_num(as_flow(*fit.mean.T)).reshape(voting.shape)
    size = np.sqrt(fit.squared_amplitudes.sum(axis=1)).reshape(voting.shape)
    series = by_series(flow.reshape(len(flow), -1)).reshape(*voting.shape, len(flow))
    merged = _merged(series, mean, size.clip(min=1e-9) * voting)
    merged *= (size * share).sum(axis=1, keepdims=True).astype(np.float32)
    merged += (mean * share).sum(axis=1, keepdims=True).astype(np.complex64)
    firsts, which = numbered(known := np.isfinite(merged))
    for number, first in enumerate(firsts):
        if len(rows := np.flatnonzero(known[first])):
            columns = np.flatnonzero(which == number)
            rows = rows[evenly_among(len(rows), _MOST_ROWS)]
            yield Leads(columns, rows, merged[columns].take(rows, axis=1))


@compiled(np.complex64, np.complex64, np.float32)
def _merged(flow: Complexes, mean: Complexes, size: Floats) -> Complexes:
    """As (column, time): the multiple of each level's `size` that best fits the (column, level,
    time) flow about its `mean`. It is NaN where no level has both.
    """
    merged, zero = np.empty((len(flow), flow.shape[2]), np.complex64), np.float32(0)
    for column in range(len(flow)):
        east, north, total = np.zeros((3, flow.shape[2]), np.float32)
        for level in range(flow.shape[1]):
            own, usual, weight = flow[column, level], mean[column, level], size[column, level]
            for t in range(len(own)):
                u, v = own[t].real - usual.real, own[t].imag - usual.imag
                known = abs(u + v) < np.float32(np.inf)
                east[t] += weight * u if known else zero
                north[t] += weight * v if known else zero
                total[t] += weight * weight if known else zero
        for t in range(len(total)):
            merged[column, t] = complex(east[t] / total[t], north[t] / total[t])
    return merged
