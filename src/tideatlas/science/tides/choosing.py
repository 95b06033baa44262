"""Fit the frictional model to each water column, and keep it unless the harmonic fit tests better.

The forcing is fitted to the column's lead, and each level is then regressed on the model's terms.
Both models are tested on parts of the lead that they have not seen.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    Integers,
    components,
    finite_mean,
    ratio,
    run_starts,
    variance,
)
from tideatlas.science.inner_products import inner_products
from tideatlas.science.parts import paired, parts_of
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.cholesky import symmetric_solutions
from tideatlas.science.tides.fit import VISIT_SECONDS, days_of
from tideatlas.science.tides.forcing import ForcingFits, ForcingFitter
from tideatlas.science.tides.friction import (
    LINES,
    TERMS,
    FrictionalTide,
    ModelStatus,
    in_cache,
    terms_of_each,
)
from tideatlas.science.tides.friction_levels import RIDGE, regress_levels
from tideatlas.science.tides.leads import Leads, leads, voting_levels
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.science.tides.self_test import Drift, HoldOut, drift, folds, hold_out, thirds

_DAYS_TO_TEST = 12.0  # two thirds of this is about the time from neaps to springs
_FEWEST_ROWS = 24
# A month resolves the strong constituents, and two thirds of one does not, so the test is hard on
# the harmonic fit. Where there is little friction to gain by, the other must win clearly.
_DAYS_TO_RESOLVE, _NEARLY_LINEAR, _CLEARLY_BETTER = 25.0, 0.85, 0.4
_HOPELESS = 1.5  # times the harmonic error on the lead, beyond which the levels are not tried
_LEAST_OF_THE_LEADS_MISFIT = 0.5  # it would be 1 if all the levels were equally fast
_STAGES, _LEAST_AT_A_STAGE, _LONGEST_STEP = 6, 0.1, 7200.0  # of an even share; and seconds


class Trials(NamedTuple):
    """What was found of each column's model. NaN stands for what its record could not show.

    `speed_error` is the standard error of the frictional model's long-term speed, as a share.
    `hold_out` is (column, field of `HoldOut`), for the model that was kept, and `drift` likewise.
    """

    status: Integers
    speed_error: Floats
    hold_out: Floats
    drift: Floats


class _Tested(NamedTuple):
    """A model's (column, row) fit of whole leads, and its errors when parts were left out.

    `misfit` is the share of the lead's variance that it misses, and `flattery` is the share that it
    misses more of in those parts.
    """

    fitted: Complexes
    errors: HoldOut
    misfit: Floats
    flattery: Floats

    @classmethod
    def of(cls, lead: Complexes, whole: Floats, flows: Complexes) -> "_Tested":
        """`whole` is the lead's variance. `flows` holds the fit, and then that of each fold."""
        errors, left = hold_out(lead, flows[1:]), variance(lead - flows[0])
        return cls(flows[0], errors, ratio(left, whole), ratio(errors.vector**2 - left, whole))


def choose_models(
    seconds: Floats, flow: Complexes, fit: TidalFit, frictional: bool = True
) -> tuple[FrictionalTide, Trials]:
    """From (time, column, level) samples in order of time, and their harmonic fit.

    Unless `frictional` is true, the harmonic fit is kept whatever the tests say.
    """
    count, levels = flow.shape[1:]
    tide = FrictionalTide.blank(count, levels)
    blanks = (np.full((count, len(kind._fields)), np.nan) for kind in (HoldOut, Drift))
    trials = Trials(np.full(count, ModelStatus.NO_TIDAL_FIT), np.full(count, np.nan), *blanks)
    for group in leads(flow, fit) if (fit.status == FitStatus.FITTED).any() else ():
        columns = group.columns
        if len(group.rows) < _FEWEST_ROWS:
            trials.status[columns] = ModelStatus.TOO_FEW_SAMPLES
            continue
        own = fit.of((columns[:, None] * levels + np.arange(levels)).ravel(), replicates=False)
        samples = flow if len(columns) == count else flow[:, columns]
        model, found = _Contest(seconds, group, own).decide(samples, frictional)
        for whole, part in zip([*vars(tide).values(), *trials], [*model, *found], strict=True):
            whole[columns] = part
    return tide, trials


class _Contest:
    """The two models of some columns whose leads have the same rows."""

    def __init__(self, seconds: Floats, group: Leads, fit: TidalFit) -> None:
        self._seconds, self._own, self._lead = seconds, seconds[group.rows], group.flow
        self._along, self._variance, self._fit = group.along_axis(), variance(group.flow), fit
        self._voting = voting_levels(fit, len(group.columns))
        self._lines = design_matrix(self._own, LINES, fit.lat, np.float32)
        self._parts = [slice(None), *(fold.seen for fold in folds(len(self._own)))]
        visits = self._own[run_starts(self._own // VISIT_SECONDS)]
        self._is_unbroken = np.diff(self._own).max() <= _LONGEST_STEP
        self._redundancy, self._days = len(self._own) / len(visits), days_of(visits)

    def decide(self, flow: Complexes, allowed: bool) -> tuple[list[np.ndarray], Trials]:
        """The fields of their `FrictionalTide`, from their (time, column, level) samples."""
        fits = ForcingFitter(self._lines, self._redundancy, self._fit.lat).fit(self._along)
        converged, count = fits.converged, len(self._lead)
        seen = np.array([self._sees_every_stage(waves) for waves in fits.waves[:, 0]])
        errors, change = (np.full((count, len(k._fields)), np.nan) for k in (HoldOut, Drift))
        harmonic_misfit = self._by_vote(1 - self._fit.variance_explained)
        if testable := self._days >= _DAYS_TO_TEST:
            harmonic = _Tested.of(self._lead, self._variance, self._harmonic_flows())
            frictional = _Tested.of(self._lead, self._variance, self._frictional_flows(fits))
            hopeful = frictional.errors.vector <= _HOPELESS * harmonic.errors.vector
            linear = fits.exponent[:, 0] > _NEARLY_LINEAR
            margin = np.where(linear & (self._days > _DAYS_TO_RESOLVE), _CLEARLY_BETTER, 1)
            allowance = margin * (harmonic_misfit + harmonic.flattery) - frictional.flattery
            hopeful &= allowance >= self._least_misfit(frictional.misfit)
            weights, misfit = self._fit_columns(flow, fits, converged & seen & allowed & hopeful)
            kept = misfit <= allowance
            errors = np.where(kept, frictional.errors, harmonic.errors).T
            fitted = np.where(kept[:, None], frictional.fitted, harmonic.fitted)
            change = np.column_stack(drift(self._lead, fitted, self._along))
        else:  # a few days' harmonic fit knows nothing of springs and neaps, so must be far closer
            weights, misfit = self._fit_columns(flow, fits, converged & seen & allowed)
            kept = misfit <= 2 * harmonic_misfit
        status = np.select(
            [np.full(count, not allowed), ~converged, ~seen, ~kept],
            [
                ModelStatus.TURNED_OFF,
                ModelStatus.NOT_CONVERGED,
                ModelStatus.TOO_FEW_SAMPLES,
                ModelStatus.TESTED_WORSE,
            ],
            ModelStatus.FRICTIONAL if testable else ModelStatus.FRICTIONAL_UNTESTED,
        )
        model = [fits.waves[:, 0], fits.exponent[:, 0], weights]
        for field in model:
            field[~kept] = np.nan
        return model, Trials(status, fits.speed_error, errors, change)

    def _sees_every_stage(self, waves: Complexes) -> bool:
        """Its overtides are free to run wild at any stage of the tide that has no samples, as where
        a current pushes a ferry out of a cell.
        """
        if self._is_unbroken or not np.isfinite(waves).all():
            return True
        stage = np.angle(self._lines[:, 1:].astype(float, order="C").view(complex) @ waves.conj())
        counts = np.histogram(stage, _STAGES, (-np.pi, np.pi))[0]
        return bool(counts.min() >= _LEAST_AT_A_STAGE * counts.mean())

    def _least_misfit(self, of_lead: Floats) -> Floats:
        """That of the levels. Where they have no gaps the lead is their mean, which fits better."""
        has_gaps = self._by_vote(self._fit.samples / len(self._seconds)) < 1
        return np.where(has_gaps, 0, _LEAST_OF_THE_LEADS_MISFIT * of_lead)

    def _by_vote(self, values: Floats) -> Floats:
        """Each column's mean over its voting levels, from a value for each series."""
        return finite_mean(np.where(self._voting, values.reshape(self._voting.shape), np.nan), 1)

    def _harmonic_flows(self) -> Complexes:
        """As (part, column, row). A part may not separate the constituents, so each is held near
        the size that it has in the whole record.
        """
        fit = self._fit
        used = np.flatnonzero(np.isfinite(fit.coefficients[..., 0]).any(axis=0))
        squares = fit.squared_amplitudes[:, used[1::2] // 2].reshape(*self._voting.shape, -1)
        sizes = np.vecmat(self._voting.astype(float), squares).repeat(2, axis=1) / 2
        sizes /= self._voting.sum(axis=1, keepdims=True)
        left = (1 - self._by_vote(fit.variance_explained)).clip(min=1e-6)
        noise = self._variance * left * self._redundancy
        penalties = np.c_[0 * noise, noise[:, None] / sizes.clip(min=1e-20)]

        basis = design_matrix(self._own, fit.names, fit.lat)[:, used]
        sides = components(self._lead).mT.astype(float, order="C").reshape(-1, len(basis))
        both = np.concatenate([basis.T, sides])
        first, middle, last = (both[:, rows] @ basis[rows] for rows in thirds(len(basis)))
        solved = []
        for sums in (first + middle + last, middle + last, first + middle):
            gram, moments = sums[None, : len(used)], sums[len(used) :].reshape(len(sizes), 2, -1)
            solved.append(symmetric_solutions(gram, moments, penalties))
        parts = np.stack(solved, dtype=np.float32).reshape(-1, len(used)) @ basis.T.astype("f4")
        return paired(parts.reshape(-1, 2, len(basis))).reshape(len(solved), *self._lead.shape)

    def _frictional_flows(self, fits: ForcingFits) -> Complexes:
        """As (part, column, row)."""
        velocity = parts_of(self._lead.T)
        flows = np.empty((len(self._parts), *velocity.shape), np.float32)
        for some in in_cache(*self._lead.shape):
            for number, part in enumerate(self._parts):
                waves, exponents = fits.waves[some, number], fits.exponent[some, number]
                terms = terms_of_each(self._lines, waves, exponents)
                terms[~np.isfinite(waves.sum(axis=1) + exponents), 1:] = 0  # of a fit that failed
                gram, moments = (
                    inner_products(rows, terms, [part])[0] for rows in (terms, velocity[some])
                )
                weights = symmetric_solutions(gram, moments, gram[:, 0, :1] * RIDGE)
                np.matmul(weights.astype(np.float32), terms, out=flows[number, some])
        return paired(flows.reshape(-1, *velocity.shape[1:])).reshape(-1, *self._lead.shape)

    def _fit_columns(
        self, flow: Complexes, fits: ForcingFits, wanted: Booleans
    ) -> tuple[Floats, Floats]:
        """The weights of the `wanted` columns, and the share of their levels' variance left."""
        weights = np.full((*self._voting.shape, len(TERMS), 2), np.nan)
        misfits = np.full(self._voting.shape, np.nan)
        if wanted.any():
            forcings = fits.waves[wanted, 0], fits.exponent[wanted, 0]
            own = flow if wanted.all() else flow[:, wanted]
            weights[wanted], misfits[wanted] = regress_levels(self._all_lines, own, *forcings)
        weights[self._fit.status.reshape(self._voting.shape) != FitStatus.FITTED] = np.nan
        return weights, self._by_vote(misfits)

    @cached_property
    def _all_lines(self) -> Floats:
        """At every sample, and not only the leads'."""
        if len(self._own) == len(self._seconds):
            return self._lines
        return design_matrix(self._seconds, LINES, self._fit.lat, np.float32)
