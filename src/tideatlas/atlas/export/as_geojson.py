"""GeoJSON by RFC 7946: a Feature for each row, with its cell's outline or its station's point."""

import json
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.rows import Table, tables_of
from tideatlas.atlas.metadata.discovery import attribution, box_of
from tideatlas.atlas.metadata.slabs import Slab, read

Ring = list[tuple[float, float]]

_DECIMALS = 7  # a centimetre
_dumps = partial(json.dumps, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def can_hold(part: Part) -> bool:
    return "lat" in part.data.coords


def write(path: Path, parts: list[Part], root: Mapping[str, Any]) -> None:
    tables = [table for part in parts for table in tables_of(part)]
    box = box_of(root)
    about = {
        "type": "FeatureCollection",
        "bbox": box and [round(side, _DECIMALS) for side in box],
        **{name: root.get(name) for name in ("title", "summary", "version", "license")},
        "attribution": attribution(root),
        "units": {
            name: each.attrs["units"]
            for table in tables
            for name, each in table.columns.items()
            if "units" in each.attrs
        },
    }
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_dumps({k: each for k, each in about.items() if each})[:-1] + ',"features":[')
        features = (each for t in tables for slab in t.slabs() for each in _features(t, slab))
        for number, feature in enumerate(features):
            file.write(f"{',' if number else ''}\n{feature}")
        file.write("\n]}\n")


def _features(table: Table, slab: Slab) -> Iterator[str]:
    rows = {name: _plain(values) for name, values in table.rows(slab).items()}
    same = {"source": table.part.source, "group": table.part.group} | table.part.period
    shapes = _geometries(table, slab) if "lat" in table.columns else None
    for values in zip(*rows.values(), strict=True):
        properties = _dumps(same | dict(zip(rows, values, strict=True)))
        geometry = next(shapes) if shapes else "null"
        yield f'{{"type":"Feature","geometry":{geometry},"properties":{properties}}}'


def _plain(values: NDArray[Any]) -> list[Any]:
    """JSON has no NaN. By way of text, a float32 keeps its own few digits."""
    if values.dtype.kind != "f":
        return values.tolist()
    known, plain = np.isfinite(values), np.full(len(values), None, object)
    found = values[known]
    plain[known] = found.astype(str).astype(float) if values.itemsize < 8 else found
    return plain.tolist()


def _geometries(table: Table, slab: Slab) -> Iterator[str]:
    data, centres = table.part.data, table.columns["lat"]
    names = ("lon_bounds", "lat_bounds") if "lat_bounds" in data.coords else ("lon", "lat")
    shape = read(centres, slab).shape
    count = int(np.prod(shape))
    lon, lat = (read(data.variables[name], slab).values.reshape(count, -1) for name in names)
    numbers = xr.Variable(centres.dims, np.arange(count).reshape(shape))
    place = table.spread(numbers, slab)
    return map(cache(lambda number: _dumps(geometry(lon[number], lat[number]))), place.tolist())


def geometry(lon: NDArray[Any], lat: NDArray[Any]) -> dict[str, Any] | None:
    """From a point, or the corners of a cell, anticlockwise and with no jump of 360°."""
    if not np.isfinite(lon + lat).all():
        return None
    lon = lon - 360 * np.floor((lon.min() + 180) / 360)
    ring = list(dict.fromkeys(zip(lon.tolist(), lat.tolist(), strict=True)))  # a last may repeat
    if len(ring) == 1:
        return {"type": "Point", "coordinates": _closed(ring)[0]}
    if lon.max() <= 180:
        return {"type": "Polygon", "coordinates": [_closed(ring)]}
    west, east = _side(ring, -1), [(x - 360, y) for x, y in _side(ring, 1)]
    return {"type": "MultiPolygon", "coordinates": [[_closed(west)], [_closed(east)]]}


def _side(ring: Ring, sign: int) -> Ring:
    """What lies east of the antimeridian, or with a sign of -1 west of it."""
    kept = []
    for (x, y), (next_x, next_y) in pairwise([*ring, ring[0]]):
        if sign * (x - 180) >= 0:
            kept.append((x, y))
        if (x - 180) * (next_x - 180) < 0:
            kept.append((180.0, y + (next_y - y) * (180 - x) / (next_x - x)))
    return kept


def _closed(ring: Ring) -> Ring:
    return [(round(x, _DECIMALS), round(y, _DECIMALS)) for x, y in [*ring, ring[0]]]
