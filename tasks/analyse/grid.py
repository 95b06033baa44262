"""Tides, resource and residual in every cell of a grid, one Dask task for each tile of columns."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.science.arrays import Floats, Integers, first_of_each
from tideatlas.science.gridding import bounds_of
from tideatlas.science.residual.binning import bin_detided
from tideatlas.science.resource.rotor import LOW_WATER_PERCENTILE
from tideatlas.site.model import Grid
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse import grid_checks, series
from tideatlas.tasks.analyse.grid_residual import (
    BinnedColumn,
    residual_steps,
    write_binned,
    write_residual,
)
from tideatlas.tasks.analyse.groups import CHUNKS, Layout, product_tree
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.resource import Water
from tideatlas.tasks.analyse.series import Analysis, Columns, Samples
from tideatlas.tasks.ingest.plan import pack
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run

_STAGE = "products"
_TILE_VALUES = 8_000_000
_FEWEST_TILES = 8


class RowRange(NamedTuple):
    """A tile's rows in one segment of one vessel: from `first_row`, `rows` for each column."""

    vessel: int
    segment: Segment
    first_row: int
    columns: Integers
    rows: Integers


class Tile(NamedTuple):
    """The results of numbered columns, the mean height of their surfaces, and their binned flow."""

    columns: dict[int, Columns]
    surfaces: list[float]
    binned: Segment


def analyse_grid(
    run: Run, name: str, cells: Mapping[str, list[Segment]], ratios: Ratios
) -> Product:
    """`cells` holds the gridded segments of each vessel."""
    keys = {vessel: [segment.key for segment in segments] for vessel, segments in cells.items()}
    key = content_key(cells=keys, **series.settings_key(run.site, ratios))
    tides, residual = (run.existing(_STAGE, each) for each in (key, content_key(residual=key)))
    if not (tides and residual):
        tides, residual = _analyse(run, name, dict(sorted(cells.items())), ratios, key)
    return Product(f"grids/{name}", tides, sorted(cells), (residual,))


def _analyse(
    run: Run, name: str, cells: Mapping[str, list[Segment]], ratios: Ratios, key: str
) -> tuple[Segment, Segment]:
    grid, vessels = run.site.grids[name], list(cells.values())
    segments = [segment for each in vessels for segment in each]
    how = Analysis(grid.lat, run.site, ratios, *grid_checks.period_and_strays(cells))
    place = grid_coordinates(grid, grid_checks.vertical_reference(cells))

    jobs = []
    for numbers in _tiles(segments, levels=grid.axes[2].size):
        ranges, own = (
            _row_ranges(vessels, numbers[0], numbers[-1]),
            content_key(of=key, tile=numbers),
        )
        jobs.append(partial(_analyse_tile, run.store, own, ranges, grid, how))
    tiles = run.workers.run(f"Fit {name}", jobs)
    binned = [tile.binned for tile in tiles]
    smooth = partial(write_residual, run.store, content_key(residual=key), binned, grid, place, how)
    (residual,) = run.workers.run(f"Smooth {name}", [smooth])

    columns = {number: column for tile in tiles for number, column in tile.columns.items()}
    layout = Layout(place, ("z", "y", "x"), how)
    groups = layout.groups(columns) | layout.checks(columns)
    groups["navigation"] = grid_checks.navigation(cells)
    tree = product_tree(groups, nodal_lat=how.lat, **grid_attributes(grid), **how.coverage)
    report = series.report(groups["tides"], how, *grid_checks.warnings(cells))
    report["interval"] = min(segment.report["interval"] for segment in segments)
    report["surface"] = float(np.median([s for tile in tiles for s in tile.surfaces] or [0]))
    return write_segment(run.store, _STAGE, key, tree, report, CHUNKS), residual


def _tiles(segments: list[Segment], levels: int) -> list[list[int]]:
    """Runs of the columns that hold data, each with a bounded number of values."""
    rows: Counter[int] = Counter()
    for segment in segments:
        rows.update(dict(zip(segment.report["columns"], segment.report["rows"], strict=True)))
    return list(
        pack(sorted(rows.items()), min(_TILE_VALUES // levels, rows.total() // _FEWEST_TILES))
    )


def _row_ranges(vessels: list[list[Segment]], first: int, last: int) -> list[RowRange]:
    ranges = []
    for vessel, segments in enumerate(vessels):
        for segment in segments:
            columns, rows = (np.array(segment.report[name], int) for name in ("columns", "rows"))
            if (inside := (columns >= first) & (columns <= last)).any():
                bare, skipped = segment.bare(), rows[columns < first].sum()
                ranges.append(RowRange(vessel, bare, int(skipped), columns[inside], rows[inside]))
    return ranges


def _analyse_tile(
    store: Store, key: str, ranges: list[RowRange], grid: Grid, how: Analysis
) -> Tile:
    columns, surfaces, binned, steps = {}, [], {}, residual_steps(grid, how)
    for number, samples in _read_columns(store, ranges, grid, how):
        columns[number], fit = series.analyse_columns(samples, how)
        surfaces.append(float(samples.water.surface[0]))
        if steps.size:
            velocity = np.stack([samples.u, samples.v], axis=-1)
            tide = fit.predict(samples.time, fast_only=True)
            binned[number] = BinnedColumn(
                bin_detided(samples.time, velocity, tide, fit, steps),
                bed=float(samples.water.bed[0]),
                surface=surfaces[-1],
            )
    return Tile(columns, surfaces, write_binned(store, key, binned))


def _read_columns(
    store: Store, ranges: list[RowRange], grid: Grid, how: Analysis
) -> Iterator[tuple[int, Samples]]:
    parts = [
        each.segment.dataset(store).isel(
            row=slice(each.first_row, each.first_row + each.rows.sum())
        )
        for each in ranges
    ]
    time, u, v, bed, surface = (
        np.concatenate([part[name].values for part in parts])
        for name in ("time", "u", "v", "bed", "surface")
    )
    column = np.concatenate([np.repeat(each.columns, each.rows) for each in ranges])
    vessel = np.concatenate([np.full(each.rows.sum(), each.vessel) for each in ranges])
    start, end = how.start_and_end
    in_period = (time >= start) & (time <= end)
    for number in np.unique(column[in_period]).tolist():
        rows = np.flatnonzero((column == number) & in_period)
        # Files may overlap across segments. Two vessels may truly share a time.
        by_vessel = (rows[vessel[rows] == each] for each in np.unique(vessel[rows]))
        rows = np.concatenate([each[first_of_each(time[each])] for each in by_vessel])
        rows = rows[np.argsort(time[rows], kind="stable")]
        water, bounds = _water(grid, bed[rows], surface[rows]), (bed[rows], surface[rows])
        yield number, Samples(time[rows], u[rows], v[rows], water, *(b[:, None] for b in bounds))


def _water(grid: Grid, bed: Floats, surface: Floats) -> Water:
    known, z = np.isfinite(bed), grid.axes[2]
    usual_bed = np.median(bed[known]) if known.any() else np.nan
    heights = usual_bed, surface.mean(), np.percentile(surface, LOW_WATER_PERCENTILE)
    return Water(z.centres[None], bounds_of(z.edges)[None], *np.array(heights, float)[:, None])


def grid_attributes(grid: Grid) -> dict[str, Any]:
    origin = {"origin_lat": grid.lat, "origin_lon": grid.lon, "x_bearing": grid.x_bearing}
    return origin | grid.model_dump(mode="json", include={"x", "y", "z"})


def grid_coordinates(grid: Grid, reference: str) -> xr.Dataset:
    x, y, z = (axis.centres for axis in grid.axes)
    lat, lon = grid.frame.to_lat_lon(*np.meshgrid(x, y))
    plan, up = ("y", "x"), ("z", z, {"reference": reference})
    return xr.Dataset(coords={"z": up, "y": y, "x": x, "lat": (plan, lat), "lon": (plan, lon)})
