"""The tidal fit of all the depths at one place."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Integers,
    Times,
    as_flow,
    components,
    from_components,
    ratio,
    run_starts,
    to_seconds,
)
from tideatlas.science.runs import run_sums
from tideatlas.science.tides import MIN_DAYS, constituents, minor
from tideatlas.science.tides.errors import Band, Replicates, Replicator, wave_of
from tideatlas.science.tides.inference import EQUILIBRIUM, NEIGHBOURS, infer
from tideatlas.science.tides.normal_equations import (
    Inverses,
    SharedBasis,
    columns_of,
    complete_gram,
    condition_number,
    distinct,
    solve_subset,
)
from tideatlas.science.tides.periods import HOURS_PER_YEAR
from tideatlas.science.tides.result import FitStatus, Resolution, TidalFit
from tideatlas.science.tides.robust import reweight
from tideatlas.science.tides.selection import (
    HOURS_OF_A_YEAR,
    WELL_SEPARATED,
    Shortlist,
    room_for,
    separable,
    shortlist,
)
from tideatlas.science.tides.settled import Split, SumsCache, split_record
from tideatlas.science.tides.wander import unseen_seasons, years_seen

VISIT_SECONDS = 3600  # samples in one hour, such as those of one crossing, count as one visit

_LEADING = {*constituents.PRINCIPAL, *NEIGHBOURS}
_LEADING_COLUMNS = 1 + 2 * len(_LEADING)
_FAVOURED_HOURS = 0.15
_FIRST_LOOK = 64
_LONGEST_COUNTED_GAP = 2 * 86400


class _Coverage(NamedTuple):
    """How the series were sampled. `visit` numbers the rows.

    Each series has `visits`, `room` for constituents, and a span in `hours`. `independent` and
    `currents` are as in `fit_tides`.
    """

    visit: Integers
    visits: Integers
    room: Integers
    hours: Floats
    days: float
    by_day: bool
    independent: bool
    currents: bool


class _Estimate(NamedTuple):
    coefficients: Floats
    draws: list[Floats]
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
    brief: bool = False,
    cache: SumsCache | None = None,
    independent: bool = False,
    currents: bool = True,
    with_untried: bool = True,
) -> TidalFit:
    """Least squares of (time, series) velocities on a mean and tides, with no trend.

    Times may be irregular and unsorted; NaN marks a gap. With `names`, a series gets all those
    constituents or no fit. Without, it gets those that its own span and sample times resolve, and
    those in `ratios` by inference. A `brief` fit is quicker: it has errors only for the first few
    constituents, which include any principal ones, and no condition number or variance explained.
    With a `cache`, a long record's sums are kept, unless the fit is robust.

    Minor constituents that the record is too short for add to the errors of the rest. A fit
    `with_untried` also lists them, with the errors of leaving them out, which a detided flow needs.

    The series are taken for the levels of one place, whose intervals follow the fullest's degrees
    of freedom. Those of `independent` series depend on nothing but their own samples and `time`,
    so they should each have most of those times. Unless they are `currents`, `u` is a water level.
    """
    seconds, velocity, valid = _in_order(time, u, v)
    starts = run_starts(seconds // VISIT_SECONDS)
    visit = np.repeat(np.arange(len(starts)), np.diff(np.r_[starts, len(seconds)]))
    firsts, which = distinct(valid.T)  # series with the same gaps are counted once
    visited = run_sums(patterns := valid[:, firsts], starts) > 0
    visits = visited.sum(axis=0)[which]
    days = np.array([days_of(seconds[starts[own]]) for own in visited.T])[which]

    hours, by_day = _spans(seconds, patterns)[which] / 3600, _favours_some_hours(seconds)
    listed = shortlist(names, hours, list(ratios), by_day, with_untried)
    room = room_for(visits)
    status = np.select(
        [
            visits == 0,
            (days < min_days) | ~listed.required.any(axis=1),
            room < listed.required.sum(axis=1),
            _is_constant(velocity, valid),
        ],
        [FitStatus.NO_DATA, FitStatus.TOO_SHORT, FitStatus.TOO_FEW_SAMPLES, FitStatus.CONSTANT],
        FitStatus.FITTED,
    )
    fit = TidalFit.blank(listed.names[: listed.reported], lat, status, patterns.sum(axis=0)[which])
    if not len(series := np.flatnonzero(status == FitStatus.FITTED)):
        return fit

    if len(series) < len(status):
        velocity, valid = velocity.take(series, axis=1), valid.take(series, axis=1)
    if not currents:
        velocity = velocity[..., :1].copy()
    basis = SharedBasis(seconds, velocity, valid, listed.names, lat)
    longest = days_of(seconds[starts]) if independent else float(days[series].max())
    coverage = _Coverage(
        visit, visits[series], room[series], hours[series], longest, by_day, independent, currents
    )
    cache = None if robust else cache
    own = visited.take(which[series], axis=1)
    split = split_record(basis, visit, own, coverage.days, listed.novelty, cache)
    sound, results = _solve(basis, split, listed.of(series), coverage, robust, ratios, brief)
    if not currents:
        results |= {name: _with_no_north(results[name]) for name in ("coefficients", "replicates")}
    status[series[~sound]] = FitStatus.ALIASED
    years = np.minimum(coverage.hours / HOURS_PER_YEAR, years_seen(seconds))
    seasons = unseen_seasons(seconds[starts], visited)[which[series]]
    return fit.filled(series, sound, unseen_seasons=seasons, years=years, **results)


def has_brief_errors(names: Sequence[str], time: Times) -> bool:
    """Whether a `brief` automatic fit at these times has the errors of these and of the mean."""
    return {*names} <= _LEADING and not _favours_some_hours(to_seconds(time))


def constituents_within_reach(time: Times, names: Sequence[str] | None = None) -> list[str]:
    """Every constituent that a series with some or all of these times could be given."""
    hours = np.array([np.ptp(to_seconds(time)) / 3600])
    listed = shortlist(names, hours, (), by_day=False)
    return [name for name, wanted in zip(listed.names, listed.wanted[0], strict=True) if wanted]


def constituents_tried(
    time: Times,
    lat: float,
    names: Sequence[str] | None = None,
    min_days: float = MIN_DAYS,
    ratios: Mapping[str, complex] = EQUILIBRIUM,
) -> Sequence[str]:
    """The `names` of any fit of a series that has all these times; none if they allow no fit."""
    seconds, valid = np.sort(to_seconds(time)), np.ones((len(time), 1), bool)
    visits = seconds[run_starts(seconds // VISIT_SECONDS)]
    hours, room = _spans(seconds, valid) / 3600, room_for(np.array([len(visits)]))
    listed = shortlist(names, hours, list(ratios), _favours_some_hours(seconds))
    if days_of(visits) < min_days or not listed.required.any():
        return ()
    gram = complete_gram(seconds, listed.names, lat)[None]
    taken = separable(gram, listed.wanted, listed.novelty, room)[0]
    return listed.names if np.all(taken | ~listed.required) else ()


def _in_order(time: Times, u: Floats, v: Floats) -> tuple[Floats, Floats, Booleans]:
    """Seconds, (time, series, 2) velocities with 0 in the gaps, and where there is no gap."""
    order = slice(None) if np.all(time[1:] >= time[:-1]) else np.argsort(time, kind="stable")
    flow = as_flow(u[order], v[order])
    valid = np.isfinite(flow)
    flow[~valid] = 0
    return to_seconds(time[order]), components(flow), valid


def _solve(
    basis: SharedBasis,
    split: Split,
    listed: Shortlist,
    coverage: _Coverage,
    robust: bool,
    ratios: Mapping[str, complex],
    brief: bool,
) -> tuple[Booleans, dict[str, Any]]:
    """Which series have all the constituents that they need, and the fields of their fits."""
    gram, moments, recent, before = split
    taken, novelty = separable(gram, listed.wanted, listed.novelty, coverage.room)
    used = columns_of(taken, mean=True)
    band = np.r_[Band.SLOW, np.repeat(_bands(listed.names, coverage.by_day), 2)]
    unresolved = taken & ~listed.resolved & (novelty < WELL_SEPARATED)
    visit = coverage.visit[-len(recent.seconds) :]
    replicator = Replicator(recent, gram, band, visit, coverage.days, before, coverage.independent)

    def estimate(
        columns: Booleans, prior: minor.Prior, width: int, coefficients: Floats, inverse: Inverses
    ) -> _Estimate:
        if robust:
            coefficients, inverse, scores = reweight(basis, coefficients, columns, prior.penalty)
        else:
            scores = recent.residuals(coefficients)
        errors = replicator.errors(scores, inverse, prior.penalty, coverage.visits, width)
        noise = _noise_at_m2(errors, inverse)
        free = coefficients, inverse, errors._replace(others=prior.errors(inverse, width))
        pulled = infer(
            listed.names, ratios, unresolved, novelty / WELL_SEPARATED, *free, coverage.currents
        )
        return _Estimate(*pulled, noise)

    plain = solve_subset(gram, moments, used)
    inflation = plain[1].diagonal * np.einsum("sii->si", gram)
    left_out = minor.with_parents(listed.names, taken) & ~taken & listed.automatic
    reported = 1 + 2 * listed.reported
    leading = min(_LEADING_COLUMNS, reported)
    width = leading if brief else reported
    # If a fuller fit is to give the errors, those of this one only steer inference and the prior.
    coefficients, draws, inferred, noise = estimate(
        used, minor.Prior.none(*moments.shape), leading if left_out.any() else width, *plain
    )
    if left_out.any():
        prior = minor.prior(listed.names, left_out, coefficients, noise, gram[:, 0, 0])
        wider = used | columns_of(left_out, mean=False)
        fuller = estimate(wider, prior, width, *solve_subset(gram, moments, wider, prior.penalty))
        leakage = coefficients - fuller.coefficients
        draws = [*fuller.draws, leakage.mT[None, ..., :width].astype(np.float32, order="C")]
    replicates = np.concatenate(draws).transpose(1, 0, 3, 2)
    sound = np.all(taken | ~listed.required, axis=1)
    # Part of a year keeps its season out of the tides, but says nothing of the other seasons.
    part_year = np.equal(listed.names, "SA") & ~listed.required
    part_year &= taken & (coverage.hours[:, None] < HOURS_OF_A_YEAR)

    shown, columns = np.s_[:, : listed.reported], np.s_[:, :reported]
    part_year, taken, inferred = part_year[shown], taken[shown], inferred[shown]
    coefficients, moments, inflation = coefficients[columns], moments[columns], inflation[columns]
    gram = gram[:, :reported, :reported]
    estimates = [coefficients] if brief else [coefficients, replicates]
    _fold_into_mean(columns_of(part_year, mean=False), gram, *estimates)
    taken &= ~part_year
    used = columns_of(taken, mean=True)

    kinds = [Resolution.INFERRED, Resolution.FITTED]
    results = {
        "coefficients": np.where(used[..., None], coefficients, np.nan),
        "replicates": replicates,
        "cosines": np.full(len(used), float(replicator.cosines)),
        "resolution": np.select([inferred, taken], kinds, Resolution.UNRESOLVED).astype(np.uint8),
        "variance_inflation": np.where(
            taken, (inflation[:, 1::2] + inflation[:, 2::2]) / 2, np.nan
        ),
    }
    if brief:
        replicates[part_year.any(axis=1), :, 0] = np.nan
    else:
        results["condition_number"] = condition_number(gram, used)
        results["variance_explained"] = _variance_explained(basis, coefficients, gram, moments)
    return sound, results


def _with_no_north(east: Floats) -> Floats:
    """From values whose last axis has that one component."""
    return np.concatenate([east.mT, 0 * east.mT], axis=-2).mT


def _noise_at_m2(errors: Replicates, inverse: Inverses) -> Floats:
    """The variance per sample of the white noise that would give M2, listed first, its errors."""
    variance = errors.variance(wave_of(errors.draws, 1), 1)
    return np.nan_to_num(ratio(variance, inverse.diagonal[:, 1:3].sum(axis=1)))


def _favours_some_hours(seconds: Floats) -> bool:
    angle = (seconds % 86400 * (2 * np.pi / 86400)).astype(np.float32)
    return bool(np.hypot(np.cos(angle).sum(), np.sin(angle).sum()) > _FAVOURED_HOURS * len(angle))


def _fold_into_mean(columns: Booleans, gram: Floats, *estimates: Floats) -> None:
    """Replace (series, column) columns by their means over the samples, in each estimate."""
    if not columns.any():
        return
    means = columns * gram[:, 0] / gram[:, 0, :1]
    for each in estimates:
        by_column = np.moveaxis(each, -2, 1)
        by_column[:, 0] += np.einsum("sc,sc...->s...", means, by_column)
        by_column[columns] = 0


def _bands(names: Sequence[str], by_day: bool) -> Integers:
    aliased = by_day & (np.abs(24 * constituents.frequencies(names) - 1) < 0.01)
    kinds = [constituents.is_long_period(names), aliased]
    return np.select(kinds, [Band.SLOW, Band.ALIAS_OF_SLOW], Band.TIDAL)


def days_of(seconds: Floats) -> float:
    """The span of sorted times, with long gaps cut short, so that a stray adds little to it."""
    return float(np.minimum(np.diff(seconds), _LONGEST_COUNTED_GAP).sum() / 86400)


def _spans(seconds: Floats, valid: Booleans) -> Floats:
    """From each series' first sample to its last; 0 for an empty one."""
    if not len(seconds):
        return np.zeros(valid.shape[1])
    first, last = valid.argmax(axis=0), -1 - valid[::-1].argmax(axis=0)
    return (seconds[last] - seconds[first]) * valid.any(axis=0)


def _is_constant(velocity: Floats, valid: Booleans) -> Booleans:
    if not len(velocity):
        return np.ones(valid.shape[1], bool)
    flow, constant = from_components(velocity), np.ones(valid.shape[1], bool)
    for rows in (slice(_FIRST_LOOK), slice(None)):  # a few samples clear most series
        own, known = flow[rows, constant], valid[rows, constant]
        first = own[known.argmax(axis=0), np.arange(known.shape[1])]
        constant[constant] = ~np.any((own != first) & known, axis=0)
    return constant


def _variance_explained(
    basis: SharedBasis, coefficients: Floats, gram: Floats, moments: Floats
) -> Floats:
    flat = basis.velocity.reshape(len(basis.seconds), -1)
    squares = np.einsum("tn,tn->n", flat, flat, dtype=float).reshape(len(gram), -1).sum(axis=1)
    about_mean = squares - (moments[:, 0] ** 2).sum(axis=1) / gram[:, 0, 0]
    own = coefficients.mT
    fitted = own @ gram if gram.strides[0] else np.tensordot(own, gram[0], 1)  # one for them all
    left = squares - np.einsum("skc,skc->s", own, 2 * moments.mT - fitted)
    return 1 - left.clip(min=0) / about_mean.clip(min=1e-30)
