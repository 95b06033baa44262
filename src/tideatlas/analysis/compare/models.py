"""A model against every mooring, gauge and grid that its mesh covers."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from tideatlas.analysis.columns import (
    CURRENT_CONSTANTS,
    Column,
    current_constants,
    level_constants,
    mesh_of,
)
from tideatlas.schema.families import Family
from tideatlas.schema.products import COORDINATES, SKILL
from tideatlas.schema.reports import (
    Outcome,
    PartReport,
)
from tideatlas.schema.variables import describe
from tideatlas.science.resource.skill import current_skill, level_skill
from tideatlas.science.tides.constants import Constants

_READ = {
    "tides": CURRENT_CONSTANTS,
    "depth_average": CURRENT_CONSTANTS,
    "resource": ["bed", "surface"],
    "water_level": ["amplitude", "phase", "mean_level", "fit_status"],
}


class ModelCells:
    """A model's results, read by the cell. `root` has its mesh, and `tile` opens a tile."""

    def __init__(self, root: xr.DataTree, tile: Callable[[int], xr.DataTree], size: int) -> None:
        self.attributes, self.mesh = root.attrs, mesh_of(root)
        self._tile, self._size = tile, size
        self._open: tuple[int, dict[str, xr.Dataset]] = (-1, {})

    def group(self, name: str, cell: int) -> xr.Dataset:
        number, within = divmod(cell, self._size)
        if number != self._open[0]:
            tile = self._tile(number)
            self._open = number, {group: _needed(tile, group) for group in _READ}
        return self._open[1][name].isel(cell=within)

    def column(self, cell: int) -> Column:
        return Column.of(self.group("tides", cell), self.group("resource", cell), self.attributes)


def model_skill(
    model: ModelCells, measured: Iterable[tuple[str, xr.DataTree]]
) -> Outcome[xr.DataTree | None, PartReport]:
    """A group `skill/PATH` for each measured source that the mesh covers, given by its path."""
    groups, warnings = {}, []
    for path, tree in measured:
        has_currents = "currents" in Family.of(path).traits.constants
        if (group := (_current_skill if has_currents else _level_skill)(model, tree)) is None:
            continue
        groups[f"skill/{path}"] = describe(group, COORDINATES | SKILL)
        if group.attrs.get("matched_by") == "depth average":
            warnings.append(
                f"The height of {path} is unknown, so it is compared with the depth average. "
                "Set its instrument_height."
            )
        elif group["phase_difference"].isnull().all():
            warnings.append(
                f"It covers {path}, but they share no place and height with a tidal fit, so "
                "there is no skill. Check that both records are long enough, and the heights."
            )
    return Outcome(xr.DataTree.from_dict(groups) if groups else None, {"warnings": warnings})


def _needed(source: xr.DataTree, group: str) -> xr.Dataset:
    return source.children[group].to_dataset()[_READ[group]].load()


def _level_skill(model: ModelCells, tree: xr.DataTree) -> xr.Dataset | None:
    tides = tree["tides"].to_dataset()
    (cell,) = model.mesh.beside(tides["lat"].values[None], tides["lon"].values[None]).tolist()
    if cell < 0:
        return None
    own = level_constants(tides, tree.attrs["nodal_lat"])
    modelled = level_constants(model.group("water_level", cell), model.attributes["nodal_lat"])
    found = {name: ("constituent", each[0]) for name, each in level_skill(modelled, own).items()}
    return xr.Dataset(found | {"model_cell": cell}, tides.coords)


def _current_skill(model: ModelCells, tree: xr.DataTree) -> xr.Dataset | None:
    tides, resource = (_needed(tree, key) for key in ("tides", "resource"))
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


def _matched(model: ModelCells, cell: int, own: Column, by_bed: bool) -> tuple[Constants, str]:
    """The model at the measured levels, and how they were found in it."""
    column = model.column(cell)
    if by_bed and np.isfinite(own.bed):
        return column.at(column.bed + own.centres - own.bed), "height above the bed"
    if np.isfinite(own.surface) or len(own.centres) > 1:
        return column.at(column.surface + own.centres - own.surface), "depth"
    average = model.group("depth_average", cell)
    return current_constants(average, model.attributes["nodal_lat"]), "depth average"
