"""A tide's flow over the long term: the whole nodal cycle, or one calendar year."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, ratio
from tideatlas.science.parts import paired
from tideatlas.science.tallies import FlowMeans, predicted_means
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.periods import BRIEF_CYCLE, NODAL_CYCLE, Period
from tideatlas.science.tides.result import TidalFit

_NODAL_STEPS = 24


class NodalCycle(NamedTuple):
    """A figure's yearly mean at even steps through the 18.61 years, as (step, …)."""

    years: Floats

    @classmethod
    def of(cls, values: Floats) -> "NodalCycle":
        """From its (time, …) values at the times of `NODAL_CYCLE`; NaN if there are none."""
        if not len(values):
            return cls(np.full((_NODAL_STEPS, *values.shape[1:]), np.nan))
        analysis, synthesis = _nodal_waves()
        return cls(synthesis @ (analysis @ values))


class LongTerm:
    """A tide over the period that figures are for, which is NaN in a series that has no fit.

    That is the calendar `year` if one is given, and else the nodal cycle.
    """

    def __init__(self, tide: BestTide, year: int | None) -> None:
        self.tide, self.is_one_year = tide, year is not None
        self._cycle = tide.parts_over(NODAL_CYCLE)
        self.parts = self._cycle if year is None else tide.parts_over(Period.of_year(year))

    @cached_property
    def flow(self) -> Complexes:
        """Its `parts` as (time, series)."""
        return paired(self.parts.copy()).T

    @cached_property
    def cycle(self) -> Complexes:
        """The flow of the nodal cycle, whatever the period."""
        return paired(self._cycle.copy()).T if self.is_one_year else self.flow

    def means_of_cycle(self) -> tuple[FlowMeans, NodalCycle]:
        """Those of the whole nodal cycle, and of the cube of the speed in each of its years."""
        analysis, synthesis = _nodal_waves()
        means, harmonics = predicted_means(self._cycle, analysis[1:])
        return means, NodalCycle(synthesis @ np.vstack([means.speed_cubed, harmonics]))


def speed_errors(fit: TidalFit) -> Floats:
    """The standard error, from a harmonic fit's own, of each series' long-term speed.

    That speed is the cube root of the mean cube, and its error is a share of it.
    """
    if np.isnan(fit.mean).all():
        return np.full(len(fit.status), np.nan)
    parts = fit.parts_at(basis := BRIEF_CYCLE.basis(fit.names, fit.lat))
    squares = np.einsum("sct,sct->st", parts, parts)
    parts *= (speed := np.sqrt(squares))[:, None]
    gradient = (parts.reshape(-1, len(basis)) @ basis).reshape(len(parts), -1)
    replicates = fit.replicates.transpose(1, 0, 3, 2).reshape(-1, *gradient.shape)
    draws = np.einsum("dsn,sn->ds", replicates, gradient)
    return ratio(np.linalg.norm(draws, axis=0), np.einsum("st,st->s", squares, speed))


def predicted_year(fit: Constants, year: int) -> Complexes:
    """As (time, series): the flow of harmonic constants in each hour of a calendar year."""
    return BestTide.of_column(fit).over(Period.of_year(year))


@cache
def _nodal_waves() -> tuple[Floats, Floats]:
    """From the cycle's times to its mean and first two harmonics, and from those to its steps."""

    def waves(count: int) -> Floats:
        angles = np.outer([1, 2], 2 * np.pi * (np.arange(count) + 0.5) / count)
        return np.vstack([np.ones(count), np.sqrt(2) * np.cos(angles), np.sqrt(2) * np.sin(angles)])

    steps = len(NODAL_CYCLE.seconds)
    return (waves(steps) / steps).astype(np.float32), waves(_NODAL_STEPS).T
