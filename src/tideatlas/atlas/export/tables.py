"""The tables that a file of rows is written from, and the outlines of their places."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.places import place_table
from tideatlas.atlas.export.projection import Projection
from tideatlas.atlas.export.rows import Table, tables_of
from tideatlas.atlas.metadata.slabs import Slab, read
from tideatlas.science.arrays import Floats, Integers


@dataclass(frozen=True)
class Layout:
    """Any `projection` that positions are also given in."""

    projection: Projection | None = None

    def tables(self, parts: list[Part]) -> list[Table]:
        each = (tables_of(part) if part.filled is None else [place_table(part)] for part in parts)
        return [self._projected(table) for tables in each for table in tables]

    def _projected(self, table: Table) -> Table:
        if not self.projection or "lat" not in table.columns:
            return table
        lat, lon = (read(table.columns[name], {}) for name in ("lat", "lon"))
        about: dict[str, Any] = {"units": self.projection.units}
        names, more = ("easting", "northing"), {}
        for name, values in zip(names, self.projection.to_xy(lat.values, lon.values), strict=True):
            meaning = {"long_name": f"{name} in {self.projection.name}"}
            more[name] = xr.Variable(lat.dims, values, about | meaning)
        items, after = list(table.columns.items()), list(table.columns).index("lon") + 1
        return replace(table, columns=dict([*items[:after], *more.items(), *items[after:]]))


def heading_of(name: str, variable: xr.Variable) -> str:
    units = variable.attrs.get("units", "1")
    return name if units == "1" or name in ("lat", "lon") else f"{name} ({units})"


def outlines(table: Table, slab: Slab) -> tuple[Floats, Floats, Integers]:
    """The (place, corner) latitudes and longitudes in a slab, and the place of each of its rows.

    A point has one corner.
    """
    data, centres = table.part.data, table.columns["lat"]
    names = ("lat_bounds", "lon_bounds") if "lat_bounds" in data.coords else ("lat", "lon")
    shape = read(centres, slab).shape
    count = int(np.prod(shape))
    lat, lon = (read(data.variables[name], slab).values.reshape(count, -1) for name in names)
    return lat, lon, table.spread(xr.Variable(centres.dims, np.arange(count).reshape(shape)), slab)
