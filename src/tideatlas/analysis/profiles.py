"""The two steps that grids, moorings and models share: fit some water columns, then assess them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tideatlas.analysis.record import Record
from tideatlas.analysis.resource import assess
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.analysis.tides import Values, current_values
from tideatlas.analysis.water import Samples
from tideatlas.science.arrays import Complexes, Integers, as_flow, components, to_seconds
from tideatlas.science.depth_average import depth_average
from tideatlas.science.resource.averaging import average_runs
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.long_term import Observations, predicted_year
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.statistics import flow_statistics
from tideatlas.science.tallies import flow_means
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.science.tides.sampling import sampling_bias
from tideatlas.science.tides.settled import SumsCache
from tideatlas.site.model import DepthAverage


class Profile(NamedTuple):
    """Variables by name, in a run of `columns`. Any further axes, such as constituent, come last.

    The first axis holds the levels of one column, then those of the next; or one value for each.
    The levels begin at `lowest`.
    """

    constituents: Sequence[str]
    values: Values
    columns: int = 1
    lowest: int = 0

    def with_values(self, values: Values) -> "Profile":
        return self._replace(values=self.values | values)


class Columns(NamedTuple):
    """The variables of a run of columns, at their levels and for their depth averages."""

    levels: Profile
    depth_average: Profile


class FittedColumns(NamedTuple):
    """The tidal variables of a run of columns, and the fits that an assessment predicts from."""

    tides: Columns
    levels: TidalFit
    depth_average: Constants

    @classmethod
    def of_fields(
        cls, tides: Columns, levels: Mapping[str, Any], depth_average: Mapping[str, Any]
    ) -> "FittedColumns":
        """With each fit given as its fields by name."""
        return cls(tides, TidalFit(**levels), Constants(**depth_average))


def fit_columns(
    samples: Samples, record: Record, settings: ColumnFitSettings, cache: SumsCache | None = None
) -> FittedColumns:
    """The harmonic fit of every level, and of each column's depth average."""
    water, flow = samples.water, as_flow(samples.u, samples.v)
    count, levels = water.centres.shape
    means = _depth_averages(flow, samples, settings.depth_average)
    # One fit takes the levels and their depth averages, which share a basis.
    both, dries = np.hstack([flow, means]), np.broadcast_to(samples.dries, count)
    fits = settings.fit(samples.time, both.real, both.imag, record.lat, cache=cache)
    fits = fits.withheld(np.r_[dries.repeat(levels), dries], FitStatus.DRIES)
    fit, averaged = fits.of(slice(count * levels)), fits.of(slice(count * levels, None))
    averaged = _where_well_sampled(averaged, fit.samples.reshape(count, levels))

    snapshot = record.is_snapshot(settings)
    at_levels = current_values(fit) | _observed_means(flow, snapshot)
    of_columns = current_values(averaged) | _observed_means(means, snapshot)
    tides = Columns(
        Profile(fit.names, at_levels, count, samples.lowest), Profile(fit.names, of_columns, count)
    )
    # Replicates are most of a stored fit, and errors need no more than single precision.
    fit = replace(fit, replicates=fit.replicates.astype(np.float32, order="C"))
    return FittedColumns(tides, fit, Constants(fit.names, fit.lat, averaged.coefficients))


def with_sampling_bias(
    fitted: FittedColumns, samples: Samples, predicted: Complexes, record: Record
) -> FittedColumns:
    """With the variables of `sampling`. `predicted` is the levels' fit at the samples' times."""
    start, end = to_seconds(np.array(record.start_and_end)).tolist()
    valid = np.isfinite(samples.u) & np.isfinite(samples.v)
    bias = sampling_bias(fitted.levels, components(predicted), valid, start, end)
    levels = fitted.tides.levels.with_values(bias._asdict())
    return fitted._replace(tides=fitted.tides._replace(levels=levels))


def assess_columns(
    fitted: FittedColumns,
    samples: Samples,
    record: Record,
    settings: AssessmentSettings,
    observed_rose: bool = False,
) -> Columns:
    """The tidal variables, with those of the resource and of each turbine. No tide is fitted.

    `observed_rose` adds the samples' own distribution of speed and direction.
    """
    year, time = record.year_to_predict(settings.resource.year), samples.time
    flow = as_flow(samples.u, samples.v).astype(np.complex64, copy=False)
    flows = flow, np.where(np.isfinite(flow), fitted.levels.flow(time), np.nan)
    observations = Observations(*(average_runs(time, f, settings.burst_seconds) for f in flows))
    values = assess(fitted.levels, observations, samples.water, settings, year)
    if observed_rose:
        classes = Classes(settings.resource.max_speed)
        values["observed_speed_direction"] = classes.joint(observations.observed)

    mean_flow = predicted_year(fitted.depth_average, year)
    whole = flow_statistics(mean_flow, settings.water_density, settings.flood_bearing, smooth=True)
    return Columns(
        fitted.tides.levels.with_values(values),
        fitted.tides.depth_average.with_values(whole | {"bed": samples.water.bed}),
    )


def _observed_means(flow: Complexes, snapshot: bool) -> Values:
    """The plain means of (time, series) samples. They are the mean flow only of a `snapshot`.

    In a long record, the plain mean of a rarely visited cell is leftover tide.
    """
    means = dict(zip("uv", components(flow_means(flow).flow).T, strict=True))
    prefixes = ("observed_mean", "mean") if snapshot else ("observed_mean",)
    return {f"{prefix}_{name}": mean for prefix in prefixes for name, mean in means.items()}


def _depth_averages(flow: Complexes, samples: Samples, settings: DepthAverage) -> Complexes:
    """As (time, column)."""
    water = samples.water
    bed, surface = (
        np.where(np.isnan(own), usual, own)
        for own, usual in ((samples.bed, water.bed), (samples.surface, water.surface))
    )
    profiles = flow.reshape(len(flow), *water.centres.shape)
    rule = (settings.lower, settings.upper), settings.min_coverage
    return depth_average(profiles, water.bounds, bed, surface, *rule)


def _where_well_sampled(averages: TidalFit, level_samples: Integers) -> TidalFit:
    """The fit of the depth averages, less those with few samples beside their (column, level)s."""
    # On a slope, the few profiles that cover enough of the column are all from its deep end.
    both = np.column_stack([averages.samples, level_samples])
    return averages.withheld(~well_sampled(both, axis=1)[:, 0], FitStatus.TOO_FEW_SAMPLES)
