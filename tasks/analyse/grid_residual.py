"""A grid's residual flow and the exchange through its sections, from the tiles' binned samples."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tideatlas.schema.products import EXCHANGE
from tideatlas.science.arrays import Floats, finite_mean, from_seconds, to_seconds
from tideatlas.science.frames import bearing_vector
from tideatlas.science.gridding import Axis
from tideatlas.science.residual.binning import Binned, time_steps
from tideatlas.science.residual.exchange import LEAST_MEASURED, Section, exchange, section_area
from tideatlas.science.residual.smoother import smooth_field
from tideatlas.site.model import Grid, Site
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse.groups import CHUNKS, product_tree
from tideatlas.tasks.analyse.series import Analysis

_MOST_VALUES = 12_000_000  # steps × cells, which one worker holds a few dozen bytes of each
_NAMES = ("residual_u", "residual_v")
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
    """Its levels begin at `lowest`. `bed` and `surface` are the column's usual heights."""

    binned: Binned
    lowest: int
    bed: float
    surface: float


def residual_steps(grid: Grid, how: Analysis) -> Axis:
    """The site's step, or a multiple of it that keeps the whole field in one worker's memory."""
    if how.is_snapshot:
        return Axis(0.0, 3600 * how.site.residual.step_hours, 0)
    start, end = to_seconds(np.array(how.start_and_end)).tolist()
    hours = how.site.residual.step_hours
    values = time_steps(start, end, hours).size * np.prod([axis.size for axis in grid.axes])
    return time_steps(start, end, hours * float(np.ceil(values / _MOST_VALUES)))


def write_binned(store: Store, key: str, columns: Mapping[int, BinnedColumn]) -> Segment:
    if not columns:
        return Segment(key, None, {})
    tile = xr.Dataset(
        {
            name: ("column", [getattr(c, name) for c in columns.values()])
            for name in ("bed", "surface")
        }
    )
    for name, dims in _DIMS.items():
        parts = [getattr(each.binned, name) for each in columns.values()]
        tile[name] = (dims, np.concatenate(parts, dims.index("cell"), dtype=np.float32))
    levels = [each.lowest + np.arange(len(each.binned.mean)) for each in columns.values()]
    tile["level"] = ("cell", np.concatenate(levels))
    report = {"columns": list(columns), "levels": [len(each) for each in levels]}
    return write_segment(store, "binned", key, tile, report, chunks={})


def write_component(
    store: Store,
    key: str,
    tiles: list[Segment],
    grid: Grid,
    place: xr.Dataset,
    how: Analysis,
    component: int,
) -> Segment:
    """The east (0) or north (1) half of the residual, so that two workers share the smoothing."""
    settings, steps, name = how.site.residual, residual_steps(grid, how), _NAMES[component]
    binned = _gather(store, tiles, grid, steps.size, slice(component, component + 1))[0]
    velocity, ci = smooth_field(binned, steps.step / 86400, settings.max_gap_days)
    residual = place.assign_coords(time=from_seconds(steps.centres)).assign_attrs(
        method="smoother", step_hours=steps.step / 3600, max_gap_days=settings.max_gap_days
    )
    residual[name], residual[f"{name}_ci"] = (_FIELD, velocity[..., 0]), (_FIELD, ci[..., 0])
    tree = product_tree({"residual": residual})
    return write_segment(store, "products", key, tree, {"warnings": []}, CHUNKS)


def write_exchange(
    store: Store, key: str, tiles: list[Segment], halves: list[Segment], grid: Grid, how: Analysis
) -> Segment:
    """`halves` are those of `write_component`. The report has the residual's warnings too."""
    settings, steps = how.site.residual, residual_steps(grid, how)
    binned, bed, surface = _gather(store, tiles, grid, steps.size)
    time, hours = from_seconds(steps.centres), steps.step / 3600
    east, north = (
        half.tree(store)["residual"].to_dataset()[name].values
        for half, name in zip(halves, _NAMES, strict=True)
    )
    transport = _exchange((east, north), binned, bed, surface, grid, how.site, hours / 24)
    tree = product_tree({"exchange": transport.assign_coords(time=time)})
    longer = (
        f"The residual has a step of {hours:g} hours, as the grid and record are too large for "
        f"{settings.step_hours:g}. Use fewer cells for a shorter one."
    )
    report = {"warnings": [longer] if hours > 1.5 * settings.step_hours else []}
    if np.isfinite(binned.mean).any() and transport["net_transport"].isnull().all():
        report["warnings"].append(
            "The bed is unknown, so there is no exchange or depth average. Set its bathymetry."
            if np.isnan(bed).all()
            else f"Fitted cells cover under {LEAST_MEASURED:.0%} of every section, so there is no "
            "exchange. Check that z spans the water column."
        )
    return write_segment(store, "products", key, tree, report, CHUNKS)


def _gather(
    store: Store, tiles: list[Segment], grid: Grid, steps: int, components: slice = slice(2)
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
    for segment in (each for each in tiles if each.data):
        tile, (y, x) = segment.dataset(store), np.divmod(segment.report["columns"], nx)
        bed[y, x], surface[y, x] = tile["bed"].values, tile["surface"].values
        cells = tile["level"].values, *np.repeat([y, x], segment.report["levels"], axis=1)
        for name, whole in field._asdict().items():
            values = tile[name].isel(component=components, missing_dims="ignore").values
            whole[(*[slice(None)] * _DIMS[name].index("cell"), *cells)] = values
    return field, bed, surface


def _exchange(
    velocity: tuple[Floats, Floats],
    binned: Binned,
    bed: Floats,
    surface: Floats,
    grid: Grid,
    site: Site,
    step_days: float,
) -> xr.Dataset:
    """Sections run along x, or along y if the flood sets nearer to x."""
    x_axis, y_axis, z_axis = grid.axes
    flood = grid.x_bearing - 90 if site.flood_bearing is None else site.flood_bearing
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
