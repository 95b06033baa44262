"""A mooring's turbulence in tiles of time, so that it is never held whole; and its summary."""

import numpy as np
import xarray as xr

from tideatlas.analysis.settings import TurbulenceSettings
from tideatlas.analysis.station import Station
from tideatlas.analysis.turbulence.series import turbulence_series
from tideatlas.analysis.turbulence.summary import summarise_turbulence
from tideatlas.schema.reports import BurstsReport, GridLink, Outcome, PartReport
from tideatlas.site.deployments import Mooring
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.results import Tiles
from tideatlas.tasks.run import Run

# A segment of bursts, and the start and stop of some of its rows.
Rows = tuple[Segment[None], int, int]


def turbulence_tiles(
    run: Run, name: str, bursts: list[Segment[BurstsReport]], station: Station
) -> Tiles:
    """The group `turbulence`, with one step for each chunk of time."""
    counts = [segment.report["bursts"] for segment in bursts]
    starts, total = np.cumsum([0, *counts]).tolist(), sum(counts)
    size, settings = min(recipes.BURSTS_IN_A_TILE, total), TurbulenceSettings.of(run.site)
    interval = min(segment.report["interval"] for segment in bursts)
    steps = []
    for first in range(0, total, size):
        rows = [
            (segment.bare(), max(first - start, 0), min(first + size - start, count))
            for segment, start, count in zip(bursts, starts, counts, strict=False)
            if start < first + size and start + count > first
        ]
        steps.append(
            recipes.TURBULENCE_SERIES.step(
                _tile, rows=rows, size=size, interval=interval, station=station, settings=settings
            )
        )
    return Tiles(tuple(run.ensure(f"Turbulence series of {name}", steps)), "time", total)


def turbulence_summary(run: Run, name: str, mooring: Mooring, series: Tiles) -> Segment[PartReport]:
    """The groups by stream and by speed. They name the first grid that holds the mooring."""
    site, link = run.site, None
    for grid_name, grid in sorted(site.grids.items(), reverse=True):
        if centre := grid.centre_of_column(mooring.lat, mooring.lon):
            link = GridLink(grid=grid_name, x=centre["x"], y=centre["y"])
    step = recipes.TURBULENCE_SUMMARY.step(
        _summarise,
        tiles=series.segments,
        link=link,
        flood_bearing=site.flood_bearing,
        max_speed=site.resource.max_speed,
    )
    return run.ensure_one(f"Turbulence summary of {name}", step)


def _tile(
    store: Store,
    rows: list[Rows],
    size: int,
    interval: float,
    station: Station,
    settings: TurbulenceSettings,
) -> Outcome[xr.DataTree, BurstsReport]:
    pieces = [segment.dataset(store).isel(time=slice(*span)) for segment, *span in rows]
    tree = turbulence_series(pieces, interval, station, settings, size)
    return Outcome(tree, {"bursts": sum(piece.sizes["time"] for piece in pieces)})


def _summarise(
    store: Store,
    tiles: tuple[Segment[BurstsReport], ...],
    link: GridLink | None,
    flood_bearing: float | None,
    max_speed: float,
) -> Outcome[xr.DataTree, PartReport]:
    unpadded = (
        tile.tree(store)["turbulence"].to_dataset().isel(time=slice(tile.report["bursts"]))
        for tile in tiles
    )
    return summarise_turbulence(unpadded, link, flood_bearing, max_speed)
