"""A drifter's archive into pings on the levels and in the axes of its grid, sorted by column."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.reduce.vessel import extent_of
from tideatlas.analysis.reduce.water_level import WaterLevels, surface_level
from tideatlas.archive.beams import FIFTH, RULES_FOR_BEAMS
from tideatlas.archive.records import good_velocity, range_to_bed
from tideatlas.archive.registry import ShipReference
from tideatlas.schema.reports import DriftReport, Outcome
from tideatlas.science.arrays import Floats, finite_mean, to_seconds, typical_interval
from tideatlas.science.frames import heading_matrix
from tideatlas.science.gridding import Axis, at_heights, column_index
from tideatlas.science.surveys.drifts import find_legs, pause_for
from tideatlas.science.surveys.pseudo_beams import (
    as_pseudo_beams,
    nearest_cells,
)
from tideatlas.science.surveys.structure import bends
from tideatlas.science.surveys.wake import Outline
from tideatlas.site.model import Grid

_INFLOW_REACH = 3  # times inflow_distance


class InflowZone(NamedTuple):
    """Where the inflow is measured: at the `rotor`'s heights, from `upstream` metres before it."""

    rotor: Outline
    upstream: float


def grid_pings(
    records: xr.Dataset, grid: Grid, gauge: WaterLevels | None, inflow: InflowZone | None
) -> Outcome[xr.Dataset | None, DriftReport]:
    """The good pings of some archive records, with z on the datum of any gauge."""
    x_axis, y_axis, z_axis = grid.axes
    surface, datum = surface_level(records, gauge)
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
    zones = _zone_sums(x[inside], y[inside], velocity[inside, :, 0], inflow, z_axis)
    pause = pause_for(typical_interval(records["time"].values) if len(inside) > 1 else 0)
    report: DriftReport = {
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
        return Outcome(None, report)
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
    return Outcome(rows, report)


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


def _zone_sums(x: Floats, y: Floats, u: Floats, inflow: InflowZone | None, z_axis: Axis) -> Floats:
    """As (ping, 9): 1, u and y anywhere; then the same if before the rotor; then if behind it."""
    whole = np.c_[np.ones(len(x)), finite_mean(u, axis=1), y]
    if not inflow:
        return np.tile(whole, 3)
    hub, half = inflow.rotor.hub, inflow.rotor.height / 2
    swept = np.diff(z_axis.edges.clip(hub - half, hub + half)) > 0
    at_hub = np.c_[whole[:, 0], finite_mean(u[:, swept], axis=1), y]
    near = np.isfinite(at_hub[:, 1]) & (np.abs(x) <= _INFLOW_REACH * inflow.upstream)
    zones = (near & (side * x >= inflow.upstream) for side in (-1, 1))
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
