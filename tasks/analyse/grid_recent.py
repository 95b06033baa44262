"""The latest month of a long grid's residual flow, from tides that are not fitted again."""

import xarray as xr

from tideatlas.analysis.grid_residual import binned_tile, steps_within
from tideatlas.analysis.long_grid import later_column
from tideatlas.schema.reports import Outcome, TileReport
from tideatlas.science.gridding import Axis
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.analyse import stored_fits
from tideatlas.tasks.analyse.grid_residual import BINNED
from tideatlas.tasks.analyse.grid_tiles import Tile
from tideatlas.tasks.steps import Step


def detiding(
    recent: list[Tile], settled: list[Tile], fits: list[Segment[TileReport]], time_steps: Axis
) -> list[Step[TileReport]]:
    """A step for each `recent` tile. `fits` are those of the `settled` ones."""
    held = [(tile.columns, fit) for tile, fit in zip(settled, fits, strict=True)]
    return [
        recipes.GRID_RECENT.step(
            _detide,
            tile=tile,
            fits=[fit for columns, fit in held if columns & tile.columns],
            steps=time_steps,
        )
        for tile in recent
    ]


def _detide(
    store: Store, tile: Tile, fits: list[Segment[TileReport]], steps: Axis
) -> Outcome[xr.DataTree, TileReport]:
    stored = store.map(lambda fit: stored_fits.unbundle_fits(fit.group(store, "fits")), fits)
    fitted = {number: column for own in stored for number, column in own.items()}
    first, own_steps = steps_within(steps, tile.record)
    columns = {
        number: column
        for number, samples in tile.read(store)
        if number in fitted and (column := later_column(samples, fitted[number], own_steps))
    }
    binned = binned_tile(columns, added_from=first)
    return Outcome(xr.DataTree.from_dict({BINNED: binned}), {"sums": []})
