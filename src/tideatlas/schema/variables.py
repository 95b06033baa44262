"""How a stored variable is described. The archive and the atlas each keep a table of these."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
import xarray as xr


@dataclass(frozen=True)
class Variable:
    """Meaning and storage type of one variable. `fill` is what an unwritten value reads as.

    `description` is its `long_name`, which is read alone on a colour bar or in a netCDF file. So it
    names its subject in full, and any remark follows a semicolon.

    In a group over levels and columns, `dims` are the axes that come before those, such as
    `constituent`. One that is `per_column` has no axis of levels.
    """

    units: str | None
    description: str
    standard_name: str | None = None
    dtype: str = "float32"
    fill: float = np.nan
    flags: type[IntEnum] | type[IntFlag] | None = None
    positive: str | None = None
    dims: tuple[str, ...] = ()
    per_column: bool = False

    @property
    def subject(self) -> str:
        """The description without the remarks that follow a semicolon."""
        return self.description.partition(";")[0]

    def qualified(self, by: str) -> "Variable":
        """A twin whose description has `by` after its subject."""
        remarks = self.description.removeprefix(self.subject)
        return replace(self, description=f"{self.subject}, {by}{remarks}")

    def attributes(self) -> dict[str, Any]:
        """CF attributes."""
        attributes: dict[str, Any] = {
            "long_name": self.description,
            "units": self.units,
            "standard_name": self.standard_name,
            "positive": self.positive,
        }
        if self.flags:
            members = self.flags.__members__
            kind = "flag_masks" if issubclass(self.flags, IntFlag) else "flag_values"
            attributes[kind] = [int(member) for member in members.values()]
            attributes["flag_meanings"] = " ".join(members).lower()
        return {name: value for name, value in attributes.items() if value is not None}


def with_intervals(**variables: Variable) -> dict[str, Variable]:
    """Each with a twin whose name ends in `_ci`."""
    table = {}
    for name, variable in variables.items():
        half_width = f"half-width of the 95% interval of the {variable.subject}"
        table[name] = variable
        table[f"{name}_ci"] = replace(variable, description=half_width, standard_name=None)
    return table


def laid_out(
    table: Mapping[str, Variable], *dims: str, per_column: bool = False
) -> dict[str, Variable]:
    """The table's variables, each with these leading axes."""
    return {
        name: replace(variable, dims=dims, per_column=per_column)
        for name, variable in table.items()
    }


def describe(dataset: xr.Dataset, table: Mapping[str, Variable]) -> xr.Dataset:
    """A copy with the table's types, attributes and fill values. Every variable must be listed."""
    described = {}
    for name, values in dataset.variables.items():
        entry = table[str(name)]
        same = values.dtype == entry.dtype  # `astype` takes long to find that out
        typed = values.copy(deep=False) if same else values.astype(entry.dtype, copy=False)
        typed.attrs = entry.attributes() | values.attrs
        typed.encoding = {"fill_value": entry.fill} if typed.dtype.kind in "fiu" else {}
        described[name] = typed
    coords = {name: described.pop(name) for name in dataset.coords}
    return xr.Dataset(described, coords, dataset.attrs)


# A model's mesh, in the archive and the atlas alike.
MESH = {
    "corner_lat": Variable("degree_north", "latitudes of the cell's corners", dtype="float64"),
    "corner_lon": Variable("degree_east", "longitudes of the cell's corners", dtype="float64"),
    "element": Variable("1", "model's number for the element, from 1", dtype="int32", fill=-1),
    "node": Variable("1", "model's number for the cell's node, from 1", dtype="int32", fill=-1),
    "eta": Variable("1", "row of the cell in the file, from 0", dtype="int32", fill=-1),
    "xi": Variable("1", "column of the cell in the file, from 0", dtype="int32", fill=-1),
}
