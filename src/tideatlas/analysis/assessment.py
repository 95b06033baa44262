"""From the fitted or tied tide of some water columns to their resource and yields."""

import numpy as np

from tideatlas.analysis.profiles import Columns, FittedColumns, with_depth_averages
from tideatlas.analysis.record import Record
from tideatlas.analysis.resource import (
    long_term_distribution,
    long_term_resource,
    observed_resource,
    shear_of_columns,
)
from tideatlas.analysis.settings import AssessmentSettings
from tideatlas.analysis.tide_model import without_outliers
from tideatlas.analysis.tie import Reference, Ties
from tideatlas.analysis.water import Samples
from tideatlas.analysis.yields import Flows, turbine_yields
from tideatlas.science.arrays import Complexes, by_series, to_seconds
from tideatlas.science.resource.averaging import fast_runs
from tideatlas.science.resource.budget import Evidence, SpeedErrors
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.long_term import LongTerm
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.unexplained import Observations
from tideatlas.science.runs import run_means
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.wander import years_seen

_DAYS_PER_YEAR = 365.25


def assess_columns(
    fitted: FittedColumns,
    samples: Samples,
    record: Record,
    settings: AssessmentSettings,
    observed_rose: bool = False,
    reference: Reference | None = None,
) -> Columns:
    """The tidal variables, with those of the resource and of each turbine.

    `observed_rose` adds the samples' own distribution of speed and direction. Columns that are too
    short for a fit of their own are tied to the `reference`.
    """
    fit, water, ties = fitted.fit, samples.water, None
    if reference:
        flow = with_depth_averages(samples, fitted.settings.depth_average)
        ties = Ties.of(fitted, to_seconds(samples.time), flow, record, reference)
        fitted = ties.in_place(fitted)
    tide, at_levels = BestTide(fit, fitted.friction), fitted.is_level
    long_term = LongTerm(tide, settings.resource.year)
    observed, observations = _averaged(fitted, samples, settings.burst_seconds, ties)
    evidence = _evidence(fitted, observations, record)
    evidence = ties.with_errors(evidence) if ties else evidence
    errors = SpeedErrors.of(evidence)

    values = long_term_resource(long_term, observations, errors, settings)
    values |= {
        "slow_flow_share": evidence.slow_share,
        "slow_flow_variation": evidence.slow_variation,
    }
    levels, averages = ({n: v[rows] for n, v in values.items()} for rows in (at_levels, ~at_levels))
    levels |= long_term_distribution(long_term, observations, at_levels, settings)
    levels |= observed_resource(of_levels := observed.T[at_levels].T, settings)
    if observed_rose:
        levels["observed_speed_direction"] = Classes(settings.resource.max_speed).joint(of_levels)

    counts = fit.samples[at_levels].reshape(water.centres.shape)
    marks = well_sampled(counts, axis=1), tide.predicts[at_levels].reshape(counts.shape)
    flows = Flows(long_term, observations, errors, observed, *marks)
    levels |= shear_of_columns(levels, counts, water, settings.resource.log_layer)
    levels |= turbine_yields(flows, water, settings, by_power_law=not samples.passing)
    return Columns(
        fitted.tides.levels.with_values(levels | {"bed": water.bed, "surface": water.surface}),
        fitted.tides.depth_average.with_values(averages | {"bed": water.bed}),
    )


def evidence_of(fitted: FittedColumns, samples: Samples, record: Record) -> Evidence:
    """What some samples, which are averages already, say of their own long-term errors."""
    return _evidence(fitted, _averaged(fitted, samples, 1, None)[1], record)


def _averaged(
    fitted: FittedColumns, samples: Samples, burst_seconds: float, ties: Ties | None
) -> tuple[Complexes, Observations]:
    """All the samples, and those that the tide is held to, with fast ones averaged."""
    time, starts = samples.time, fast_runs(samples.time, burst_seconds)

    def averaged(flow: Complexes) -> Complexes:
        return flow if len(starts) == len(flow) else run_means(flow, starts)[0]

    if (flow := fitted.flow) is None:
        flow = by_series(with_depth_averages(samples, fitted.settings.depth_average)).T
    observed = trusted = averaged(flow)
    if fitted.settings.robust:
        flow = without_outliers(time, flow, fitted.fit)
        trusted = averaged(flow)
    predicted = BestTide(fitted.fit, fitted.friction).flow(time)
    for column, tie in (ties.made if ties else {}).items():  # by what the reference observed
        levels = len(tie.weights)
        predicted[:, column * levels : (column + 1) * levels] = tie.fitted
    predicted[np.isnan(flow)] = np.nan
    return observed, Observations(
        to_seconds(time[starts]), trusted, averaged(predicted), samples.passing
    )


def _evidence(fitted: FittedColumns, observations: Observations, record: Record) -> Evidence:
    fit, trials, series_in_each = fitted.fit, fitted.trials, fitted.friction.weights.shape[1]
    # A level that has few of its column's samples is less sure than the column's model.
    counts = fit.samples.reshape(-1, series_in_each)
    rarity = np.sqrt(counts.max(axis=1, keepdims=True) / counts.clip(min=1))
    slow_share, slow_variation = observations.slow_flow()
    return Evidence(
        harmonic_error=fitted.harmonic_error,
        model_error=(trials.speed_error[:, None] * rarity).ravel(),
        scatter=observations.speed_scatter(),
        hold_out=trials.hold_out[:, 0].repeat(series_in_each),
        slow_share=slow_share,
        slow_variation=slow_variation,
        unseen_seasons=fit.unseen_seasons,
        speed=np.cbrt(observations.fitted_means.speed_cubed),
        years=min(record.days / _DAYS_PER_YEAR, years_seen(observations.seconds)),
    )
