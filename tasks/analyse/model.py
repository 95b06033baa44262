"""A model's product: for each tile of its cells, one step to fit tides and one to assess them."""

from dataclasses import dataclass, field
from functools import partial

import xarray as xr

from tideatlas.analysis import model as analysis
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.archive.model import cells_holding, require_one_mesh
from tideatlas.schema.families import Family
from tideatlas.schema.reports import ModelReport, NoReport, Outcome, ProductReport
from tideatlas.science.arrays import Complexes
from tideatlas.store.bundles import bundle, unbundle
from tideatlas.store.root import Store
from tideatlas.store.scratch import fetching_no_copies
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.analyse import stored_fits
from tideatlas.tasks.analyse.model_blocks import Piece, regrouped
from tideatlas.tasks.results import Archive, Product, Tiles
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Handover, Step

_TILE_VALUES, _TILE_SERIES = 8_000_000, 16_384


@dataclass(frozen=True)
class _StoredTile:
    """Some `cells` of a model: the `pieces` of their record, a segment that has their `mesh`, and
    the `times` that are analysed.
    """

    cells: range
    pieces: list[Piece]
    mesh: Segment[None]
    times: Segment[ModelReport]
    handover: Handover[tuple[analysis.ModelTile, xr.DataTree, dict[int, Complexes | None]]] = field(
        default_factory=Handover, compare=False
    )

    def read(self, store: Store) -> analysis.ModelTile:
        chosen, times = slice(self.cells.start, self.cells.stop), self.times.arrays(store)
        parts = list(store.map(lambda piece: piece.read(store), self.pieces))
        mesh = self.mesh.dataset(store).isel(cell=chosen).drop_dims(["time", "corner"]).load()
        return analysis.ModelTile.of(mesh, self.cells.start, times["time"], parts, times["row"])


def analyse_model(run: Run, archive: Archive, ratios: Ratios) -> Product:
    name, meshes = archive.name, (segment.report["meshes"] for segment in archive.filled)
    require_one_mesh({mesh: file for files in meshes for mesh, file in files.items()})
    step = recipes.MODEL_TIMES.step(_times, archive=archive.stored)
    times, mesh = run.ensure_one(f"Fit {name}", step), archive.stored[0]
    stretches = regrouped(run, f"Regroup {name}", archive.filled, times.report)
    count = times.report["cells"]
    size = min(_cells_in_a_tile(times.report), *(each.width for each in stretches))
    stored = [
        _StoredTile(cells, [each.piece(cells) for each in stretches], mesh, times)
        for cells in (range(first, first + size) for first in range(0, count, size))
    ]

    settings, assessment = ColumnFitSettings.of(run.site, ratios), AssessmentSettings.of(run.site)
    sequels = [partial(_assessing, tile, settings, assessment) for tile in stored]
    fitting = [
        recipes.MODEL_FIT.step(_fit, tile=tile, settings=settings).then(sequel)
        for tile, sequel in zip(stored, sequels, strict=True)
    ]
    fits = run.ensure(f"Fit {name}", fitting)
    steps = [sequel(fit) for sequel, fit in zip(sequels, fits, strict=True)]
    tiles = run.ensure(f"Assess {name}", steps, stored_fits.from_stored_tides)
    whole = recipes.MODEL.step(
        _whole, mesh=mesh, times=times, tiles=tiles, size=size, assessment=assessment
    )
    segment = run.ensure_one(f"Assess {name}", whole)
    return Product(
        Family.MODELS.path(name), segment, [name], tiles=Tiles(tuple(tiles), "cell", count)
    )


def _assessing(
    tile: _StoredTile,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
    fit: Segment[NoReport],
) -> Step[ProductReport]:
    return recipes.MODEL_TILE.step(
        _assess, fit=fit, tile=tile, settings=settings, assessment=assessment
    )


def _cells_in_a_tile(model: ModelReport) -> int:
    """A power of two that bounds a job's values and results, and leaves work for two."""
    size = cells_holding(_TILE_SERIES, model["layers"])
    while size > 1 and (
        size * model["layers"] * model["times"] > _TILE_VALUES or size >= model["cells"]
    ):
        size //= 2
    return size


def _times(store: Store, archive: list[Segment[None]]) -> Outcome[xr.Dataset, ModelReport]:
    with fetching_no_copies():
        return analysis.model_times(list(store.map(lambda each: each.dataset(store), archive)))


def _fit(
    store: Store, tile: _StoredTile, settings: ColumnFitSettings
) -> Outcome[xr.DataTree, NoReport]:
    record, output = analysis.record_of(tile.times.report), tile.read(store)
    names, currents, levels = analysis.fit_tile(output, record, settings)
    groups = {"fits": stored_fits.bundle_fits(currents), "levels": bundle([names, levels])}
    flows = {first: fitted.flow for first, fitted in currents.items()}
    tile.handover.leave((output, stored := xr.DataTree.from_dict(groups), flows))
    return Outcome(stored, {})


def _assess(
    store: Store,
    fit: Segment[NoReport],
    tile: _StoredTile,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    output, stored, flows = tile.handover.take() or (tile.read(store), fit.tree(store), {})
    groups, record = stored.children, analysis.record_of(tile.times.report)
    names, levels = unbundle(groups["levels"])
    currents = {
        first: each._replace(flow=flows.get(first))
        for first, each in stored_fits.unbundle_fits(groups["fits"]).items()
    }
    fitted = analysis.FittedTile(names, currents, levels)
    return analysis.assess_tile(fitted, output, len(tile.cells), record, settings, assessment)


def _whole(
    store: Store,
    mesh: Segment[None],
    times: Segment[ModelReport],
    tiles: list[Segment[ProductReport]],
    size: int,
    assessment: AssessmentSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    record, reports = analysis.record_of(times.report), [tile.report for tile in tiles]
    return analysis.whole_model(mesh.dataset(store), record, reports, size, assessment)
