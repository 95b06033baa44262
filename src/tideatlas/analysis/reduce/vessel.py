"""A vessel's archive into the cells of a grid.

Each part becomes rows (a profile on the grid's levels), sorted by column. Its report lists the
columns and their row counts, so a tile reads one range of rows from each part. Most of a grid lies
below the bed, so `flow` holds only the span of levels that each column measured, row after row. The
report lists those spans too.
"""

import numpy as np
import xarray as xr

from tideatlas.analysis.chart import Bed
from tideatlas.analysis.reduce.water_level import WaterLevels, surface_level
from tideatlas.archive.records import good_velocity, optional, range_to_bed
from tideatlas.schema.reports import Outcome, VesselReport
from tideatlas.science.arrays import (
    Complexes,
    Floats,
    Integers,
    Times,
    as_flow,
    components,
    run_starts,
    typical_interval,
)
from tideatlas.science.gridding import column_index, onto_levels
from tideatlas.science.regression import pair_sums
from tideatlas.site.model import Grid


def grid_profiles(
    records: xr.Dataset, grid: Grid, gauge: WaterLevels | None, chart: Bed | None = None
) -> Outcome[xr.Dataset | None, VesselReport]:
    """The good profiles of some archive records, with z on the datum of any gauge."""
    x_axis, y_axis, z_axis = grid.axes
    u, v = good_velocity(records)
    surface, datum = surface_level(records, gauge)
    measured = np.any(np.isfinite(u), axis=1)
    good = np.flatnonzero(measured & np.isfinite(surface))
    transducer = surface - records["instrument_depth"].values
    x, y = grid.frame.to_xy(records["lat"].values[good], records["lon"].values[good])
    z, u, v = records["offset"].values[good] + transducer[good, None], u[good], v[good]
    extent = extent_of(x=x, y=y, z=z[np.isfinite(u)])
    u, v = onto_levels(z, u, v, z_axis)

    charted = _charted_bed(records, good, surface[good], x, grid)
    if chart and not grid.bathymetry:
        mean_surface = (
            np.mean(gauge.level if gauge and len(gauge.level) else surface[good])
            if len(good)
            else 0
        )
        bed = chart.at(x + 1j * y)
        charted = np.where(bed < 0, bed + mean_surface, charted)
    column = column_index(x, y, x_axis, y_axis)
    inside = np.flatnonzero((column >= 0) & np.isfinite(u).any(axis=1))
    order = inside[np.argsort(column[inside], kind="stable")]
    time = records["time"].values[good][order]
    columns, counts = np.unique(column[order], return_counts=True)
    flow, spans = _measured_levels(as_flow(u[order], v[order]), counts)
    report: VesselReport = {
        "columns": columns.tolist(),
        "rows": counts.tolist(),
        "levels": spans,
        "outside": len(good) - len(order),
        "extent": extent,
        "days": _days(np.sort(time)),
        "datum": datum,
        "interval": min(typical_interval(records["time"].values), 1e9),
        "no_level": int(measured.sum()) - len(good),
        "navigation": _navigation(records, good, surface[good] - charted),
    }
    bed = transducer - range_to_bed(records)
    bed = np.where(np.isnan(bed[good]), charted, bed[good])
    rows = xr.Dataset({"time": ("row", time), "flow": (("value", "component"), components(flow))})
    rows = rows.assign(surface=("row", surface[good][order]), bed=("row", bed[order]))
    return Outcome(rows if len(order) else None, report)


def _measured_levels(flow: Complexes, counts: Integers) -> tuple[Complexes, list[list[int]]]:
    """Of (row, level) values, in columns of `counts` rows; and where each one's start and stop."""
    parts, spans = [flow[:0].ravel()], []
    for column in np.split(flow, np.cumsum(counts))[:-1]:
        measured = np.flatnonzero(np.isfinite(column).any(axis=0))
        spans.append([int(measured[0]), int(measured[-1]) + 1])
        parts.append(column[:, slice(*spans[-1])].ravel())
    return np.concatenate(parts), spans


def _charted_bed(
    records: xr.Dataset, good: Integers, surface: Floats, x: Floats, grid: Grid
) -> Floats:
    """On the grid's z, at the good records: the grid's bathymetry, else the files' own."""
    if grid.bathymetry:
        along, height = np.array(grid.bathymetry).T
        return np.interp(x, along, height, left=np.nan, right=np.nan)
    return surface + (optional(records, "charted_bed") - optional(records, "water_level"))[good]


def _navigation(
    records: xr.Dataset, good: Integers, charted_depth: Floats
) -> dict[str, list[float]]:
    """Sums for the checks of bottom track against GPS and the chart, over good records."""
    tracked = records["instrument_depth"].values + optional(records, "tracked_range")
    speeds = (optional(records, name)[good] for name in ("gps_speed", "bottom_track_speed"))
    return {"speed": pair_sums(*speeds), "depth": pair_sums(charted_depth, tracked[good])}


def _days(time: Times) -> list[tuple[str, str, int]]:
    """The first and last of each day's sorted times, and their number."""
    days = np.split(time, run_starts(time.astype("datetime64[D]"))[1:])
    return [(str(day[0]), str(day[-1]), len(day)) for day in days if len(day)]


def extent_of(**positions: np.ndarray) -> dict[str, list[float]]:
    """The least and the greatest of each that has any values."""
    return {
        axis: [float(values.min()), float(values.max())]
        for axis, values in positions.items()
        if len(values)
    }
