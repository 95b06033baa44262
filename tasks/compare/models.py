"""Each model against the measurements."""

from dataclasses import replace

import xarray as xr

from tideatlas.analysis.compare import validation
from tideatlas.analysis.compare.models import ModelCells, model_skill
from tideatlas.schema.reports import NoReport, Outcome, ProductReport, SkillReport
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run


def with_skill(run: Run, products: list[Product]) -> list[Product]:
    """Each model gains its groups under `skill/`, and intervals that hold the error they show."""
    measured = {p.group: p.segment.bare() for p in products if p.family.checks_models}

    def scored(model: Product) -> Product:
        assert model.tiles
        tiles = [tile.bare() for tile in model.tiles.segments]
        step = recipes.SKILL.step(_score, model=model.segment, tiles=tiles, measured=measured)
        segment = run.ensure_one(f"Check {model.name} against data", step)
        errors, amended = segment.report["errors"], list[Segment[NoReport]]()
        if error := validation.overall_error(errors):
            steps = [recipes.MODEL_BUDGET.step(_widen, tile=tile, error=error) for tile in tiles]
            amended = run.ensure(f"Check {model.name} against data", steps)
        return replace(
            model,
            more=(*model.more, segment),
            tiles=model.tiles._replace(amendments=tuple(amended)),
            attributes=validation.attributes(errors),
        )

    return [scored(product) if product.is_model else product for product in products]


def _widen(store: Store, tile: Segment[None], error: float) -> Outcome[xr.DataTree, NoReport]:
    groups = {name: each.to_dataset() for name, each in tile.tree(store).children.items()}
    return Outcome(validation.with_model_error(groups, error), {})


def _score(
    store: Store,
    model: Segment[ProductReport],
    tiles: list[Segment[None]],
    measured: dict[str, Segment[None]],
) -> Outcome[xr.DataTree | None, SkillReport]:
    size = model.report["tile_cells"]
    cells = ModelCells(model.tree(store), lambda number: tiles[number].tree(store), size)
    return model_skill(cells, ((path, segment.tree(store)) for path, segment in measured.items()))
