"""A vessel's archive into the cells of a grid.

Each archive segment becomes one segment of rows (a profile on the grid's levels), sorted by column.
Its report lists the columns and their row counts, so a tile reads one range of rows from each.
Most of a grid lies below the bed, so `flow` holds only the span of levels that each column
measured, row after row. The report lists those spans too.
"""

from functools import partial

import numpy as np
import xarray as xr

from tideatlas.archive.records import good_velocity, optional, range_to_bed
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
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.reduce.gauge_levels import GaugeLevels
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

# Raise when the same archive and grid would give other rows.
_VERSION = 5

_STAGE = "cells"
_CHUNKS = {"row": 8192, "value": 65_536}


def grid_vessel(run: Run, archive: Archive, grid_name: str, gauge: Archive | None) -> list[Segment]:
    grid, jobs = run.site.grids[grid_name], {}
    levels = GaugeLevels.of(run.site, gauge) if gauge else None
    for segment in archive.filled:
        key = content_key(
            version=_VERSION,
            archive=segment.key,
            grid=grid.model_dump(),
            gauge=levels.key if levels else None,
        )
        jobs[key] = partial(_grid_segment, run.store, key, segment, grid, levels)
    return run.ensure(f"Grid {archive.name}", _STAGE, jobs)[0]


def _grid_segment(
    store: Store, key: str, archived: Segment, grid: Grid, gauge: GaugeLevels | None
) -> Segment:
    records = archived.dataset(store)
    x_axis, y_axis, z_axis = grid.axes
    u, v = good_velocity(records)
    surface, datum = surface_level(store, records, gauge)
    measured = np.any(np.isfinite(u), axis=1)
    good = np.flatnonzero(measured & np.isfinite(surface))
    transducer = surface - records["instrument_depth"].values
    x, y = grid.frame.to_xy(records["lat"].values[good], records["lon"].values[good])
    z, u, v = records["offset"].values[good] + transducer[good, None], u[good], v[good]
    extent = extent_of(x=x, y=y, z=z[np.isfinite(u)])
    u, v = onto_levels(z, u, v, z_axis)

    charted = _charted_bed(records, good, surface[good], x, grid)
    column = column_index(x, y, x_axis, y_axis)
    inside = np.flatnonzero((column >= 0) & np.isfinite(u).any(axis=1))
    order = inside[np.argsort(column[inside], kind="stable")]
    time = records["time"].values[good][order]
    columns, counts = np.unique(column[order], return_counts=True)
    flow, spans = _measured_levels(as_flow(u[order], v[order]), counts)
    report = {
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
    return write_segment(store, _STAGE, key, rows if len(order) else None, report, _CHUNKS)


def _measured_levels(flow: Complexes, counts: Integers) -> tuple[Complexes, list[list[int]]]:
    """Of (row, level) values, in columns of `counts` rows; and where each one's start and stop."""
    parts, spans = [flow[:0].ravel()], []
    for column in np.split(flow, np.cumsum(counts))[:-1]:
        measured = np.flatnonzero(np.isfinite(column).any(axis=0))
        spans.append([int(measured[0]), int(measured[-1]) + 1])
        parts.append(column[:, slice(*spans[-1])].ravel())
    return np.concatenate(parts), spans


def surface_level(
    store: Store, records: xr.Dataset, gauge: GaugeLevels | None
) -> tuple[Floats, str]:
    """The height of the surface at each record, and what it is measured from."""
    if gauge:
        return gauge.at(store, records["time"].values), f"datum of {gauge.name}"
    if np.isfinite(own := optional(records, "water_level")).any():
        return own, "datum of the files"
    return np.zeros(len(own)), "surface"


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
    return {
        axis: [float(values.min()), float(values.max())]
        for axis, values in positions.items()
        if len(values)
    }
