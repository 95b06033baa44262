"""A model's product: for each tile of its cells, one step to fit tides and one to assess them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tideatlas.analysis import model as analysis
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.archive.model import cells_per_chunk, require_one_mesh
from tideatlas.schema.families import Family
from tideatlas.schema.reports import ModelReport, NoReport, Outcome, ProductReport
from tideatlas.store.bundles import bundle, unbundle
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.analyse import stored_fits
from tideatlas.tasks.results import Archive, Product, Tiles
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Digested

_TILE_VALUES = 8_000_000


@dataclass(frozen=True)
class _StoredModel(Digested):
    """A model's archive, and the `times` of it that are analysed."""

    archive: list[Segment[None]]
    times: Segment[ModelReport]

    def read(self, store: Store, cells: range) -> analysis.ModelTile:
        chosen, times = slice(cells.start, cells.stop), self.times.arrays(store)

        def arrays(segment: Segment[None]) -> list[np.ndarray]:
            part = segment.dataset(store).isel(cell=chosen)
            return [part[name].values for name in ("u", "v", "water_level", "dry")]

        by_name = zip(*store.map(arrays, self.archive), strict=True)
        u, v, level, dry = (np.concatenate(parts)[times["row"]] for parts in by_name)
        mesh = self.archive[0].dataset(store).isel(cell=chosen).drop_dims("time").load()
        flow = u.swapaxes(1, 2), v.swapaxes(1, 2)
        return analysis.ModelTile(mesh, cells.start, times["time"], *flow, level, dry)


def analyse_model(run: Run, archive: Archive, ratios: Ratios) -> Product:
    name, meshes = archive.name, (segment.report["meshes"] for segment in archive.filled)
    require_one_mesh({mesh: file for files in meshes for mesh, file in files.items()})
    times = recipes.MODEL_TIMES.step(_times, archive=archive.stored)
    model = _StoredModel(archive.stored, run.ensure_one(f"Fit {name}", times))
    count, size = model.times.report["cells"], _cells_in_a_tile(model.times.report)
    runs = [range(first, first + size) for first in range(0, count, size)]

    settings, assessment = ColumnFitSettings.of(run.site, ratios), AssessmentSettings.of(run.site)
    fits = run.ensure(
        f"Fit {name}",
        [
            recipes.MODEL_FIT.step(_fit, model=model, cells=cells, settings=settings)
            for cells in runs
        ],
    )
    steps = [
        recipes.MODEL_TILE.step(
            _assess, fit=fit, model=model, cells=cells, settings=settings, assessment=assessment
        )
        for fit, cells in zip(fits, runs, strict=True)
    ]
    tiles = run.ensure(f"Assess {name}", steps, stored_fits.from_stored_tides)
    whole = recipes.MODEL.step(_whole, model=model, tiles=tiles, size=size, assessment=assessment)
    segment = run.ensure_one(f"Assess {name}", whole)
    return Product(
        Family.MODELS.path(name), segment, [name], tiles=Tiles(tuple(tiles), "cell", count)
    )


def _cells_in_a_tile(model: ModelReport) -> int:
    """A part of a chunk of the archive that bounds a job's values, and leaves work for two."""
    size = cells_per_chunk(model["layers"])
    while size > 1 and (
        size * model["layers"] * model["times"] > _TILE_VALUES or size >= model["cells"]
    ):
        size //= 2
    return size


def _times(store: Store, archive: list[Segment[None]]) -> Outcome[xr.Dataset, ModelReport]:
    return analysis.model_times([segment.dataset(store) for segment in archive])


def _fit(
    store: Store, model: _StoredModel, cells: range, settings: ColumnFitSettings
) -> Outcome[xr.DataTree, NoReport]:
    record = analysis.record_of(model.times.report)
    names, currents, levels = analysis.fit_tile(model.read(store, cells), record, settings)
    groups = {"fits": stored_fits.bundle_fits(currents), "levels": bundle([names, levels])}
    return Outcome(xr.DataTree.from_dict(groups), {})


def _assess(
    store: Store,
    fit: Segment[NoReport],
    model: _StoredModel,
    cells: range,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    groups, record = fit.tree(store).children, analysis.record_of(model.times.report)
    names, levels = unbundle(groups["levels"])
    fitted = analysis.FittedTile(names, stored_fits.unbundle_fits(groups["fits"]), levels)
    tile = model.read(store, cells)
    return analysis.assess_tile(fitted, tile, len(cells), record, settings, assessment)


def _whole(
    store: Store,
    model: _StoredModel,
    tiles: list[Segment[ProductReport]],
    size: int,
    assessment: AssessmentSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    record, reports = analysis.record_of(model.times.report), [tile.report for tile in tiles]
    return analysis.whole_model(model.archive[0].dataset(store), record, reports, size, assessment)
