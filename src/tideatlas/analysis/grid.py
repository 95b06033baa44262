"""Tides and resource in every cell of a grid: each column's steps, and the groups of them all."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis import grid_reports
from tideatlas.analysis.convergence import convergence_group
from tideatlas.analysis.findings import count_findings, currents_report, notes_of_many
from tideatlas.analysis.grid_residual import BinnedColumn
from tideatlas.analysis.layout import layout_of_many_columns, product_tree
from tideatlas.analysis.profiles import (
    Columns,
    FittedColumns,
    Profile,
    fit_columns,
    with_sampling_bias,
)
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.analysis.tie import Reference
from tideatlas.analysis.water import Samples
from tideatlas.schema.reports import Outcome, ProductReport, VesselReport
from tideatlas.science.arrays import as_flow, by_series, components
from tideatlas.science.gridding import Axis
from tideatlas.science.residual.binning import bin_detided
from tideatlas.science.tides.settled import SumsCache
from tideatlas.site.model import Grid


def fit_grid_column(
    samples: Samples,
    record: Record,
    settings: ColumnFitSettings,
    steps: Axis,
    cache: SumsCache | None = None,
) -> tuple[FittedColumns, BinnedColumn | None]:
    """One column's fits, and its detided flow in the residual's `steps`, if there are any."""
    fitted = fit_columns(samples, record, settings, cache, species=True)
    fit, water = fitted.levels, samples.water
    predicted = fit.flow(samples.time)
    fitted = with_sampling_bias(fitted, samples, predicted, record)
    if not steps.size:
        return fitted.without_replicates(), None
    velocity = components(by_series(as_flow(samples.u, samples.v)).T)
    tide = components(predicted - fit.part(~fit.fast_columns).flow(samples.time))
    binned = bin_detided(samples.time, velocity, tide, fit, steps)
    return fitted.without_replicates(), BinnedColumn(
        binned, samples.lowest, float(water.bed[0]), float(water.surface[0])
    )


def whole_grid(
    columns: Mapping[int, Columns],
    earlier: Mapping[int, Sequence[Profile]],
    vessels: Mapping[str, Sequence[VesselReport]],
    grid: Grid,
    fit: ColumnFitSettings,
    assessment: AssessmentSettings,
    reference: Reference | None = None,
    settled: Record | None = None,
) -> Outcome[xr.DataTree, ProductReport]:
    """A grid's groups, but for its residual, from its assessed columns and their `earlier` fits.

    `vessels` has the reports on each one's gridded profiles. `settled` is the part of the record
    that was fitted, if the rest is to wait.
    """
    reports = [report for own in vessels.values() for report in own]
    record = grid_reports.record_of(reports, grid.lat)
    place = grid_coordinates(grid, grid_reports.vertical_reference(reports))
    layout = layout_of_many_columns(place, ("z", "y", "x"))
    levels = {number: column.levels for number, column in columns.items()}
    groups = layout.resource_groups(columns, record, fit, assessment) | {
        "sampling": layout.group("sampling", levels),
        "convergence": convergence_group(layout, earlier, levels, settled or record, fit),
        "navigation": grid_reports.navigation(vessels),
    }
    if reference:
        groups["tie"] = layout.group("tie", levels).assign_attrs(reference=reference.name)
    warnings = grid_reports.warnings(reports)
    report = currents_report(groups, record, fit, assessment.flood_bearing, reference, *warnings)
    report["warnings"] += notes_of_many(count_findings(groups), assessment)
    surfaces = [float(column.values["surface"][0]) for column in levels.values()]
    report["interval"] = min(gridded["interval"] for gridded in reports)
    report["surface"] = float(np.median(surfaces or [0]))
    attributes = record.attributes | grid_attributes(grid)
    if settled:
        attributes["fitted_until"] = settled.coverage["time_coverage_end"]
    return Outcome(product_tree(groups, attributes), report)


def grid_attributes(grid: Grid) -> dict[str, Any]:
    """The origin, bearing and edges, which place the cells of a grid or of a drifter's survey."""
    origin = {"origin_lat": grid.lat, "origin_lon": grid.lon, "x_bearing": grid.x_bearing}
    return origin | grid.model_dump(mode="json", include={"x", "y", "z"})


def grid_coordinates(grid: Grid, reference: str) -> xr.Dataset:
    """The centres of its cells. `reference` is what z is measured from."""
    x, y, z = (axis.centres for axis in grid.axes)
    lat, lon = grid.frame.to_lat_lon(*np.meshgrid(x, y))
    plan, up = ("y", "x"), ("z", z, {"reference": reference})
    return xr.Dataset(coords={"z": up, "y": y, "x": x, "lat": (plan, lat), "lon": (plan, lon)})
