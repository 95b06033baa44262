"""A short record's tide, from a long one that ran beside it: a *tie* to a *reference*.

A day shows the shape of the flow, but not how it grows from neaps to springs. The reference shows
that. The result is a model of `friction`, with the reference's forcing.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    components,
    from_components,
    ratio,
    run_starts,
)
from tideatlas.science.runs import run_sums
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.fit import VISIT_SECONDS
from tideatlas.science.tides.friction import HARMONICS, LINES, TERMS, Forcing, terms_at
from tideatlas.science.tides.gauge_forcing import EXPONENT_DOUBT, forcing_from_gauge
from tideatlas.science.tides.normal_equations import masked_grams
from tideatlas.science.tides.reference import LONG_TERM, ReferenceTide, along_axis, column_flow

LEAST_OVERLAP = 0.5  # of the samples
LEAST_EXPLAINED = 0.75  # of their variance
_FEWEST_SAMPLES, _FEWEST_VISITS = 5, 2
_GREATEST_ERROR = 0.3  # of the speed
_A_WHOLE_TIDE = 11 * 3600.0
_MOST_OVERTIDE = 1.5  # times the tide; a flow that runs on the flood alone has up to 1
_LEAST_NOISE = 0.04  # of the amplitude
# The usual sizes of the weights beside the amplitude. Those of each second row decide what part of
# a tide cannot show, such as the ebb from a flood; with a whole one, the samples should decide.
_FOR_A_MOORING = np.array([[3, 0.5, 0.3, 0.15], [3, 0.3, 0.2, 0.06]])
_OVERTIDES = np.ones(2 * HARMONICS - 2)
_FOR_A_GAUGE = np.array(
    [
        [0.1, 0.05, 3, 3, *0.15 * _OVERTIDES, 0.1, 0.1],
        [0.04, 0.03, 3, 3, *0.04 * _OVERTIDES, 0.05, 0.05],
    ]
)
# Errors of the speed that a survey cannot show: the least, and that for each unit of the logarithm
# of its tides' size over that of the tides which carry the power, a little short of springs.
_LEAST_DOUBT, _GROWING_DOUBT, _BEST_SIZE = 0.01, 0.15, 1.1
_EDDIES, _USUAL_EXPONENT = 0.02, 0.6  # what 25 hours leave of the first, as a share of the speed


class TieStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    TIED = 1
    LONG_ENOUGH = 2
    TOO_FEW_SAMPLES = 3
    NO_OVERLAP = 4
    NOT_EXPLAINED = 5
    REFERENCE_UNFIT = 6


class Tie(NamedTuple):
    """That of one water column. Unless it is `TIED`, it has no model.

    `explained` is the share of the flow's variance that the reference explains, and `tide_size` the
    speed of the record's tides over the long term's. `weights` is (level, term, 2), and `fitted` is
    (time, level). `speed_error` is each level's standard error, as a share of its long-term speed.
    """

    status: TieStatus
    explained: float = np.nan
    tide_size: float = np.nan
    forcing: Forcing | None = None
    weights: Floats = np.zeros((0, len(TERMS), 2))
    fitted: Complexes = np.zeros((0, 0), complex)
    speed_error: Floats = np.zeros(0)


class _Design(NamedTuple):
    """Regressors at the samples and in the long term, and (term, regressor) to make them terms."""

    forcing: Forcing
    seen: Floats
    long_term: Floats
    as_terms: Floats
    spread: Floats


def tie_column(seconds: Floats, flow: Complexes, reference: ReferenceTide) -> Tie:
    """From (time, level) samples in order of time."""
    lead = column_flow(flow)
    if not len(lead) or not _has_enough(seconds, (known := np.isfinite(lead))[:, None])[0]:
        return Tie(TieStatus.TOO_FEW_SAMPLES)
    if reference.covers(seconds[known]).mean() < LEAST_OVERLAP:
        return Tie(TieStatus.NO_OVERLAP)
    if reference.is_level:
        forcing = forcing_from_gauge(seconds[known], along_axis(lead[known]), reference)
        if forcing is None:
            return Tie(TieStatus.NOT_EXPLAINED, 0)
        design = _of_terms(seconds, forcing, reference.lat)
    else:
        design = _of_mooring(seconds, reference)

    weights, errors = _regress(seconds, np.c_[flow, lead], design)
    fitted = design.seen @ from_components(weights).T
    explained = _explained(seconds[known], lead[known], fitted[known, -1])
    # A diurnal tide's overtide is semidiurnal, and would pass for a flow that it does not drive.
    tide, overtides = (
        ([2, 3, -2, -1], slice(4, -2)) if reference.is_level else ([0, 1], slice(2, 3))
    )
    if np.linalg.norm(weights[-1, overtides]) > _MOST_OVERTIDE * np.linalg.norm(weights[-1, tide]):
        explained = 0
    if not explained >= LEAST_EXPLAINED:
        return Tie(TieStatus.NOT_EXPLAINED, explained)
    size = _tide_size(design, weights[-1], known)
    doubt = np.hypot(_LEAST_DOUBT, _GROWING_DOUBT * np.log(size / _BEST_SIZE))
    if reference.is_level:
        steeper = design.forcing._replace(exponent=design.forcing.exponent + EXPONENT_DOUBT)
        other = _of_terms(seconds, steeper, reference.lat)
        other_size = _tide_size(other, _regress(seconds, lead[:, None], other)[0][0], known)
        doubt = np.hypot(doubt, np.log(other_size / size))

    errors = np.hypot(errors[:-1], doubt)
    sound = _has_enough(seconds, np.isfinite(flow)) & (errors <= _GREATEST_ERROR)
    if not sound.any():
        return Tie(TieStatus.TOO_FEW_SAMPLES, explained, size)
    unless = np.where(sound, 1, np.nan)
    weights = design.as_terms @ weights[:-1] * unless[:, None, None]
    model = design.forcing, weights, fitted[:, :-1] * unless, errors * unless
    return Tie(TieStatus.TIED, explained, size, *model)


def expected_error(size: Floats, hours: float, is_level: bool) -> Floats:
    """The standard error of a tie's speed, as a share, before the survey is made.

    `size` is that of the reference's own tides during it, over the long term's.
    """
    growth = _GROWING_DOUBT
    if is_level:  # speed grows more slowly than the range, by a power that is in doubt
        growth = np.hypot(_USUAL_EXPONENT * growth, EXPONENT_DOUBT)
    departure = growth * np.log(size / _BEST_SIZE)
    return np.sqrt(_LEAST_DOUBT**2 + _EDDIES**2 * 25 / hours + departure**2)


def _has_enough(seconds: Floats, valid: Booleans) -> Booleans:
    return (valid.sum(axis=0) >= _FEWEST_SAMPLES) & (_visits(seconds, valid) >= _FEWEST_VISITS)


def _visits(seconds: Floats, valid: Booleans) -> Floats:
    return np.count_nonzero(run_sums(valid, run_starts(seconds // VISIT_SECONDS)), axis=0)


def _of_mooring(seconds: Floats, reference: ReferenceTide) -> _Design:
    forcing, as_terms = (
        Forcing(reference.forcing, reference.exponent),
        reference.regressors_as_terms,
    )
    long_term = reference.long_term_terms @ as_terms
    return _Design(forcing, reference.regressors(seconds), long_term, as_terms, _FOR_A_MOORING)


def _of_terms(seconds: Floats, forcing: Forcing, lat: float) -> _Design:
    bases = design_matrix(seconds, LINES, lat, np.float32), LONG_TERM.basis(LINES, lat)
    seen, long_term = (terms_at(basis, *forcing).astype(float) for basis in bases)
    return _Design(forcing, seen, long_term, np.eye(len(TERMS)), _FOR_A_GAUGE)


def _regress(seconds: Floats, flow: Complexes, design: _Design) -> tuple[Floats, Floats]:
    """(series, regressor, 2) weights, and the standard errors of the long-term speeds as shares.

    The samples of one hour count as one.
    """
    valid = np.isfinite(flow)
    velocity = components(np.where(valid, flow, 0).astype(complex))
    count = valid.sum(axis=0).clip(min=1)
    gram, moments = (
        masked_grams(design.seen, valid),
        np.einsum("tr,tsk->srk", design.seen, velocity),
    )
    squares = (velocity**2).sum(axis=(0, 2)).clip(min=1e-12)
    amplitude_squared, redundancy = 2 * squares / count, count / _visits(seconds, valid).clip(min=1)
    noise = np.full(len(count), _LEAST_NOISE**2)
    spread = design.spread[int(_visits(seconds, valid).max() * VISIT_SECONDS <= _A_WHOLE_TIDE)]
    for _ in range(2):
        penalty = (noise * redundancy)[:, None, None] * np.diag(spread**-2)
        inverse = np.linalg.inv(gram + penalty)
        weights = inverse @ moments
        left = squares - (weights * (2 * moments - gram @ weights)).sum(axis=(1, 2))
        freedom = (count - np.einsum("sij,sji->s", inverse, gram + 0 * inverse)).clip(min=1)
        noise = (left / freedom / 2 / amplitude_squared).clip(min=_LEAST_NOISE**2)

    long_term = design.long_term @ from_components(weights).T
    speed = np.abs(long_term)
    gradient = np.einsum("tr,tsk->srk", design.long_term, components(speed * long_term))
    variance = np.einsum("srk,srq,sqk->s", gradient, inverse, gradient)
    error = np.sqrt(variance * noise * amplitude_squared * redundancy)
    return weights, ratio(error, (speed**3).sum(axis=0))


def _explained(seconds: Floats, flow: Complexes, fitted: Complexes) -> float:
    """Part of a tide hardly varies about its own mean, so it is judged about zero."""
    centre = flow.mean() if np.ptp(seconds) >= _A_WHOLE_TIDE else 0
    return float(1 - ratio(np.sum(np.abs(flow - fitted) ** 2), np.sum(np.abs(flow - centre) ** 2)))


def _tide_size(design: _Design, weights: Floats, rows: Booleans) -> float:
    flows = (each @ from_components(weights) for each in (design.seen[rows], design.long_term))
    seen, long_term = (np.mean(np.abs(flow) ** 3) for flow in flows)
    return float(np.cbrt(seen / long_term))
