"""A drifter's archive into pings on the levels and in the axes of its grid, sorted by column."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.archive.beams import FIFTH, RULES_FOR_BEAMS
from tideatlas.archive.records import good_velocity, range_to_bed
from tideatlas.archive.registry import ShipReference
from tideatlas.science.arrays import Floats, finite_mean, to_seconds, typical_interval
from tideatlas.science.frames import heading_matrix
from tideatlas.science.gridding import Axis, at_heights, column_index
from tideatlas.science.surveys.drifts import find_legs, pause_for
from tideatlas.science.surveys.pseudo_beams import (
    as_pseudo_beams,
    nearest_cells,
)
from tideatlas.science.surveys.structure import bends
from tideatlas.site.deployments import Drifter
from tideatlas.site.model import Grid
from tideatlas.site.surveys import Rotor
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.reduce.gauge_levels import GaugeLevels
from tideatlas.tasks.reduce.vessel import extent_of, surface_level
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

# Raise when the same archive and settings would give other rows.
_VERSION = 1
_STAGE = "cells"
_CHUNKS = {"row": 4096}
_INFLOW_REACH = 3  # times inflow_distance


def drift_pings(
    run: Run, archive: Archive, drifter: Drifter, gauge: Archive | None
) -> list[Segment]:
    grid, rotor, jobs = run.site.grids[drifter.grid], drifter.rotor, {}
    levels = GaugeLevels.of(run.site, gauge) if gauge else None
    for segment in archive.filled:
        key = content_key(
            drift_version=_VERSION,
            archive=segment.key,
            grid=grid.model_dump(),
            gauge=levels and levels.key,
            inflow=rotor and [rotor.outline, rotor.upstream],
        )
        jobs[key] = partial(_grid_segment, run.store, key, segment, grid, rotor, levels)
    return run.ensure(f"Grid {archive.name}", _STAGE, jobs)[0]


def _grid_segment(
    store: Store,
    key: str,
    archived: Segment,
    grid: Grid,
    rotor: Rotor | None,
    gauge: GaugeLevels | None,
) -> Segment:
    records, (x_axis, y_axis, z_axis) = archived.dataset(store).load(), grid.axes
    surface, datum = surface_level(store, records, gauge)
    measured = np.isfinite(good_velocity(records)[0]).any(axis=1)
    good = measured & np.isfinite(surface)
    records, surface = records.isel(time=good), surface[good]
    x, y = grid.frame.to_xy(records["lat"].values, records["lon"].values)
    head = surface - records["instrument_depth"].values
    (east, north), z = good_velocity(records), records["offset"].values + head[:, None]
    to_grid = heading_matrix(np.array(90 - grid.x_bearing)).astype(np.float32)
    velocity = _on_levels(z, np.dstack([east, north, records["w"].values + 0 * east]), z_axis)
    velocity[..., :2] = velocity[..., :2] @ to_grid[:2, :2].T

    column = column_index(x, y, x_axis, y_axis)
    inside = np.flatnonzero((column >= 0) & np.isfinite(velocity[..., 0]).any(axis=1))
    order, seconds = (
        inside[np.argsort(column[inside], kind="stable")],
        to_seconds(records["time"].values),
    )
    columns, counts = np.unique(column[order], return_counts=True)
    zones = _zone_sums(x[inside], y[inside], velocity[inside, :, 0], rotor, z_axis)
    pause = pause_for(typical_interval(records["time"].values) if len(inside) > 1 else 0)
    report = {
        "columns": columns.tolist(),
        "rows": counts.tolist(),
        "legs": find_legs(seconds[inside], zones, pause).tolist() if len(inside) else [],
        "pause": pause,
        "extent": extent_of(x=x, y=y, z=z[np.isfinite(east)]),
        "outside": int(good.sum()) - len(order),
        "datum": datum,
        "no_level": int(measured.sum() - good.sum()),
    }
    if not len(order):
        return write_segment(store, _STAGE, key, None, report, {})
    of_ping = {
        "seconds": seconds,
        "column": column,
        "surface": surface,
        "bed": head - range_to_bed(records),
        "by_gps": records["ship_reference"].values == ShipReference.GPS,
    }
    rows = xr.Dataset({name: ("row", each[order]) for name, each in of_ping.items()})
    rows["velocity"] = ("row", "level", "axis"), velocity[order]
    if "beam_velocity" in records:
        below = head[order, None] - z_axis.centres
        rows = rows.assign(_beams(records.isel(time=order), below, to_grid))
    return write_segment(store, _STAGE, key, rows, report, _CHUNKS)


def _on_levels(z: Floats, velocity: Floats, levels: Axis) -> Floats:
    """The mean of as many even heights in each level as it spans bins, else its centre."""
    cell = np.abs(finite_mean(np.diff(z[:100]).ravel(), axis=0))
    parts = max(1, round(float(levels.step / cell))) if cell > 0 else 1
    fine = Axis(levels.first_edge, levels.step / parts, levels.size * parts)
    mean = at_heights(z, velocity, fine.centres).reshape(len(z), levels.size, parts, 3).mean(axis=2)
    return (
        np.where(np.isnan(mean), at_heights(z, velocity, levels.centres), mean)
        if parts > 1
        else mean
    )


def _zone_sums(x: Floats, y: Floats, u: Floats, rotor: Rotor | None, z_axis: Axis) -> Floats:
    """As (ping, 9): 1, u and y anywhere; then the same if before the rotor; then if behind it."""
    whole = np.c_[np.ones(len(x)), finite_mean(u, axis=1), y]
    if not rotor:
        return np.tile(whole, 3)
    half = rotor.outline.height / 2
    swept = np.diff(z_axis.edges.clip(rotor.z - half, rotor.z + half)) > 0
    at_hub = np.c_[whole[:, 0], finite_mean(u[:, swept], axis=1), y]
    near = np.isfinite(at_hub[:, 1]) & (np.abs(x) <= _INFLOW_REACH * rotor.upstream)
    zones = (near & (side * x >= rotor.upstream) for side in (-1, 1))
    return np.hstack([whole, *(np.where(zone[:, None], at_hub, 0) for zone in zones)])


def _beams(records: xr.Dataset, below: Floats, to_grid: Floats) -> dict[str, Any]:
    """`below` is the (ping, level) distance down from the head."""
    in_place = records["qc_reasons"].values & np.uint32(RULES_FOR_BEAMS) == 0
    along = records["beam_velocity"].values
    along = np.where(records["beam_good"].values & in_place[..., None], along, np.nan)
    direction, step = records["beam_direction"].values @ to_grid.T, records["beam_step"].values
    steepness = np.abs(direction[..., 2]) / np.linalg.norm(direction, axis=-1)
    cell = (
        below[..., None] / steepness[:, None] - records["beam_first_range"].values[:, None]
    ) / step[:, None]
    structure = nearest_cells(bends(along[..., FIFTH]), cell[..., FIFTH:])
    along, direction = as_pseudo_beams(nearest_cells(along, cell), direction)
    return {
        "along": (("row", "level", "beam"), along.astype(np.float32)),
        "direction": (("row", "beam", "axis"), direction),
        "bends": (("row", "level", "bend"), structure.astype(np.float32)),
        "step": ("row", step[:, FIFTH]),
    }
