"""The tidal fit of all the depths at one place."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Integers,
    Times,
    ratio,
    run_starts,
    to_seconds,
)
from tideatlas.science.tides import constituents, minor
from tideatlas.science.tides.errors import Band, Replicates, replicate_errors
from tideatlas.science.tides.inference import EQUILIBRIUM, infer
from tideatlas.science.tides.normal_equations import SharedBasis, condition_number, solve_subset
from tideatlas.science.tides.result import FitStatus, Resolution, TidalFit
from tideatlas.science.tides.robust import reweight
from tideatlas.science.tides.selection import (
    HOURS_OF_A_YEAR,
    WELL_SEPARATED,
    Shortlist,
    separable,
    shortlist,
)

MIN_DAYS = 14.8  # M2 and S2 drift one cycle apart; in less, "M2" is a blend of the two
VISIT_SECONDS = 3600  # samples in one hour, such as those of one crossing, count as one visit

_VISITS_PER_UNKNOWN = 3
_FAVOURED_HOURS = 0.15
_LONGEST_COUNTED_GAP = 2 * 86400


class _Coverage(NamedTuple):
    """`visit` numbers the rows. Each series has `visits`, `room` for constituents, and a span."""

    visit: Integers
    visits: Integers
    room: Integers
    hours: Floats
    days: float
    by_day: bool


class _Estimate(NamedTuple):
    coefficients: Floats
    replicates: Floats
    inferred: Booleans
    noise: Floats


def fit_tides(
    time: Times,
    u: Floats,
    v: Floats,
    lat: float,
    names: Sequence[str] | None = None,
    min_days: float = MIN_DAYS,
    robust: bool = False,
    ratios: Mapping[str, complex] = EQUILIBRIUM,
) -> TidalFit:
    """Least squares of (time, series) velocities on a mean and tides, with no trend.

    Times may be irregular and unsorted; NaN marks a gap. With `names`, a series gets all those
    constituents or no fit. Without, it gets those that its own span and sample times resolve, and
    those in `ratios` by inference.
    """
    order = np.argsort(time, kind="stable")
    seconds = to_seconds(time[order])
    velocity = np.stack([u[order], v[order]], axis=-1)
    valid = np.isfinite(velocity[..., 0]) & np.isfinite(velocity[..., 1])
    velocity[~valid] = 0
    visit = np.unique(seconds // VISIT_SECONDS, return_inverse=True)[1]
    visited = np.logical_or.reduceat(valid, run_starts(visit))
    visits, days = visited.sum(axis=0), _days_covered(seconds[run_starts(visit)], visited)

    hours, by_day = _extent(seconds[:, None], valid) / 3600, _favours_some_hours(seconds)
    listed = shortlist(names, hours, list(ratios), by_day)
    room = (visits // _VISITS_PER_UNKNOWN - 1) // 2
    status = np.select(
        [
            visits == 0,
            (days < min_days) | ~listed.required.any(axis=1),
            room < listed.required.sum(axis=1),
            _extent(velocity[..., 0], valid) + _extent(velocity[..., 1], valid) == 0,
        ],
        [FitStatus.NO_DATA, FitStatus.TOO_SHORT, FitStatus.TOO_FEW_SAMPLES, FitStatus.CONSTANT],
        FitStatus.FITTED,
    )
    fit = TidalFit.blank(listed.names, lat, status, valid.sum(axis=0))
    if not len(series := np.flatnonzero(status == FitStatus.FITTED)):
        return fit

    basis = SharedBasis(seconds, velocity[:, series], valid[:, series], listed.names, lat)
    coverage = _Coverage(
        visit, visits[series], room[series], hours[series], float(days[series].max()), by_day
    )
    sound, results = _solve(basis, listed.of(series), coverage, robust, ratios)
    status[series[~sound]] = FitStatus.ALIASED
    return fit.filled(series, sound, **results)


def _solve(
    basis: SharedBasis,
    listed: Shortlist,
    coverage: _Coverage,
    robust: bool,
    ratios: Mapping[str, complex],
) -> tuple[Booleans, dict[str, Any]]:
    """Which series have all the constituents that they need, and the fields of their fits."""
    gram, moments = basis.normal_equations()
    taken, novelty = separable(gram, listed.wanted, listed.novelty, coverage.room)
    used = _columns(taken, mean=True)
    band = np.r_[Band.SLOW, np.repeat(_bands(listed.names, coverage.by_day), 2)]
    unresolved = taken & ~listed.resolved & (novelty < WELL_SEPARATED)

    def estimate(
        columns: Booleans, prior: minor.Prior, coefficients: Floats, inverse: Floats
    ) -> _Estimate:
        if robust:
            coefficients, inverse, scores = reweight(basis, coefficients, columns, prior.penalty)
        else:
            scores = basis.residuals(coefficients)
        unknowns = columns.sum(axis=1) - np.einsum("sii,si->s", inverse, prior.penalty)
        spare, sampling = 1 - unknowns / coverage.visits, (coverage.visit, coverage.days)
        errors = replicate_errors(basis, scores, inverse, prior.penalty, spare, band, *sampling)
        free = coefficients, inverse, errors.plus(prior.errors(inverse))
        pulled = infer(listed.names, ratios, unresolved, novelty / WELL_SEPARATED, *free)
        return _Estimate(*pulled, _noise_at_m2(errors, inverse))

    plain = solve_subset(gram, moments, used)
    inflation = np.einsum("sii,sii->si", plain[1], gram)
    coefficients, replicates, inferred, noise = estimate(
        used, minor.Prior.none(*used.shape), *plain
    )
    left_out = minor.with_parents(listed.names, taken) & ~taken
    if listed.automatic and left_out.any():
        prior = minor.prior(listed.names, left_out, coefficients, noise, gram[:, 0, 0])
        wider = used | _columns(left_out, mean=False)
        fuller = estimate(wider, prior, *solve_subset(gram, moments, wider, prior.penalty))
        leakage = coefficients - fuller.coefficients
        replicates = np.hstack([fuller.replicates, leakage[:, None]])

    # Part of a year keeps its season out of the tides, but says nothing of the other seasons.
    part_year = np.equal(listed.names, "SA") & ~listed.required
    part_year &= taken & (coverage.hours[:, None] < HOURS_OF_A_YEAR)
    _fold_into_mean(_columns(part_year, mean=False), gram, coefficients, replicates)
    taken &= ~part_year
    used = _columns(taken, mean=True)

    kinds = [Resolution.INFERRED, Resolution.FITTED]
    return np.all(taken | ~listed.required, axis=1), {
        "coefficients": np.where(used[..., None], coefficients, np.nan),
        "replicates": replicates,
        "resolution": np.select([inferred, taken], kinds, Resolution.UNRESOLVED),
        "variance_inflation": np.where(
            taken, (inflation[:, 1::2] + inflation[:, 2::2]) / 2, np.nan
        ),
        "condition_number": condition_number(gram, used),
        "variance_explained": _variance_explained(basis, coefficients),
    }


def _noise_at_m2(errors: Replicates, inverse: Floats) -> Floats:
    """The variance per sample of the white noise that would give M2, listed first, its errors."""
    variance = ((errors.draws[:, :, 1:3] * errors.scale[:, :, 1:3, None]) ** 2).sum(axis=(1, 2, 3))
    return np.nan_to_num(ratio(variance, inverse[:, 1, 1] + inverse[:, 2, 2]))


def _columns(chosen: Booleans, mean: bool) -> Booleans:
    """From (series, constituent) to the design matrix's (series, column)."""
    return np.c_[np.full(len(chosen), mean), np.repeat(chosen, 2, axis=1)]


def _favours_some_hours(seconds: Floats) -> bool:
    return bool(abs(np.exp(2j * np.pi * seconds / 86400).sum()) > _FAVOURED_HOURS * len(seconds))


def _fold_into_mean(columns: Booleans, gram: Floats, *estimates: Floats) -> None:
    """Replace (series, column) columns by their means over the samples, in each estimate."""
    means = columns * gram[:, 0] / gram[:, 0, :1]
    for each in estimates:
        by_column = np.moveaxis(each, -2, 1)
        by_column[:, 0] += np.einsum("sc,sc...->s...", means, by_column)
        by_column[columns] = 0


def _bands(names: Sequence[str], by_day: bool) -> Integers:
    aliased = by_day & (np.abs(24 * constituents.frequencies(names) - 1) < 0.01)
    kinds = [constituents.is_long_period(names), aliased]
    return np.select(kinds, [Band.SLOW, Band.ALIAS_OF_SLOW], Band.TIDAL)


def _days_covered(seconds: Floats, visited: Booleans) -> Floats:
    """Each series' span with long gaps cut short, so that a stray sample adds little to it."""
    latest = np.fmax.accumulate(np.where(visited, seconds[:, None], np.nan), axis=0)
    return np.nansum(np.diff(latest, axis=0).clip(max=_LONGEST_COUNTED_GAP), axis=0) / 86400


def _extent(values: Floats, valid: Booleans) -> Floats:
    """Largest minus smallest valid value of each series; 0 for an empty one."""
    values = np.broadcast_to(values, valid.shape)
    largest = values.max(axis=0, where=valid, initial=-np.inf)
    return (largest - values.min(axis=0, where=valid, initial=np.inf)).clip(min=0)


def _variance_explained(basis: SharedBasis, coefficients: Floats) -> Floats:
    samples: Integers = basis.valid.sum(axis=0)

    def squares(values: Floats) -> Floats:
        return np.einsum("tsi,tsi->s", values, values, dtype=float)

    about_mean = (
        squares(basis.velocity)
        - (basis.velocity.sum(axis=0, dtype=float) ** 2).sum(axis=1) / samples
    )
    return 1 - squares(basis.residuals(coefficients)) / about_mean.clip(min=1e-30)
