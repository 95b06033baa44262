"""A group as a table with one row for each place: a cell, a mooring, a gauge or a station.

Each place is given at one level. Its other dimensions, such as `turbine`, go across the columns.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.rows import Table, label_of, readable
from tideatlas.atlas.metadata.slabs import Slab, read, slabs
from tideatlas.errors import CoverageError, TideatlasError
from tideatlas.science.arrays import Booleans

MOST_COLUMNS = 1900  # SQLite, and so a GeoPackage, takes 2,000
_VALUES_AT_ONCE = 2_000_000
_FIRST = ("station", "lat", "lon", "x", "y", "cell", "z", "height")
# These say what a place is like, and not what was found there.
_NO_RESULTS = ("bed", "surface", "hub", "rated_power")


class _Column(NamedTuple):
    """A variable `at` one index of its other dimensions."""

    variable: str
    at: tuple[int, ...]


@dataclass(frozen=True)
class PlaceTable(Table):
    """`across` says what each wide column holds."""

    across: dict[str, _Column]

    def slabs(self) -> Iterator[Slab]:
        return slabs(self.sizes, max(1, _VALUES_AT_ONCE // len(self.columns)))

    def rows(self, slab: Slab) -> dict[str, NDArray[Any]]:
        names = {column.variable for column in self.across.values()}
        whole = {name: _places_last(self.part, name, self.sizes, slab) for name in names}
        rows = {}
        for name, variable in self.columns.items():
            column = self.across.get(name)
            found = whole[column.variable][column.at] if column else read(variable, slab)
            rows[name] = readable(self.spread(found, slab), variable)
        return rows


def has_places(part: Part) -> bool:
    return "lat" in part.data.coords


def _width(part: Part) -> int:
    """The number of columns that its variables would fill."""
    places = part.data["lat"].dims
    variables = part.data.data_vars.values()
    return sum(math.prod(n for d, n in each.sizes.items() if d not in places) for each in variables)


def with_values(parts: list[Part]) -> list[Part]:
    """The parts, already cut to one level, less those that have no value at any place."""
    surveyed = [_surveyed(part) if has_places(part) else part for part in parts]
    if kept := [
        p for p in surveyed if p.filled is None or (p.inside is not None and p.inside.any())
    ]:
        return kept
    names = ", ".join(sorted({part.group for part in parts}))
    raise CoverageError(f"No place has a value in {names}. Choose another group or level.")


def _surveyed(part: Part) -> Part:
    levels = [dim for dim in ("z", "height", "layer") if part.data.sizes.get(dim) == 1]
    part = replace(part, data=part.data.squeeze(levels))
    if (width := _width(part)) > MOST_COLUMNS:
        raise TideatlasError(
            f"With one row for each place, {part.path} has {width:,} columns, and the limit is "
            f"{MOST_COLUMNS:,}. Choose fewer variables or a shorter period, or write netCDF."
        )
    inside, filled = _survey(part, dict(part.data["lat"].sizes), width)
    return replace(part, inside=inside, filled=filled)


def place_table(part: Part) -> PlaceTable:
    """The table of a part from `with_values`, with one row for each place."""
    data, sizes, filled = part.data, dict(part.data["lat"].sizes), part.filled or {}
    named = {str(name) for name in data.coords if set(data[name].dims) <= set(sizes)} - {"crs"}
    order = [*(name for name in _FIRST if name in named), *sorted(named - {*_FIRST, "layer"})]
    columns = {name: data.variables[name] for name in order}
    for name in {"z", "height"} & named:
        attrs = columns[name].attrs
        reference = attrs.get("vertical_datum") or attrs.get("reference", "")
        columns["vertical_reference"] = xr.Variable((), np.array(reference, object))
    across = {}
    for name, has_values in filled.items():
        dims = _others(variable := data.variables[name], sizes)
        for index in product(*map(range, has_values.shape)):
            if has_values[index]:
                labels = [label_of(data[d].values[n]) for d, n in zip(dims, index, strict=True)]
                across[wide := "_".join([name, *labels])] = _Column(name, index)
                own = variable.isel(dict(zip(dims, index, strict=True))).to_base_variable()
                at = "".join(f"; {dim} {label}" for dim, label in zip(dims, labels, strict=True))
                own.attrs = own.attrs | {"long_name": own.attrs.get("long_name", name) + at}
                columns[wide] = own
    return PlaceTable(part, sizes, columns, across)


def _others(variable: xr.Variable, sizes: dict[Hashable, int]) -> list[Hashable]:
    return [dim for dim in variable.dims if dim not in sizes]


def _places_last(part: Part, name: str, sizes: dict[Hashable, int], slab: Slab) -> xr.Variable:
    variable = part.data.variables[name]
    return read(variable, slab).transpose(*_others(variable, sizes), ...)


def _survey(
    part: Part, sizes: dict[Hashable, int], width: int
) -> tuple[xr.Variable, dict[str, Booleans]]:
    """The places that have a result; and for each variable, the columns that have a value."""
    variables = {str(name): each.variable for name, each in part.data.data_vars.items()}
    kept = xr.Variable(tuple(sizes), np.zeros(list(sizes.values()), bool))
    filled = {
        name: np.zeros([each.sizes[dim] for dim in _others(each, sizes)], bool)
        for name, each in variables.items()
    }
    placed = [name for name, each in variables.items() if set(sizes) <= set(each.dims)]
    floats = [name for name in placed if variables[name].dtype.kind == "f"]
    results = [name for name in floats if name not in _NO_RESULTS] or floats or placed or [*filled]
    for slab in slabs(sizes, max(1, _VALUES_AT_ONCE // max(width, 1))):
        for name, variable in variables.items():
            known, others = (
                _places_last(part, name, sizes, slab).notnull(),
                _others(variable, sizes),
            )
            filled[name] |= known.any([dim for dim in known.dims if dim in sizes]).values
            if name in results:
                kept[slab] = kept[slab] | known.any(others)
    if part.inside is not None and set(part.inside.dims) <= set(sizes):
        kept = kept & part.inside
    return kept, filled
