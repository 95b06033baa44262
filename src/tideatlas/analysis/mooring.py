"""Tides, resource, residual flow and turbulence at every height of a mooring."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.assessment import assess_columns
from tideatlas.analysis.clocks import clock_notes
from tideatlas.analysis.convergence import convergence_group, earlier_ends, earlier_fits
from tideatlas.analysis.design.group import design_conditions
from tideatlas.analysis.findings import currents_report, station_notes
from tideatlas.analysis.layout import Layout, product_tree
from tideatlas.analysis.mooring_residual import mooring_residual
from tideatlas.analysis.profiles import (
    FittedColumns,
    Profile,
    fit_columns,
    with_sampling_bias,
)
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.record import Record
from tideatlas.analysis.reduce.mooring import SeriesPart, join_series, reduce_records
from tideatlas.analysis.settings import (
    AssessmentSettings,
    ColumnFitSettings,
    DesignSettings,
    ResidualSettings,
    TurbulenceSettings,
)
from tideatlas.analysis.station import Station, locate_station
from tideatlas.analysis.tie import Reference, too_short
from tideatlas.analysis.turbulence.bursts import (
    Instrument,
    burst_rows,
    plan_windows,
    why_no_bursts,
)
from tideatlas.analysis.turbulence.series import NoTurbulence, published_series, turbulence_series
from tideatlas.analysis.turbulence.summary import summarise_turbulence
from tideatlas.analysis.water import Samples
from tideatlas.schema.reports import Outcome, ProductReport
from tideatlas.science.arrays import Floats
from tideatlas.science.gridding import Levels
from tideatlas.site.deployments import Mooring
from tideatlas.site.model import Site

_OUT_OF_WATER = (
    "Some of its heights would lie under the bed or over the surface, so it has no shear, depth "
    "average or yield. Check water_depth and instrument_height."
)


class MooringSeries(NamedTuple):
    """A mooring's samples at its heights, ready to fit.

    Unless they lie `in_water`, the station's bed and surface are taken as unknown.
    """

    samples: Samples
    record: Record
    station: Station
    in_water: bool


class FittedMooring(NamedTuple):
    """The fit of a mooring's whole record, and those of its first months."""

    column: FittedColumns
    earlier: list[Profile]


def analyse_mooring(
    records: xr.Dataset,
    levels: Levels,
    reference: str,
    mooring: Mooring,
    site: Site,
    ratios: Ratios,
    long_record: Reference | None = None,
) -> Outcome[xr.DataTree, ProductReport]:
    """Every group of a station, from archive records in memory.

    `levels` are the heights of its bins above the `reference`. A run takes the same steps one at a
    time, and keeps the result of each. If it is too short, it is tied to the `long_record`.
    """
    turbulence = site.turbulence
    part = reduce_records(records, levels, turbulence.burst_seconds)
    series = mooring_series([part], levels, reference, mooring)
    windows, instrument = plan_windows([part.report], turbulence), Instrument.of(mooring)
    bursts = burst_rows([records], windows, levels, turbulence, instrument)
    lacking = None
    if bursts.content is None:
        why = why_no_bursts([part.report], part.content is not None, turbulence)
        lacking = NoTurbulence(why, turbulence)

    settings = ColumnFitSettings.of(site, ratios)
    assessment, residual = AssessmentSettings.of(site), ResidualSettings.of(site)
    fitted = fit_mooring(series, settings)
    if not too_short(fitted.column, series.record).any():
        long_record = None
    tree, report = assess_mooring(
        fitted, series, settings, assessment, residual, lacking, long_record
    )
    by_speed = None
    if bursts.content is not None:
        given = bursts.report["interval"], series.station, TurbulenceSettings.of(site)
        group = turbulence_series([bursts.content], *given)
        summary = summarise_turbulence([group], None, site.flood_bearing, site.resource.max_speed)
        tree = tree.assign({**published_series(group).children, **summary.content.children})
        by_speed = tree["turbulence_by_speed"].to_dataset()
        report["warnings"] += summary.report["warnings"]
    design = design_conditions(
        tree, series.samples, series.station, by_speed, DesignSettings.of(site)
    )
    return Outcome(tree.assign(design.content.children), report)


def mooring_series(
    parts: Sequence[SeriesPart], levels: Levels, reference: str, mooring: Mooring
) -> MooringSeries:
    """Join the parts that `reduce_records` made into one series, placed in its water column.

    `levels` are in metres above the `reference`, such as "instrument". Samples whose dates lie far
    from the rest are left out.
    """
    time, u, v = join_series(parts, levels)
    record, kept = Record.of(time, mooring.lat)
    time, u, v = time[kept], u[kept], v[kept]
    station = locate_station(mooring, levels, reference, (part.report for part in parts))
    if not (in_water := station.lies_in_water(np.isfinite(u).sum(axis=0))):
        station = station.without_boundaries()
    return MooringSeries(Samples(time, u, v, station.water), record, station, in_water)


def fit_mooring(series: MooringSeries, settings: ColumnFitSettings) -> FittedMooring:
    """Fit a mooring's tides at each height and for the depth average.

    Its first months are also fitted alone, to show how the constants converge.
    """
    samples, record = series.samples, series.record
    column = fit_columns(samples, record, settings, species=True)
    return FittedMooring(
        with_sampling_bias(column, samples, column.levels.flow(samples.time), record),
        earlier_fits(samples, list(earlier_ends(record).values()), record.lat, settings),
    )


def assess_mooring(
    fitted: FittedMooring,
    series: MooringSeries,
    fit: ColumnFitSettings,
    assessment: AssessmentSettings,
    residual: ResidualSettings,
    no_turbulence: NoTurbulence | None,
    reference: Reference | None = None,
) -> Outcome[xr.DataTree, ProductReport]:
    """A fitted mooring's groups of tides, resource, yields and residual flow, with a report.

    No tide is fitted here. Turbulence and design conditions are made apart, but `no_turbulence`
    gives an empty group that says why there is none. A short record is tied to the `reference`.
    """
    samples, record, (place, water), in_water = series
    column = assess_columns(fitted.column, samples, record, assessment, True, reference)
    layout, levels = Layout(place, ("height",)), {0: column.levels}
    groups = layout.resource_groups({0: column}, record, fit, assessment)
    groups["sampling"] = layout.group("sampling", levels)
    groups["convergence"] = convergence_group(layout, {0: fitted.earlier}, levels, record, fit)
    if reference:
        groups["tie"] = layout.group("tie", levels).assign_attrs(reference=reference.name)
    if np.isnan(water.surface - water.bed) or place.sizes["height"] < 2:
        del groups["depth_average"]
    slow = mooring_residual(samples.time, samples.u, samples.v, fitted.column.levels, residual)
    groups["residual"] = slow.assign_coords(place.coords)
    if no_turbulence:
        groups["turbulence"] = no_turbulence.group(place)

    warnings = [] if in_water else [_OUT_OF_WATER]
    report = currents_report(groups, record, fit, assessment.flood_bearing, reference, *warnings)
    report["warnings"] += station_notes(groups, fitted.column.levels, water, assessment)
    report["warnings"] += clock_notes(samples.time, _strongest(samples))
    report["in_water"] = in_water
    report["turbulence"] = no_turbulence.reason if no_turbulence else None
    return Outcome(product_tree(groups, record.attributes), report)


def _strongest(samples: Samples) -> Floats:
    """The larger component of the level with the most samples."""
    level = np.isfinite(samples.u).sum(axis=0).argmax()
    return max(samples.u[:, level], samples.v[:, level], key=lambda each: np.nansum(each**2))
