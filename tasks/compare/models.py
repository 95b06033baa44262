"""A model against every mooring, gauge and grid that its mesh covers."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from tideatlas.atlas.columns import CURRENT_CONSTANTS, Column, current_constants, level_constants
from tideatlas.atlas.coverage import group_of, mesh_of
from tideatlas.schema.products import COORDINATES, SKILL
from tideatlas.schema.variables import describe
from tideatlas.science.resource.skill import current_skill, level_skill
from tideatlas.science.tides.constants import Constants
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse.groups import CHUNKS
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run

# Raise when the same products would give another skill.
_VERSION = 1
_STAGE = "products"
_READ = {
    "tides": CURRENT_CONSTANTS,
    "depth_average": CURRENT_CONSTANTS,
    "resource": ["bed", "surface"],
    "water_level": ["amplitude", "phase", "mean_level", "fit_status"],
}


def with_skill(run: Run, products: list[Product]) -> list[Product]:
    measured = [each for each in products if each.family.checks_models]

    def scored(model: Product) -> Product:
        if not measured:
            return model
        sources = {each.group: each.segment.key for each in measured}
        key = content_key(skill_version=_VERSION, model=model.segment.key, sources=sources)
        job = partial(_score, run.store, key, model, measured)
        (segment,), _ = run.ensure(f"Check {model.deployments[0]} against data", _STAGE, {key: job})
        return replace(model, more=(*model.more, segment))

    return [scored(each) if each.is_model else each for each in products]


class _Model:
    """A model's product, read by the cell."""

    def __init__(self, store: Store, product: Product) -> None:
        self._store, self._product = store, product
        self._open: tuple[int, dict[str, xr.Dataset]] = (-1, {})
        root = product.segment.tree(store)
        self.about = root.attrs
        self.mesh = mesh_of(root)

    def group(self, name: str, cell: int) -> xr.Dataset:
        number, within = divmod(cell, self._product.segment.report["tile_cells"])
        if number != self._open[0]:
            assert self._product.tiles
            tile = self._product.tiles.segments[number].tree(self._store)
            self._open = number, {key: group_of(tile, key)[_READ[key]].load() for key in _READ}
        return self._open[1][name].isel(cell=within)

    def column(self, cell: int) -> Column:
        return Column.of(self.group("tides", cell), self.group("resource", cell), self.about)


def _score(store: Store, key: str, product: Product, measured: list[Product]) -> Segment:
    model, groups, warnings = _Model(store, product), {}, []
    for each in measured:
        tree = each.segment.tree(store)
        score = _gauge if each.group.startswith("gauges/") else _currents
        if (group := score(model, tree)) is None:
            continue
        groups[f"skill/{each.group}"] = describe(group, COORDINATES | SKILL)
        if group.attrs.get("matched_by") == "depth average":
            warnings.append(
                f"The height of {each.group} is unknown, so it is compared with the depth average. "
                "Set its instrument_height."
            )
        elif group["phase_difference"].isnull().all():
            warnings.append(
                f"It covers {each.group}, but they share no place and height with a tidal fit, so "
                "there is no skill. Check that both records are long enough, and the heights."
            )
    tree = xr.DataTree.from_dict(groups)
    return write_segment(
        store, _STAGE, key, tree if groups else None, {"warnings": warnings}, CHUNKS
    )


def _gauge(model: _Model, tree: xr.DataTree) -> xr.Dataset | None:
    tides = tree["tides"].to_dataset()
    (cell,) = model.mesh.beside(tides["lat"].values[None], tides["lon"].values[None]).tolist()
    if cell < 0:
        return None
    own = level_constants(tides, tree.attrs["nodal_lat"])
    modelled = level_constants(model.group("water_level", cell), model.about["nodal_lat"])
    found = {name: ("constituent", each[0]) for name, each in level_skill(modelled, own).items()}
    return xr.Dataset(found | {"model_cell": cell}, tides.coords)


def _currents(model: _Model, tree: xr.DataTree) -> xr.Dataset | None:
    tides, resource = (group_of(tree, key)[_READ[key]].load() for key in ("tides", "resource"))
    vertical, *plan = tides["fit_status"].dims
    cells = model.mesh.holding(tides["lat"].values.ravel(), tides["lon"].values.ravel())
    if (cells < 0).all():
        return None
    year, density = (resource.attrs[name] for name in ("predicted_year", "water_density"))
    places, method = [], ""
    for cell, index in zip(cells.tolist(), np.ndindex(tides["lat"].shape), strict=True):
        here = dict(zip(plan, index, strict=True))
        own = Column.of(tides.isel(here), resource.isel(here), tree.attrs)
        modelled = replace(own.constants, coefficients=np.nan * own.constants.coefficients)
        if cell >= 0 and own.fitted.any():
            modelled, method = _matched(model, cell, own, by_bed=not plan)
        places.append(current_skill(modelled, own.constants, year, density))

    group = xr.Dataset({"model_cell": (plan, cells.reshape(tides["lat"].shape))}, tides.coords)
    for name, first in places[0].items():
        stacked = np.stack([each[name].T for each in places], axis=-1)
        dims = ("constituent", vertical)[2 - first.ndim :]
        group[name] = ((*dims, *plan), stacked.reshape(*first.shape[::-1], *tides["lat"].shape))
    return group.assign_attrs(predicted_year=year, matched_by=method or "nothing")


def _matched(model: _Model, cell: int, own: Column, by_bed: bool) -> tuple[Constants, str]:
    """The model at the measured levels, and how they were found in it."""
    column = model.column(cell)
    if by_bed and np.isfinite(own.bed):
        return column.at(column.bed + own.centres - own.bed), "height above the bed"
    if np.isfinite(own.surface) or len(own.centres) > 1:
        return column.at(column.surface + own.centres - own.surface), "depth"
    average = model.group("depth_average", cell)
    return current_constants(average, model.about["nodal_lat"]), "depth average"
