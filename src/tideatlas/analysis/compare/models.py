"""A model against every mooring, gauge and grid that its mesh covers."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from tideatlas.analysis.columns import (
    CURRENT_CONSTANTS,
    Column,
    depth_averaged_tide,
    level_constants,
    mesh_of,
)
from tideatlas.analysis.compare.validation import UNVALIDATED, speed_errors
from tideatlas.schema.families import Family
from tideatlas.schema.products import COORDINATES, SKILL
from tideatlas.schema.reports import (
    Outcome,
    SkillReport,
)
from tideatlas.schema.resource import NODAL_PERIOD
from tideatlas.schema.tide_model import TIDE_MODEL
from tideatlas.schema.variables import describe
from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.resource.skill import current_skill, level_skill
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.periods import NODAL_CYCLE, Period

_READ = {
    "tides": CURRENT_CONSTANTS,
    "depth_average": CURRENT_CONSTANTS,
    "tide_model": list(TIDE_MODEL),
    "resource": ["bed", "surface", "power_density", "power_density_unexplained"],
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
        tides, resource, model = (self.group(n, cell) for n in ("tides", "resource", "tide_model"))
        return Column.of(tides, resource, self.attributes, model)


def model_skill(
    model: ModelCells, measured: Iterable[tuple[str, xr.DataTree]]
) -> Outcome[xr.DataTree | None, SkillReport]:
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
    errors = speed_errors({path.removeprefix("skill/"): each for path, each in groups.items()})
    report: SkillReport = {"warnings": warnings + [UNVALIDATED] * (not errors), "errors": errors}
    return Outcome(xr.DataTree.from_dict(groups) if groups else None, report)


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
    tides, resource, best = (_needed(tree, key) for key in ("tides", "resource", "tide_model"))
    vertical, *plan = tides["fit_status"].dims
    cells = model.mesh.holding(tides["lat"].values.ravel(), tides["lon"].values.ravel())
    if (cells < 0).all():
        return None
    year, density = (resource.attrs[name] for name in ("predicted_year", "water_density"))
    named = resource.attrs["period"]
    period = NODAL_CYCLE if named == NODAL_PERIOD else Period.of_year(year)
    places, method = [], ""
    for cell, index in zip(cells.tolist(), np.ndindex(tides["lat"].shape), strict=True):
        here = dict(zip(plan, index, strict=True))
        own = Column.of(tides.isel(here), resource.isel(here), tree.attrs, best.isel(here))
        nothing = replace(own.constants, coefficients=np.nan * own.constants.coefficients)
        modelled = BestTide.of_column(nothing)
        if cell >= 0 and own.fitted.any():
            modelled, method = _matched(model, cell, own, by_bed=not plan)
        found = current_skill(modelled, own.tide, period, density)
        places.append(_with_whole_power(found, resource.isel(here), model, cell))

    group = xr.Dataset({"model_cell": (plan, cells.reshape(tides["lat"].shape))}, tides.coords)
    for name, first in places[0].items():
        stacked = np.stack([each[name].T for each in places], axis=-1)
        dims = ("constituent", vertical)[2 - first.ndim :]
        group[name] = ((*dims, *plan), stacked.reshape(*first.shape[::-1], *tides["lat"].shape))
    return group.assign_attrs(predicted_year=year, period=named, matched_by=method or "nothing")


def _with_whole_power(
    found: dict[str, Floats], measured: xr.Dataset, model: ModelCells, cell: int
) -> dict[str, Floats]:
    """With the flow that each side's tide leaves out, as their own `resource` groups have it."""
    modelled, power = found["model_power_density"], measured["power_density"].values.astype(float)
    if np.isfinite(modelled).any():
        own = model.group("resource", cell).sum()
        whole, rest = own["power_density"].values, own["power_density_unexplained"].values
        modelled = modelled * ratio(whole, whole - rest)
    powers = {"model_power_density": modelled, "measured_power_density": power}
    return found | powers | {"power_density_error": ratio(modelled, power) - 1}


def _matched(model: ModelCells, cell: int, own: Column, by_bed: bool) -> tuple[BestTide, str]:
    """The model at the measured levels, and how they were found in it."""
    column = model.column(cell)
    if by_bed and np.isfinite(own.bed):
        return column.at(column.bed + own.centres - own.bed), "height above the bed"
    if np.isfinite(own.surface) or len(own.centres) > 1:
        return column.at(column.surface + own.centres - own.surface), "depth"
    groups = model.group("depth_average", cell), model.group("tide_model", cell)
    return depth_averaged_tide(*groups, model.attributes["nodal_lat"]), "depth average"
