"""Finding the variable of a map or section among a source's groups."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import Place, group_of, period_of, support
from tideatlas.atlas.figures import places
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError, suggest

_GROUPS = (
    *("resource", "tides", "turbines", "sampling", "depth_average", "water_level"),
    *("tide_model", "self_test", "evidence"),
)
_CHOSEN = {"constituent", "turbine"}


def results(group: xr.Dataset, dims: Iterable[str], may_have: Iterable[str]) -> list[str]:
    """The numeric variables that have all of `dims`, and no others but those they `may_have`."""
    return [
        str(name)
        for name, each in group.data_vars.items()
        if {*dims} <= {*each.dims} <= {*dims, *may_have}
        and each.dtype.kind in "fiub"
        and not str(name).endswith("_ci")
    ]


def find(source: xr.DataTree, name: str, layered: bool) -> list[tuple[str, str]]:
    """Each group and variable that "variable" or "group/variable" may mean."""
    cell = [str(dim) for dim in group_of(source, "tides")["samples"].dims]
    known = [
        (group, each)
        for group in _GROUPS
        if group in source.children
        for each in results(group_of(source, group), cell[not layered :], {*cell, *_CHOSEN})
    ]
    if found := [each for each in known if name in (each[1], "/".join(each))]:
        return found
    hint = suggest(name, sorted({each for _, each in known}))
    sort = " with levels" if layered else ""
    raise CoverageError(f'It has no variable "{name}"{sort}. {hint}')


def period_note(source: xr.DataTree, name: str) -> str:
    """What a variable is a mean of, if it is a long-term figure."""
    long_term = re.match(
        r"(flood_|ebb_)?(power_d|speed_m|speed_p)|annual_|mean_power|capacity",
        name.rpartition("/")[2],
    )
    return f"As predicted for {period_of(group_of(source, 'resource'))}." if long_term else ""


def chosen(group: xr.Dataset, name: str, request: Request) -> xr.Dataset:
    """A variable and its interval, at one constituent or turbine."""
    group = group[[each for each in (name, f"{name}_ci") if each in group]]
    for dim in sorted(_CHOSEN):
        wanted = getattr(request, dim)
        if dim in group.dims:
            wanted = wanted.upper() if wanted and dim == "constituent" else wanted
            group = places.pick(group, dim, wanted, "M2")
        elif wanted:
            raise CoverageError(f"{name} has no {dim}. Leave that out, or name another variable.")
    return group


def subject(group: xr.Dataset, field: Field) -> str:
    """Such as "M2 semi-major axis"."""
    title = field.title.split(", ")[0] if field.units in ("°", "m/s") else field.title
    if "constituent" in group.coords:
        keep = title.startswith("Greenwich")
        return f"{group['constituent'].item()} {title if keep else title[0].lower() + title[1:]}"
    return f"{title}, {group['turbine'].item()}" if "turbine" in group.coords else title


def in_plan(
    source: xr.DataTree, name: str, request: Request, vertical: tuple[str, float] | None
) -> tuple[Field, str, str]:
    """One value for each column, with what it is and where in the water it lies."""
    found = find(source, name, layered=vertical is not None)
    for key, variable in sorted(found, key=lambda each: each[0] != "depth_average"):
        group = chosen(group_of(source, key), variable, request)
        field, where = Field.of(group, variable), ""
        if places.level_dim(group):
            vertical = vertical or usual_vertical(source, group[variable])
            levels = places.levels_at(Place(source, {}), vertical)
            ci = None if field.ci is None else places.at_levels(field.ci, levels)
            field = replace(field, values=places.at_levels(field.values, levels), ci=ci)
            where = f"at {places.vertical_words(vertical)}"
        elif key == "depth_average" and variable != "bed":
            where = "of the depth-averaged flow"
        elif key == "water_level":
            where = "of the water level"
        if not field.empty:
            return field, subject(group, field), where
    raise CoverageError(f"It has no value of {name} {where}".strip() + ".")


def usual_vertical(source: xr.DataTree, values: xr.DataArray) -> tuple[str, float]:
    """The middle of the levels that have the most values; in a model, a depth near the surface."""
    if "layer" in values.dims:
        water = group_of(source, "resource")
        depth = np.nanmedian(water["surface"].values - water["bed"].values)
        return "depth", float(np.clip(np.floor(depth / 4), 0, 10))
    known = np.isfinite(values.values) & (support(group_of(source, "tides")).values > 0)
    counts = known.reshape(len(known), -1).sum(axis=1)
    fullest = np.flatnonzero(counts == counts.max())
    return "z", float(values[values.dims[0]][fullest[len(fullest) // 2]])
