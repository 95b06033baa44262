"""The step that grids, moorings and models share: fit the tide in some water columns."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import ColumnFitSettings
from tideatlas.analysis.tide_model import model_values, without_outliers
from tideatlas.analysis.tides import Values, current_values, with_species
from tideatlas.analysis.water import Samples
from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    by_series,
    components,
    to_seconds,
)
from tideatlas.science.depth_average import with_depth_average
from tideatlas.science.resource.long_term import speed_errors
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tallies import flow_means
from tideatlas.science.tides.choosing import Trials, choose_models
from tideatlas.science.tides.friction import FrictionalTide
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.science.tides.sampling import sampling_bias
from tideatlas.science.tides.settled import SumsCache
from tideatlas.science.tides.species import fit_species
from tideatlas.site.model import DepthAverage

_TOO_LITTLE = FitStatus.TOO_SHORT, FitStatus.TOO_FEW_SAMPLES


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


class HowFitted(NamedTuple):
    """The settings that say which samples a fit stands for."""

    depth_average: DepthAverage
    robust: bool


class FittedColumns(NamedTuple):
    """The tidal variables of a run of columns, and the models that an assessment predicts from.

    The series of the harmonic `fit` are the first column's levels and then its depth average, and
    so on. `friction` has the depth average as its last level. `harmonic_error` is the
    `speed_errors` of the series whose intervals depend on that fit, and NaN for the rest. `flow` is
    `with_depth_averages` of the samples, if an assessment need not work that out again.
    """

    tides: Columns
    fit: TidalFit
    friction: FrictionalTide
    trials: Trials
    harmonic_error: Floats
    settings: HowFitted
    flow: Complexes | None = None

    @classmethod
    def of_fields(cls, tides: Columns, fields: Mapping[str, Any]) -> "FittedColumns":
        """The inverse of `fields`."""
        depth_average, robust = fields["settings"]
        models = TidalFit(**fields["fit"]), FrictionalTide(**fields["friction"])
        settings = HowFitted(DepthAverage(**depth_average), robust)
        return cls(tides, *models, Trials(*fields["trials"]), fields["harmonic_error"], settings)

    @property
    def fields(self) -> dict[str, Any]:
        """All but `tides` and `flow`, as arrays and plain values."""
        settings = [self.settings.depth_average.model_dump(), self.settings.robust]
        models = {"fit": vars(self.fit), "friction": vars(self.friction)}
        return models | {
            "trials": self.trials,
            "harmonic_error": self.harmonic_error,
            "settings": settings,
        }

    @property
    def is_level(self) -> Booleans:
        """Which series are levels, and not depth averages."""
        return _is_level(*self.friction.weights.shape[:2])

    @property
    def levels(self) -> TidalFit:
        """The harmonic fit of the levels alone."""
        return self.fit.of(np.flatnonzero(self.is_level))

    def without_replicates(self) -> "FittedColumns":
        """They are most of its size, and only a residual flow needs them."""
        fit = self.fit.of(np.arange(len(self.fit.status)), replicates=False)
        return self._replace(fit=fit)


def fit_columns(
    samples: Samples,
    record: Record,
    settings: ColumnFitSettings,
    cache: SumsCache | None = None,
    species: bool = False,
    only_to_assess: bool = False,
) -> FittedColumns:
    """The harmonic fit and the best model of every level, and of each column's depth average.

    With `species`, a series that is too short for constituents gets a wave for each species.
    A fit that is `only_to_assess` keeps its `flow`, and no replicates of its errors.
    """
    time, (count, levels) = samples.time, samples.water.centres.shape
    flow = with_depth_averages(samples, settings.depth_average)
    is_level = _is_level(count, levels + 1)
    # One fit takes the levels and their depth averages, which share a basis.
    fit = settings.fit(
        time, flow.real, flow.imag, record.lat, cache=cache, with_untried=not only_to_assess
    )
    fit = fit.withheld(np.broadcast_to(samples.dries, count).repeat(levels + 1), FitStatus.DRIES)
    # On a slope, the few profiles that cover enough of the column are all from its deep end.
    rare = ~well_sampled(fit.samples.reshape(count, -1), axis=1).ravel()
    fit = fit.withheld(rare & ~is_level, FitStatus.TOO_FEW_SAMPLES)

    flow = by_series(flow).T
    trusted = without_outliers(time, flow, fit) if settings.tides.robust else flow
    by_column = trusted.reshape(len(time), count, levels + 1)
    friction, trials = choose_models(to_seconds(time), by_column, fit, settings.tides.friction)

    values = current_values(fit) | _observed_means(flow, record.is_snapshot(settings))
    names = fit.names
    if species and not settings.tides.constituents:
        short = np.isin(fit.status, _TOO_LITTLE) & ~(rare & ~is_level)
        # The fringe of a long record's column is no survey.
        short &= ~(fit.status == FitStatus.FITTED).reshape(count, -1).any(axis=1).repeat(levels + 1)
        if waves := fit_species(to_seconds(time), flow, short, record.lat):
            names, values = with_species(names, values, waves)
    own, averages = ({n: v[rows] for n, v in values.items()} for rows in (is_level, ~is_level))
    tides = Columns(
        Profile(names, own | model_values(friction, trials), count, samples.lowest),
        Profile(names, averages, count),
    )
    # With named constituents it always counts, so that naming them cannot narrow an interval.
    counted = ~friction.used.repeat(levels + 1) | bool(settings.tides.constituents)
    errors = np.full(len(counted), np.nan)
    errors[counted] = speed_errors(fit if counted.all() else fit.of(np.flatnonzero(counted)))
    how = HowFitted(settings.depth_average, settings.tides.robust)
    fitted = FittedColumns(tides, fit, friction, trials, errors, how)
    return fitted.without_replicates()._replace(flow=flow) if only_to_assess else fitted


def with_depth_averages(samples: Samples, settings: DepthAverage) -> Complexes:
    """As (time, series): each column's levels, and then its depth average."""
    water, rows = samples.water, len(samples.time)
    bed, surface = (
        np.where(np.isnan(own), usual, own)
        for own, usual in ((samples.bed, water.bed), (samples.surface, water.surface))
    )
    u, v = (part.reshape(rows, *water.centres.shape) for part in (samples.u, samples.v))
    rule = (settings.lower, settings.upper), settings.min_coverage
    both = with_depth_average(u, v, water.bounds, bed, surface, *rule)
    return both.reshape(rows, water.centres.size + len(water.bed))


def with_sampling_bias(
    fitted: FittedColumns, samples: Samples, predicted: Complexes, record: Record
) -> FittedColumns:
    """With the variables of `sampling`. `predicted` is the levels' fit at the samples' times."""
    start, end = to_seconds(np.array(record.start_and_end)).tolist()
    valid = np.isfinite(samples.u) & np.isfinite(samples.v)
    bias = sampling_bias(fitted.levels, components(predicted), valid, start, end)
    levels = fitted.tides.levels.with_values(bias._asdict())
    return fitted._replace(tides=fitted.tides._replace(levels=levels))


def _is_level(columns: int, series_in_each: int) -> Booleans:
    return np.tile(np.arange(series_in_each) < series_in_each - 1, columns)


def _observed_means(flow: Complexes, snapshot: bool) -> Values:
    """The plain means of (time, series) samples. They are the mean flow only of a `snapshot`.

    In a long record, the plain mean of a rarely visited cell is leftover tide.
    """
    means = dict(zip("uv", components(flow_means(flow).flow).T, strict=True))
    prefixes = ("observed_mean", "mean") if snapshot else ("observed_mean",)
    return {f"{prefix}_{name}": mean for prefix in prefixes for name, mean in means.items()}
