"""The tide of a long record, in the form that a short one can be tied to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    evenly_among,
    finite_mean,
    interpolate_short_gaps,
    ratio,
    run_starts,
)
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.fit import VISIT_SECONDS
from tideatlas.science.tides.forcing import ForcingFitter
from tideatlas.science.tides.friction import LINES, terms_at
from tideatlas.science.tides.friction_levels import RIDGE
from tideatlas.science.tides.periods import Period

LONG_TERM = Period.of_cycle(1501)
_MOST_ROWS = 3500
_LONGEST_BRIDGE = 7300.0  # s
_LEAD = 3600.0  # s; the flow so much earlier and later gives a site's own timing


@dataclass(frozen=True)
class ReferenceTide:
    """One series of a mooring's flow along its axis, or of a gauge's level if `is_level`.

    It is scaled to an amplitude of about 1. `forcing`, `exponent` and the (term,) `weights` are its
    model, as in `FrictionalTide`, and `residual` is what that left out at its `seconds`.
    """

    is_level: bool
    lat: float
    forcing: Complexes
    exponent: float
    weights: Floats
    seconds: Floats
    residual: Floats

    @classmethod
    def of(cls, seconds: Floats, values: Complexes, lat: float, is_level: bool) -> Self:
        """From a series with no NaN, in order of time."""
        signed = along_axis(values - values.mean() * is_level)
        signed = signed / max(np.sqrt(2) * signed.std(), 1e-9)
        rows = evenly_among(len(seconds), _MOST_ROWS)
        lines = design_matrix(seconds[rows], LINES, lat, np.float32)
        redundancy = len(rows) / len(run_starts(seconds[rows] // VISIT_SECONDS))
        fit = ForcingFitter(lines, redundancy, lat).fit(signed[None, rows])
        forcing, exponent = fit.waves[0, 0], float(fit.exponent[0, 0])
        terms = np.nan_to_num(terms_at(lines, forcing, exponent)).astype(float)
        gram = terms.T @ terms + np.diag(len(rows) * RIDGE)
        weights = np.linalg.solve(gram, terms.T @ signed[rows])
        bare = cls(is_level, lat, forcing, exponent, weights, seconds, 0 * signed)
        return cls(is_level, lat, forcing, exponent, weights, seconds, signed - bare.at(seconds))

    @property
    def tidal_share(self) -> float:
        """The share of its variance that its model explains."""
        return float(1 - 2 * self.residual.var())

    def at(self, seconds: Floats) -> Floats:
        """As its model predicts."""
        lines = design_matrix(seconds, LINES, self.lat, np.float32)
        return terms_at(lines, self.forcing, self.exponent) @ self.weights

    def covers(self, seconds: Floats) -> Booleans:
        """Whether it was measured at each time."""
        return np.isfinite(self._left_out(seconds))

    def regressors(self, seconds: Floats) -> Floats:
        """`_regressors` of the flow as observed, with its gaps filled from the model."""
        times = (seconds + lead for lead in (0, _LEAD, -_LEAD))
        return _regressors(*(self.at(t) + np.nan_to_num(self._left_out(t)) for t in times))

    @cached_property
    def long_term_terms(self) -> Floats:
        """As (time, term), at the times of `LONG_TERM`."""
        lines = LONG_TERM.basis(LINES, self.lat)
        return terms_at(lines, self.forcing, self.exponent).astype(float)

    @cached_property
    def regressors_as_terms(self) -> Floats:
        """As (term, regressor). They are scaled to the power that its model leaves out too."""
        modelled = self.at(self.seconds)
        gain = np.cbrt(np.mean(abs(modelled + self.residual) ** 3) / np.mean(abs(modelled) ** 3))
        flows = (gain * self.at(LONG_TERM.seconds + lead) for lead in (0, _LEAD, -_LEAD))
        return np.linalg.lstsq(self.long_term_terms, _regressors(*flows), rcond=None)[0]

    def _left_out(self, seconds: Floats) -> Floats:
        return interpolate_short_gaps(seconds, self.seconds, self.residual, _LONGEST_BRIDGE)


def _regressors(now: Floats, later: Floats, earlier: Floats) -> Floats:
    """As (time, 4): the flow, its change over two hours, its speed, and 1."""
    return np.column_stack([now, later - earlier, np.abs(now), np.ones(len(now))])


def along_axis(flow: Complexes) -> Floats:
    """The part of one series along the line that it mostly runs on."""
    return (flow * np.exp(-0.5j * np.angle(np.mean(flow**2)))).real


def column_flow(flow: Complexes) -> Complexes:
    """The mean of the well-sampled among (time, level) samples, which their gaps do not move."""
    known = np.isfinite(flow)
    if not known.any():
        return np.full(len(flow), complex(np.nan, np.nan))
    voting = well_sampled(known.sum(axis=0), 0)
    size = np.nan_to_num(np.sqrt(finite_mean(np.abs(flow) ** 2, axis=0))) * voting
    weight = ratio(size * voting.sum(), size.sum())
    return ratio(np.where(known, flow, 0) @ weight, known @ weight**2)
