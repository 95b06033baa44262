"""A drifter's product: a step for each tile of its cells, then one for each class of inflow."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from tideatlas.analysis.grid_reports import vertical_reference
from tideatlas.analysis.surveys.drift_cells import DrifterNoise, DriftLabels, sum_cells
from tideatlas.analysis.surveys.drift_fields import Survey
from tideatlas.analysis.surveys.drift_table import Drifts
from tideatlas.analysis.surveys.drifter import map_stage, whole_survey
from tideatlas.schema.families import Family
from tideatlas.schema.reports import (
    DriftCellsReport,
    DriftReport,
    InflowReport,
    Outcome,
    ProductReport,
)
from tideatlas.science.arrays import run_starts
from tideatlas.site.deployments import Drifter
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.reduce.vessel import grid_drifter
from tideatlas.tasks.results import Archive, Product, Tiles
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Digested

_VALUES_IN_A_TILE = 400_000  # pings times levels

Rows = tuple[Segment[None], slice]


@dataclass(frozen=True)
class _StoredSurvey(Digested):
    """A drifter's gridded pings, and the settings that make a `Survey` of them."""

    pings: list[Segment[DriftReport]]
    drifter: Drifter
    grid: Grid
    density: float

    @property
    def reports(self) -> list[DriftReport]:
        return [segment.report for segment in self.pings]

    def survey(self) -> Survey:
        return Survey(self.drifter, self.grid, Drifts.of(self.reports, self.drifter), self.density)


def analyse_drifter(run: Run, archive: Archive, drifter: Drifter, gauge: Archive | None) -> Product:
    name, grid = archive.name, run.site.grids[drifter.grid]
    pings = grid_drifter(run, archive, drifter, gauge)
    stored = _StoredSurvey(pings, drifter.for_analysis(), grid, run.site.water_density)
    drifts = stored.survey().drifts
    cells = _sum_cells(run, name, stored, drifts) if drifts.used.any() else []
    steps = [
        recipes.DRIFTER_STAGE.step(_map_stage, cells=cells, stored=stored, number=number)
        for number in range(len(drifts.stages))
    ]
    stages = run.ensure(f"Map {name}", steps)
    whole = recipes.DRIFTER.step(_whole_survey, stored=stored, stages=stages)
    group, segment = Family.SURVEYS.path(name), run.ensure_one(f"Map {name}", whole)
    if drifter.inflow_step and stages:
        return Product(group, segment, [name], tiles=Tiles(tuple(stages), "inflow", len(stages)))
    return Product(group, segment, [name], tuple(stages))


def _sum_cells(run: Run, name: str, stored: _StoredSurvey, drifts: Drifts) -> list[Segment[None]]:
    """The tiles that any drift passed through."""
    pings, levels = [segment for segment in stored.pings if segment.data], stored.grid.axes[2].size
    labels = DriftLabels(drifts.start, drifts.case, drifts.fold)
    noise = DrifterNoise(stored.drifter.beam_noise, stored.drifter.gps_noise)
    steps = [
        recipes.DRIFTER_CELLS.step(
            _sum_tile,
            rows=[rows for segment in pings if (rows := _rows(segment, columns))],
            drifts=labels,
            noise=noise,
        )
        for columns in _tiles(pings, _VALUES_IN_A_TILE // levels)
    ]
    return [tile.bare() for tile in run.ensure(f"Average {name}", steps) if tile.data]


def _tiles(pings: list[Segment[DriftReport]], most: int) -> list[tuple[int, int]]:
    """Ranges of columns with about so many rows."""
    columns = np.concatenate([segment.report["columns"] for segment in pings])
    rows = np.concatenate([segment.report["rows"] for segment in pings])
    before = np.r_[0, np.cumsum(np.bincount(columns, rows))]
    return list(pairwise([*run_starts(before[:-1] // most).tolist(), len(before) - 1]))


def _rows(segment: Segment[DriftReport], columns: tuple[int, int]) -> Rows | None:
    offsets = np.cumsum([0, *segment.report["rows"]])
    first, last = offsets[np.searchsorted(segment.report["columns"], columns)].tolist()
    return (segment.bare(), slice(first, last)) if last > first else None


def _sum_tile(
    store: Store, rows: list[Rows], drifts: DriftLabels, noise: DrifterNoise
) -> Outcome[xr.Dataset | None, DriftCellsReport]:
    return sum_cells([segment.dataset(store).isel(row=own) for segment, own in rows], drifts, noise)


def _map_stage(
    store: Store, cells: list[Segment[None]], stored: _StoredSurvey, number: int
) -> Outcome[xr.DataTree, InflowReport]:
    tiles = [tile.dataset(store) for tile in cells]
    return map_stage(tiles, stored.survey(), number, vertical_reference(stored.reports))


def _whole_survey(
    store: Store, stored: _StoredSurvey, stages: list[Segment[InflowReport]]
) -> Outcome[xr.DataTree, ProductReport]:
    return whole_survey(stored.survey(), stored.reports, [stage.report for stage in stages])
