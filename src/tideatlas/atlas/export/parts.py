"""The groups of an atlas that an export is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import xarray as xr

from tideatlas.atlas.metadata.cells import BOUNDS, Groups, located, place_of, source_of, with_crs
from tideatlas.errors import TideatlasError, suggest
from tideatlas.science.arrays import Booleans

# What a single table or image holds unless told otherwise: the first that each source has.
_HEADLINES = ("resource", "flow", "ranking", "tides", "turbines", "residual")
# What a workbook or a GeoPackage holds unless told otherwise, in order. The rest are long series.
_TABLES = (
    *("resource", "turbines", "losses", "uncertainty", "tides", "depth_average", "self_test"),
    *("design", "evidence", "hold_out", "ranking", "flow", "wake", "wake_profile", "crossings"),
)


@dataclass(frozen=True)
class Part:
    """One group, lazily. `about` is its source's attributes, and `place` those of the source whose
    cells it is on. `inside` marks the columns of a grid that meet a bounding box.

    With one row for each place, `inside` marks the places that have a value, and `filled` marks for
    each variable which of its columns have one.
    """

    path: str
    data: xr.Dataset
    about: Mapping[Any, Any]
    place: Mapping[Any, Any]
    inside: xr.Variable | None = None
    filled: Mapping[str, Booleans] | None = None

    @property
    def source(self) -> str:
        return source_of(self.path)

    @property
    def group(self) -> str:
        return self.path.removeprefix(f"{self.source}/")

    @property
    def period(self) -> dict[str, str]:
        """The attribute that says what its long-term figures are means of, if it has any."""
        return {"period": self.data.attrs["period"]} if "period" in self.data.attrs else {}


def groups_of(atlas: xr.DataTree) -> Groups:
    nodes = {node.path.lstrip("/"): node for node in atlas.subtree}
    return cache(lambda path: nodes[path].to_dataset() if path in nodes else None)


def choose_parts(
    atlas: xr.DataTree,
    sources: Sequence[str],
    groups: Sequence[str],
    variables: Sequence[str],
    headlines: bool,
    axes: Sequence[str],
    tables: bool = False,
) -> list[Part]:
    """Each that is empty stands for all. With `headlines`, no group stands for the main one of each
    source, among those that have the `axes`. With `tables`, it stands for all that suit a table.
    """
    held = {
        node.path.lstrip("/"): list(map(str, node.data_vars))
        for node in atlas.subtree
        if any(node.variables[name].size for name in node.data_vars) and node.name != BOUNDS
    }
    paths = _matching(sorted(held), sources, "source")
    paths = _matching(paths, groups, "group")
    if variables:
        names = sorted({name for path in paths for name in held[path]})
        for name in (name for name in variables if name not in names):
            raise TideatlasError(_no_variable(name, names, held))
        paths = [path for path in paths if set(variables) & set(held[path])]
    suited = [path for path in paths if path.split("/")[2] in _TABLES]
    if tables and suited and not (groups or variables or "time" in axes):
        paths = sorted(suited, key=lambda path: _TABLES.index(path.split("/")[2]))
    elif headlines and not groups:
        able = [path for path in paths if set(axes) <= set(atlas[path].coords)]
        paths = _headlines(paths if variables else able or paths, held, variables)
    if not paths:
        raise TideatlasError("The atlas has no values to export. The notes of its run say why.")
    lookup = groups_of(atlas)
    return [_part(path, lookup, variables) for path in paths]


def _matching(paths: list[str], wanted: Sequence[str], what: str) -> list[str]:
    def names(path: str) -> list[str]:
        kind, name, group = path.split("/", 2)
        if what == "source":
            return [f"{kind}/{name}", name, kind]
        return [group.split("/")[0], group, path]

    for name in (name.strip("/") for name in wanted):
        if not any(name in names(path) for path in paths):
            choices = sorted({names(path)[-1 if name.count("/") > 1 else 0] for path in paths})
            raise TideatlasError(f'There is no {what} "{name}" to export. {suggest(name, choices)}')
    asked = {name.strip("/") for name in wanted}
    return [path for path in paths if not asked or asked & set(names(path))]


def _no_variable(name: str, names: list[str], held: Mapping[str, list[str]]) -> str:
    if homes := [path for path in held if name in held[path]]:
        return f'"{name}" is not in what was chosen. Take it from {", ".join(homes[:3])}.'
    hint = suggest(name, names)
    hint = hint if hint.startswith("Did") or len(names) < 30 else "docs/atlas.md lists them."
    return f'There is no variable "{name}". {hint}'


def _headlines(
    paths: list[str], held: Mapping[str, list[str]], variables: Sequence[str]
) -> list[str]:
    """For each source, its main group; or for each variable, the main group that has it."""
    order = {name: number for number, name in enumerate(_HEADLINES)}
    best: dict[tuple[str, str], str] = {}
    for path in sorted(paths, key=lambda path: order.get(path.split("/", 2)[2], len(order))):
        for name in set(variables) & set(held[path]) if variables else [""]:
            best.setdefault((source_of(path), name), path)
    return sorted(set(best.values()))


def _part(path: str, groups: Groups, variables: Sequence[str]) -> Part:
    # A file has the bounds beside the values. Made anew, they suit an earlier release's atlas too.
    data = located(path, groups, None)
    if variables:
        data = data.drop_vars([name for name in data.data_vars if name not in variables])
        data = _without_unused_axes(data)
    stations = groups(f"{source_of(path)}/positions")
    if stations is not None and "lat" not in data.coords and "station" in data.coords:
        where = stations[["lat", "lon"]].compute().sel(station=data["station"].variable)
        data = with_crs(data.assign_coords({n: where[n].variable for n in ("lat", "lon")}).copy())
    about, place = (groups(each) for each in (source_of(path), place_of(path)))
    assert about is not None
    return Part(path, data, about.attrs, {} if place is None else place.attrs)


def _without_unused_axes(data: xr.Dataset) -> xr.Dataset:
    used = {dim for each in data.data_vars.values() for dim in each.dims}
    unused = [name for name, each in data.coords.items() if not set(each.dims) <= used]
    bounds = {each.attrs.get("bounds") for name, each in data.coords.items() if name not in unused}
    return data.drop_vars([name for name in unused if name not in bounds])
