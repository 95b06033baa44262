"""Tides, resource and residual in every cell of a grid, one Dask task for each tile of columns."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.science.arrays import as_flow, components
from tideatlas.science.residual.binning import bin_detided
from tideatlas.site.model import Grid
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse import grid_checks, series, settled_sums
from tideatlas.tasks.analyse.convergence import (
    convergence_group,
    earlier_ends,
    earlier_fits,
    earlier_group,
)
from tideatlas.tasks.analyse.grid_checks import Cells
from tideatlas.tasks.analyse.grid_residual import (
    BinnedColumn,
    residual_steps,
    write_binned,
    write_component,
    write_exchange,
)
from tideatlas.tasks.analyse.grid_tiles import RowRange, read_columns, row_ranges, tiles_of
from tideatlas.tasks.analyse.groups import CHUNKS, Layout, product_tree
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.series import Analysis, Columns, Profile
from tideatlas.tasks.analyse.settled_sums import StoredSums
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.runners import Pending

_STAGE = "products"


class _Keys(NamedTuple):
    tides: str
    east: str
    north: str
    exchange: str
    earlier: str


class Tile(NamedTuple):
    """The results of numbered columns, the mean height of their surfaces, and their binned flow.

    `sums` are the keys of their settled sums.
    """

    columns: dict[int, Columns]
    earlier: dict[int, list[Profile]]
    surfaces: list[float]
    binned: Segment
    sums: list[str]


def analyse_grid(run: Run, name: str, cells: Cells, ratios: Ratios) -> Product:
    """`cells` holds the gridded segments of each vessel."""
    cells, settings = dict(sorted(cells.items())), series.settings_key(run.site, ratios)
    how = Analysis(
        run.site.grids[name].lat, run.site, ratios, *grid_checks.period_and_strays(cells)
    )
    key = content_key(cells={v: [s.key for s in each] for v, each in cells.items()}, **settings)
    residual = (content_key(of=key, residual=part) for part in ("east", "north", "exchange"))
    keys = _Keys._make([key, *residual, _earlier_key(cells, how, settings)])
    *found, earlier = run.look_up(_STAGE, keys).values()
    parts = list(filter(None, found))
    if not (all(found) or run.writes):
        raise Pending
    tides, *more = parts if all(found) else _analyse(run, name, cells, how, keys, earlier)
    run.used.update(f"{settled_sums.STAGE}/{key}" for key in tides.report["sums"])
    return Product(f"grids/{name}", tides, list(cells), tuple(more))


def _earlier_key(cells: Cells, how: Analysis, settings: dict[str, Any]) -> str:
    """The fits of the first months depend on no later file, so most nights reuse them."""
    ends = [str(end) for end in earlier_ends(how).values()]
    early = {
        vessel: [
            s.key for s in segments if s.data and s.report["days"][0][0] < max(ends, default="")
        ]
        for vessel, segments in cells.items()
    }
    return content_key(earlier=early, ends=ends, **settings)


def _analyse(
    run: Run, name: str, cells: Cells, how: Analysis, keys: _Keys, earlier: Segment | None
) -> list[Segment]:
    grid, vessels = run.site.grids[name], list(cells.values())
    segments = [segment for each in vessels for segment in each]
    place = grid_coordinates(grid, grid_checks.vertical_reference(cells))

    jobs = []
    for numbers in tiles_of(segments, levels=grid.axes[2].size):
        ranges = row_ranges(vessels, numbers[0], numbers[-1])
        key = content_key(of=keys.tides, tile=numbers)
        sums = StoredSums(run.store, reuse=not run.full)
        jobs.append(partial(_analyse_tile, run.store, key, ranges, grid, how, sums, not earlier))
    tiles = run.workers.run(f"Fit {name}", jobs)
    binned, label = [tile.binned for tile in tiles], f"Smooth {name}"
    smoothing = [
        partial(write_component, run.store, key, binned, grid, place, how, component)
        for component, key in enumerate([keys.east, keys.north])
    ]
    halves = run.workers.run(label, smoothing)
    summing = partial(write_exchange, run.store, keys.exchange, binned, halves, grid, how)
    with ThreadPoolExecutor(1) as pool:  # a worker sums while this process writes the tides
        exchange = pool.submit(copy_context().run, run.workers.run, label, [summing])
        tides = _write_tides(run.store, keys, tiles, earlier, cells, grid, place, how)
    return [tides, *halves, *exchange.result()]


def _write_tides(
    store: Store,
    keys: _Keys,
    tiles: list[Tile],
    earlier: Segment | None,
    cells: Cells,
    grid: Grid,
    place: xr.Dataset,
    how: Analysis,
) -> Segment:
    layout = Layout(place, ("z", "y", "x"), how)
    if not earlier:
        fits = {number: each for tile in tiles for number, each in tile.earlier.items()}
        group = earlier_group(layout, fits, how)
        earlier = write_segment(store, _STAGE, keys.earlier, group, {}, CHUNKS)
    groups = _groups(layout, tiles, earlier.dataset(store) if earlier.data else None, how)
    groups["navigation"] = grid_checks.navigation(cells)
    tree = product_tree(groups, nodal_lat=how.lat, **grid_attributes(grid), **how.coverage)
    report = series.report(groups["tides"], how, *grid_checks.warnings(cells))
    report["interval"] = min(s.report["interval"] for each in cells.values() for s in each)
    report["surface"] = float(np.median([s for tile in tiles for s in tile.surfaces] or [0]))
    report["sums"] = sorted({key for tile in tiles for key in tile.sums})
    return write_segment(store, _STAGE, keys.tides, tree, report, CHUNKS)


def _groups(
    layout: Layout, tiles: list[Tile], earlier: xr.Dataset | None, how: Analysis
) -> dict[str, xr.Dataset]:
    columns = {number: column for tile in tiles for number, column in tile.columns.items()}
    levels = {number: column.levels for number, column in columns.items()}
    return layout.groups(columns) | {
        "sampling": layout.group("sampling", levels),
        "convergence": convergence_group(layout, earlier, levels, how),
    }


def _analyse_tile(
    store: Store,
    key: str,
    ranges: list[RowRange],
    grid: Grid,
    how: Analysis,
    sums: StoredSums,
    refit_earlier: bool,
) -> Tile:
    columns, earlier, surfaces, binned, steps = {}, {}, [], {}, residual_steps(grid, how)
    for number, samples in read_columns(store, ranges, grid, how):
        columns[number], fit, fitted, _ = series.analyse_columns(samples, how, memory=sums)
        surfaces.append(float(samples.water.surface[0]))
        if refit_earlier:
            earlier[number] = earlier_fits(samples, how)
        if steps.size:
            velocity = components(as_flow(samples.u, samples.v))
            tide = components(fitted - fit.part(~fit.fast_columns).flow(samples.time))
            binned[number] = BinnedColumn(
                bin_detided(samples.time, velocity, tide, fit, steps),
                lowest=samples.lowest,
                bed=float(samples.water.bed[0]),
                surface=surfaces[-1],
            )
    return Tile(columns, earlier, surfaces, write_binned(store, key, binned), sums.keys)


def grid_attributes(grid: Grid) -> dict[str, Any]:
    origin = {"origin_lat": grid.lat, "origin_lon": grid.lon, "x_bearing": grid.x_bearing}
    return origin | grid.model_dump(mode="json", include={"x", "y", "z"})


def grid_coordinates(grid: Grid, reference: str) -> xr.Dataset:
    x, y, z = (axis.centres for axis in grid.axes)
    lat, lon = grid.frame.to_lat_lon(*np.meshgrid(x, y))
    plan, up = ("y", "x"), ("z", z, {"reference": reference})
    return xr.Dataset(coords={"z": up, "y": y, "x": x, "lat": (plan, lat), "lon": (plan, lon)})
