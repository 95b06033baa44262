"""A group as the rows of tables, for the formats that have no dimensions."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.metadata.slabs import Slab, read, slabs

_VALUES_AT_ONCE = 400_000
_ORDER = (
    *("time", "constituent", "turbine", "loss", "cause", "line", "term"),
    *("lat", "lon", "x", "y", "cell", "layer", "z", "height"),
)


@dataclass(frozen=True)
class Table:
    """A row for each element of `sizes`. `columns` are its coordinates and then its variables."""

    part: Part
    sizes: dict[Hashable, int]
    columns: dict[str, xr.Variable]

    def is_result(self, column: str) -> bool:
        """Whether it holds values, and does not say where or what they are of."""
        placing = ("easting", "northing", "vertical_reference")
        return column not in (*self.part.data.coords, *self.sizes, *placing)

    def slabs(self) -> Iterator[Slab]:
        return slabs(self.sizes, max(1, _VALUES_AT_ONCE // len(self.columns)))

    def spread(self, found: xr.Variable, slab: Slab) -> NDArray[Any]:
        """What was read for a slab, in each of its rows that is within the bounding box."""
        shape = {dim: span.stop - span.start for dim, span in slab.items()}
        values = found.set_dims(shape).values.ravel()
        if self.part.inside is None or not set(self.part.inside.dims) <= set(shape):
            return values
        return values[read(self.part.inside, slab).set_dims(shape).values.ravel()]

    def rows(self, slab: Slab) -> dict[str, NDArray[Any]]:
        """Flags are words, and times are ISO 8601 text."""
        return {
            name: readable(self.spread(read(each, slab), slab), each)
            for name, each in self.columns.items()
        }


def tables_of(part: Part) -> list[Table]:
    """One, if a variable spans every dimension. Otherwise one for each set of dimensions, since
    the product of unrelated ones would mean nothing.
    """
    variables = {str(name): part.data.variables[name] for name in part.data.data_vars}
    widest = max((each.dims for each in variables.values()), key=len)
    nested = all(set(each.dims) <= set(widest) for each in variables.values())
    sets: dict[tuple[Hashable, ...], dict[str, xr.Variable]] = {}
    for name, each in variables.items():
        sets.setdefault(widest if nested else each.dims, {})[name] = each
    return [
        Table(part, {dim: part.data.sizes[dim] for dim in dims}, _coordinates(part, dims) | own)
        for dims, own in sets.items()
    ]


def _coordinates(part: Part, dims: tuple[Hashable, ...]) -> dict[str, xr.Variable]:
    data = part.data
    found = {
        str(name): data.variables[name]
        for name in data.coords
        if name != "crs" and set(data.variables[name].dims) <= set(dims)
    }
    found |= {str(d): xr.Variable((d,), np.arange(data.sizes[d])) for d in dims if d not in found}
    order = {name: number for number, name in enumerate(_ORDER)}
    found = dict(sorted(found.items(), key=lambda pair: order.get(pair[0], len(order))))
    for name in {"z", "height"} & found.keys():
        attrs = found[name].attrs
        reference = attrs.get("vertical_datum") or attrs.get("reference", "")
        found["vertical_reference"] = xr.Variable((), np.array(reference, object))
    return found


def label_of(value: Any) -> str:
    """One value of an axis, as it stands in the name of a band or a column."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "s", "UTC"))
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def plain(values: NDArray[Any]) -> list[Any]:
    """An array as Python values, with None for NaN. A float32 keeps its own few digits."""
    if values.dtype.kind != "f":
        return values.tolist()
    known, found = np.isfinite(values), np.full(len(values), None, object)
    found[known] = values[known].astype(str).astype(float) if values.itemsize < 8 else values[known]
    return found.tolist()


def readable(values: NDArray[Any], variable: xr.Variable) -> NDArray[Any]:
    if values.dtype.kind == "M":
        every = read(variable, {}).values  # so that all of a column has one form
        whole = (np.isnat(every) | (every == every.astype("datetime64[s]"))).all()
        text = np.datetime_as_string(values, "s" if whole else "ms", "UTC").astype(object)
        text[np.isnat(values)] = None
        return text
    if "flag_meanings" not in variable.attrs:
        return values.astype(object) if values.dtype.kind in "TU" else values
    masks = "flag_masks" in variable.attrs
    numbers = variable.attrs["flag_masks" if masks else "flag_values"]
    meanings = list(zip(numbers, variable.attrs["flag_meanings"].split(), strict=True))
    found, where = np.unique(values, return_inverse=True)
    words = [
        " ".join(word for n, word in meanings if (value & n if masks else value == n))
        for value in found.tolist()
    ]
    return np.array(words, object)[where]
