"""A grid's residual flow and the exchange through its sections, from its columns' binned flow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import FitSettings, ResidualSettings
from tideatlas.schema.products import EXCHANGE
from tideatlas.schema.reports import (
    Outcome,
    PartReport,
)
from tideatlas.science.arrays import Floats, finite_mean, from_seconds, to_seconds
from tideatlas.science.frames import bearing_vector
from tideatlas.science.gridding import Axis
from tideatlas.science.residual.binning import Binned, time_steps
from tideatlas.science.residual.exchange import LEAST_MEASURED, Section, exchange, section_area
from tideatlas.science.residual.smoother import smooth_field
from tideatlas.site.model import Grid

_MOST_VALUES = 12_000_000  # steps × cells, which one worker holds a few dozen bytes of each
COMPONENTS = ("residual_u", "residual_v")
_FIELD = ("time", "z", "y", "x")
# A tile's cells are the measured levels of its columns, end to end.
_DIMS = {
    "anomaly": ("step", "cell", "component"),
    "weight": ("step", "cell"),
    "mean": ("cell", "component"),
    "tide_variance": ("cell", "component"),
}


@dataclass(frozen=True)
class BinnedColumn:
    """One column's detided flow in steps of time, at its levels from `lowest` up.

    `bed` and `surface` are the column's usual heights.
    """

    binned: Binned
    lowest: int
    bed: float
    surface: float


def residual_steps(grid: Grid, record: Record, fit: FitSettings, hours: float) -> Axis:
    """Steps of these hours, or of a multiple that keeps the whole field in one worker's memory."""
    if record.is_snapshot(fit):
        return Axis(0.0, 3600 * hours, 0)
    start, end = to_seconds(np.array(record.start_and_end)).tolist()
    values = time_steps(start, end, hours).size * np.prod([axis.size for axis in grid.axes])
    return time_steps(start, end, hours * float(np.ceil(values / _MOST_VALUES)))


def steps_within(steps: Axis, record: Record) -> tuple[int, Axis]:
    """The number of the first step that a record reaches, and all those that it does."""
    first, last = steps.index(to_seconds(np.array(record.start_and_end))).tolist()
    return first, Axis(steps.first_edge + first * steps.step, steps.step, last + 1 - first)


def binned_tile(columns: Mapping[int, BinnedColumn], added_from: int | None = None) -> xr.Dataset:
    """Numbered columns as one Dataset, which is empty if there are none.

    A tile replaces those before it in its cells, unless it is `added_from` one of their steps.
    """
    if not columns:
        return xr.Dataset()
    of_column = {
        "number": list(columns),
        "levels": [len(column.binned.mean) for column in columns.values()],
        "bed": [column.bed for column in columns.values()],
        "surface": [column.surface for column in columns.values()],
    }
    tile = xr.Dataset({name: ("column", values) for name, values in of_column.items()})
    for name, dims in _DIMS.items():
        parts = [getattr(column.binned, name) for column in columns.values()]
        tile[name] = (dims, np.concatenate(parts, dims.index("cell"), dtype=np.float32))
    levels = [column.lowest + np.arange(len(column.binned.mean)) for column in columns.values()]
    tile = tile if added_from is None else tile.assign_attrs(added_from=added_from)
    return tile.assign(level=("cell", np.concatenate(levels)))


def smooth_component(
    tiles: Iterable[xr.Dataset],
    component: int,
    grid: Grid,
    place: xr.Dataset,
    steps: Axis,
    max_gap_days: float,
) -> Outcome[xr.DataTree, PartReport]:
    """The east (0) or north (1) half of the group `residual`, so that two workers can share it."""
    binned = _gather(tiles, grid, steps.size, slice(component, component + 1))[0]
    velocity, ci = smooth_field(binned, steps.step / 86400, max_gap_days)
    residual = place.assign_coords(time=from_seconds(steps.centres)).assign_attrs(
        method="smoother", step_hours=steps.step / 3600, max_gap_days=max_gap_days
    )
    name = COMPONENTS[component]
    residual[name], residual[f"{name}_ci"] = (_FIELD, velocity[..., 0]), (_FIELD, ci[..., 0])
    return Outcome(product_tree({"residual": residual}), {"warnings": []})


def exchange_flow(
    tiles: Iterable[xr.Dataset],
    velocity: tuple[Floats, Floats],
    grid: Grid,
    steps: Axis,
    settings: ResidualSettings,
) -> Outcome[xr.DataTree, PartReport]:
    """The group `exchange`, from the smoothed east and north. Its report is the residual's."""
    binned, bed, surface = _gather(tiles, grid, steps.size)
    hours, wanted = steps.step / 3600, settings.residual.step_hours
    transport = _exchange(velocity, binned, bed, surface, grid, settings.flood_bearing, hours / 24)
    warnings = []
    if hours > 1.5 * wanted:
        warnings.append(
            f"The residual has a step of {hours:g} hours, as the grid and record are too large for "
            f"{wanted:g}. Use fewer cells for a shorter one."
        )
    if np.isfinite(binned.mean).any() and transport["net_transport"].isnull().all():
        warnings.append(
            "The bed is unknown, so there is no exchange or depth average. Set its bathymetry."
            if np.isnan(bed).all()
            else f"Fitted cells cover under {LEAST_MEASURED:.0%} of every section, so there is no "
            "exchange. Check that z spans the water column."
        )
    tree = product_tree({"exchange": transport.assign_coords(time=from_seconds(steps.centres))})
    return Outcome(tree, {"warnings": warnings})


def _gather(
    tiles: Iterable[xr.Dataset], grid: Grid, steps: int, components: slice = slice(2)
) -> tuple[Binned, Floats, Floats]:
    """The field over (z, y, x), and the bed and surface over (y, x)."""
    nx, ny, nz = (axis.size for axis in grid.axes)
    count = len(range(2)[components])
    field = Binned(
        np.zeros((steps, nz, ny, nx, count), np.float32),
        np.zeros((steps, nz, ny, nx), np.float32),
        *np.full((2, nz, ny, nx, count), np.nan),
    )
    bed, surface = np.full((2, ny, nx), np.nan)
    for tile in filter(None, tiles):
        y, x = np.divmod(tile["number"].values, nx)
        cells = tile["level"].values, *np.repeat([y, x], tile["levels"].values, axis=1)
        own = tile.isel(component=components, step=slice(steps))
        if "added_from" in tile.attrs:
            _add_later(field, own, (slice(tile.attrs["added_from"], None), *cells))
            continue
        bed[y, x], surface[y, x] = tile["bed"].values, tile["surface"].values
        for name, whole in field._asdict().items():
            whole[(*[slice(None)] * _DIMS[name].index("cell"), *cells)] = own[name].values
    return field, bed, surface


def _add_later(field: Binned, tile: xr.Dataset, at: tuple[Any, ...]) -> None:
    """Their first step may hold earlier samples too."""
    before, added = field.weight[at], tile["weight"].values
    sums = field.anomaly[at] * before[..., None] + tile["anomaly"].values * added[..., None]
    field.weight[at] = total = before + added
    field.anomaly[at] = sums / np.where(total > 0, total, 1)[..., None]


def _exchange(
    velocity: tuple[Floats, Floats],
    binned: Binned,
    bed: Floats,
    surface: Floats,
    grid: Grid,
    flood_bearing: float | None,
    step_days: float,
) -> xr.Dataset:
    """The transports through each section along x, or along y if the flood sets nearer to x."""
    x_axis, y_axis, z_axis = grid.axes
    flood = grid.x_bearing - 90 if flood_bearing is None else flood_bearing
    quarter_turns = round((flood - grid.x_bearing) / 90)
    inward = (grid.x_bearing + 90 * quarter_turns) % 360
    unit = bearing_vector(inward)
    east, north = unit.tolist()
    fields = [
        velocity[0] * east + velocity[1] * north,
        binned.anomaly[..., 0] * east + binned.anomaly[..., 1] * north,
        binned.weight,
        binned.mean @ unit,
        (np.sqrt(binned.tide_variance) @ np.abs(unit)) ** 2,
        bed,
        surface,
    ]
    dim, rows, along = ("y", y_axis, x_axis) if quarter_turns % 2 else ("x", x_axis, y_axis)
    results, areas = [], []
    for row in range(rows.size):
        flow, *parts, floor, top = (
            each[..., row, :] if dim == "y" else each[..., row] for each in fields
        )
        section = Section(
            z_axis.edges, floor, float(np.nan_to_num(finite_mean(top, axis=0))), along.step
        )
        results.append(exchange(flow, Binned(*parts), section, step_days)._asdict())
        areas.append(section_area(section))
    series = {
        name: (("time", dim), np.column_stack([each[name] for each in results]))
        for name in EXCHANGE
        if name in results[0]
    }
    group = xr.Dataset(series, {dim: rows.centres}, {"inward_bearing": inward})
    return group.assign(section_area=(dim, areas))
