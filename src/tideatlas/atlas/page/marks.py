"""The marks that stand for sources on the page's map."""

from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import family_of, group_of, path_of
from tideatlas.atlas.page.layers import Layer
from tideatlas.atlas.page.values import listed, values_of
from tideatlas.schema.families import Family


def marks_of(source: xr.DataTree, layers: list[Layer]) -> list[dict[str, Any]]:
    """A mark has a `shape`, and its `values` by layer at each of its `heights`.

    That of a grid or a model is only its centre, which is shown while another source is mapped.
    """
    own = {"source": path_of(source), "name": source.name, "column": 0}
    if "ranking" in source.children:
        places, heights = group_of(source, "positions"), listed(source["ranking/height"].values)
        return [
            own
            | _position(here := places.isel(station=n))
            | {"shape": "square", "name": name, "column": n, "heights": heights}
            | {
                "surface": listed(here["water_depth"])[0],
                "values": _values(source, layers, station=n),
            }
            for n, name in enumerate(places["station"].values.tolist())
        ]
    if family_of(source) is Family.GAUGES:
        place = _position(group_of(source, "tides"))
        return [
            own | place | {"shape": "triangle", "heights": [0], "values": _values(source, layers)}
        ]
    if family_of(source) is Family.STATIONS:
        water = group_of(source, "resource")
        levels = {"heights": listed(water["height"]), "surface": listed(water["surface"])[0]}
        return [
            own | _position(water) | levels | {"shape": "circle", "values": _values(source, layers)}
        ]
    cells = group_of(source, "flow" if "flow" in source.children else "tides")
    middle = cells.isel({dim: size // 2 for dim, size in cells["lat"].sizes.items()})
    return [own | _position(middle) | {"shape": "diamond", "values": {}}]


def _position(place: xr.Dataset) -> dict[str, float | None]:
    return {name: listed(place[name].values, 10)[0] for name in ("lat", "lon")}


def _values(source: xr.DataTree, layers: list[Layer], **place: int) -> dict[str, Any]:
    found = {}
    for layer in layers:
        values = values_of(source, layer["variable"], **layer.get("at", {}) | place).astype(float)
        if "over" in layer:
            base = values_of(source, layer["over"])
            values = values / np.where(base > 0, base, np.nan)
        values = np.where(values > 0, values, np.nan) if layer.get("count") else values
        found[layer["name"]] = listed(values * layer.get("scaled", 1), 4)
    return found
