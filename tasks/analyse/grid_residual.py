"""A grid's residual: one step to smooth east, one for north, and one for the exchange of both."""

from collections.abc import Iterator

import xarray as xr

from tideatlas.analysis.grid import grid_coordinates
from tideatlas.analysis.grid_residual import COMPONENTS, exchange_flow, smooth_component
from tideatlas.analysis.settings import ResidualSettings
from tideatlas.schema.reports import Outcome, PartReport, TileReport
from tideatlas.science.gridding import Axis
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Step

BINNED = "binned"  # the group of a tile's fit that holds its detided flow

Fits = list[Segment[TileReport]]


def residual_of(
    run: Run, name: str, fits: Fits, grid: Grid, reference: str, time_steps: Axis
) -> tuple[list[Segment[PartReport]], Step[PartReport]]:
    """The smoothed east and north, and the step that finds the exchange from them."""
    settings = ResidualSettings.of(run.site)
    smoothing = [
        recipes.GRID_RESIDUAL.step(
            _smooth,
            fits=fits,
            component=component,
            grid=grid,
            reference=reference,
            time_steps=time_steps,
            max_gap_days=settings.residual.max_gap_days,
        )
        for component in range(len(COMPONENTS))
    ]
    halves = run.ensure(f"Smooth {name}", smoothing)
    exchange = recipes.GRID_EXCHANGE.step(
        _exchange, fits=fits, halves=halves, grid=grid, time_steps=time_steps, settings=settings
    )
    return halves, exchange


def _binned(store: Store, fits: Fits) -> Iterator[xr.Dataset]:
    return (fit.group(store, BINNED) for fit in fits)


def _smooth(
    store: Store,
    fits: Fits,
    component: int,
    grid: Grid,
    reference: str,
    time_steps: Axis,
    max_gap_days: float,
) -> Outcome[xr.DataTree, PartReport]:
    place = grid_coordinates(grid, reference)
    return smooth_component(_binned(store, fits), component, grid, place, time_steps, max_gap_days)


def _exchange(
    store: Store,
    fits: Fits,
    halves: list[Segment[PartReport]],
    grid: Grid,
    time_steps: Axis,
    settings: ResidualSettings,
) -> Outcome[xr.DataTree, PartReport]:
    east, north = (
        half.group(store, "residual")[name].values
        for half, name in zip(halves, COMPONENTS, strict=True)
    )
    return exchange_flow(_binned(store, fits), (east, north), grid, time_steps, settings)
