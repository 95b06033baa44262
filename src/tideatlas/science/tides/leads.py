"""The flow of each water column as one *lead* series, to which its forcing is fitted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, evenly_among, ratio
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
        square = np.mean((self.flow - self.flow.mean(axis=1, keepdims=True)) ** 2, axis=1)
        # The cut lies where no channel is likely to, or neighbours would differ in sign.
        back = np.exp(-0.5j * (np.angle(square * np.exp(-0.7j)) + 0.7))
        along = (self.flow * back[:, None]).real
        return np.nan_to_num(ratio(along, np.sqrt(2) * along.std(axis=1, keepdims=True)))


def voting_levels(fit: TidalFit, columns: int) -> Booleans:
    """As (column, level): those that stand for their column."""
    return well_sampled((fit.samples * (fit.status == FitStatus.FITTED)).reshape(columns, -1), 1)


def leads(flow: Complexes, fit: TidalFit) -> Iterator[Leads]:
    """Of the columns that have a harmonic fit, from their (time, column, level) samples.

    A lead is the mean of the voting levels, each scaled so that its gaps do not move that mean.
    """
    voting = voting_levels(fit, flow.shape[1])
    share = ratio(voting, voting.sum(axis=1, keepdims=True))
    mean = np.nan_to_num(fit.mean @ [1, 1j]).reshape(voting.shape)
    size = np.sqrt(np.nansum(fit.coefficients[:, 1:] ** 2, axis=(1, 2))).reshape(voting.shape)
    weight = (size.clip(min=1e-9) * voting).astype(np.float32)
    known = np.isfinite(flow)
    tides = np.where(known, flow - mean.astype(flow.dtype), 0)
    total = np.einsum("tcl,cl->ct", known, weight**2)
    merged = ratio(np.einsum("tcl,cl->ct", tides, weight), total)
    merged = merged * (size * share).sum(axis=1)[:, None] + (mean * share).sum(axis=1)[:, None]
    firsts, which = numbered(total > 0)
    for number, first in enumerate(firsts):
        if len(rows := np.flatnonzero(total[first])):
            columns = np.flatnonzero(which == number)
            rows = rows[evenly_among(len(rows), _MOST_ROWS)]
            yield Leads(columns, rows, merged[columns[:, None], rows])
