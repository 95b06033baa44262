"""A mooring's turbulence in tiles of time, so that it is never held whole; and its summary."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tideatlas.analysis.settings import TurbulenceSettings
from tideatlas.analysis.station import Station
from tideatlas.analysis.turbulence.series import published_series, turbulence_series
from tideatlas.analysis.turbulence.summary import summarise_turbulence
from tideatlas.schema.reports import BurstsReport, GridLink, Outcome, PartReport
from tideatlas.site.deployments import Mooring
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.results import Tiles
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Digested

# A segment of bursts, and the start and stop of some of its rows.
Rows = tuple[Segment[None], int, int]


@dataclass(frozen=True)
class StoredBursts(Digested):
    """Some of a mooring's bursts, whose fastest records are `interval` seconds apart."""

    rows: list[Rows]
    interval: float
    station: Station
    settings: TurbulenceSettings

    def series(self, store: Store) -> xr.Dataset:
        pieces = [segment.dataset(store).isel(time=slice(*span)) for segment, *span in self.rows]
        return turbulence_series(pieces, self.interval, self.station, self.settings)


def turbulence_groups(
    run: Run, name: str, mooring: Mooring, bursts: list[Segment[BurstsReport]], station: Station
) -> tuple[Tiles, Segment[PartReport]]:
    """The group `turbulence`, with one step for each chunk of time; and its summaries."""
    counts = [segment.report["bursts"] for segment in bursts]
    starts, total = np.cumsum([0, *counts]).tolist(), sum(counts)
    size, settings = min(recipes.BURSTS_IN_A_TILE, total), TurbulenceSettings.of(run.site)
    interval = min(segment.report["interval"] for segment in bursts)
    chunks = []
    for first in range(0, total, size):
        rows = [
            (segment.bare(), max(first - start, 0), min(first + size - start, count))
            for segment, start, count in zip(bursts, starts, counts, strict=False)
            if start < first + size and start + count > first
        ]
        chunks.append(StoredBursts(rows, interval, station, settings))
    steps = [recipes.TURBULENCE_SERIES.step(_tile, bursts=each, size=size) for each in chunks]
    tiles = Tiles(tuple(run.ensure(f"Turbulence series of {name}", steps)), "time", total)
    return tiles, _summary(run, name, mooring, chunks)


def _summary(
    run: Run, name: str, mooring: Mooring, chunks: list[StoredBursts]
) -> Segment[PartReport]:
    """The groups by stream and by speed. They name the first grid that holds the mooring."""
    site, link = run.site, None
    for grid_name, grid in sorted(site.grids.items(), reverse=True):
        if centre := grid.centre_of_column(mooring.lat, mooring.lon):
            link = GridLink(grid=grid_name, x=centre["x"], y=centre["y"])
    step = recipes.TURBULENCE_SUMMARY.step(
        _summarise,
        chunks=chunks,
        link=link,
        flood_bearing=site.flood_bearing,
        max_speed=site.resource.max_speed,
    )
    return run.ensure_one(f"Turbulence summary of {name}", step)


def _tile(store: Store, bursts: StoredBursts, size: int) -> Outcome[xr.DataTree, BurstsReport]:
    series = bursts.series(store)
    return Outcome(published_series(series, size), {"bursts": series.sizes["time"]})


def _summarise(
    store: Store,
    chunks: list[StoredBursts],
    link: GridLink | None,
    flood_bearing: float | None,
    max_speed: float,
) -> Outcome[xr.DataTree, PartReport]:
    series = (chunk.series(store) for chunk in chunks)
    return summarise_turbulence(series, link, flood_bearing, max_speed)
