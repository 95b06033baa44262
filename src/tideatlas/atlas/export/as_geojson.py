"""GeoJSON by RFC 7946: a Feature for each row, with its cell's outline or its station's point."""

import json
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.projection import Projection
from tideatlas.atlas.export.rows import Table, plain
from tideatlas.atlas.export.tables import Layout, outlines
from tideatlas.atlas.metadata.discovery import attribution, box_of
from tideatlas.atlas.metadata.slabs import Slab

Ring = list[tuple[float, float]]

_DECIMALS = 7  # a centimetre
_dumps = partial(json.dumps, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def can_hold(part: Part) -> bool:
    return "lat" in part.data.coords


def write(path: Path, parts: list[Part], root: Mapping[str, Any], layout: Layout) -> None:
    tables, projection = layout.tables(parts), layout.projection
    box = None if projection else box_of(root)
    about = {
        "type": "FeatureCollection",
        "crs": projection and _named_crs(projection),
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
        features = (
            each for t in tables for slab in t.slabs() for each in _features(t, slab, projection)
        )
        for number, feature in enumerate(features):
            file.write(f"{',' if number else ''}\n{feature}")
        file.write("\n]}\n")


def _features(table: Table, slab: Slab, projection: Projection | None) -> Iterator[str]:
    rows = {name: plain(values) for name, values in table.rows(slab).items()}
    same = {"source": table.part.source, "group": table.part.group} | table.part.period
    shapes = _geometries(table, slab, projection) if "lat" in table.columns else None
    for values in zip(*rows.values(), strict=True):
        properties = _dumps(same | dict(zip(rows, values, strict=True)))
        geometry = next(shapes) if shapes else "null"
        yield f'{{"type":"Feature","geometry":{geometry},"properties":{properties}}}'


def _geometries(table: Table, slab: Slab, projection: Projection | None) -> Iterator[str]:
    lat, lon, place = outlines(table, slab)
    x, y = projection.to_xy(lat, lon) if projection else (lon, lat)
    shape = _on_a_plane if projection and projection.crs.is_projected else geometry
    return map(cache(lambda number: _dumps(shape(x[number], y[number]))), place.tolist())


def _on_a_plane(x: NDArray[Any], y: NDArray[Any]) -> dict[str, Any] | None:
    if not np.isfinite(x + y).all():
        return None
    ring = list(dict.fromkeys(zip(x.round(2).tolist(), y.round(2).tolist(), strict=True)))
    if len(ring) == 1:
        return {"type": "Point", "coordinates": ring[0]}
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}


def _named_crs(projection: Projection) -> dict[str, Any]:
    """As GeoJSON had it before RFC 7946, which GDAL and so most programs still read."""
    code = projection.crs.to_authority()
    name = "urn:ogc:def:crs:{}::{}".format(*code) if code else projection.crs.to_wkt()
    return {"type": "name", "properties": {"name": name}}


def geometry(lon: NDArray[Any], lat: NDArray[Any]) -> dict[str, Any] | None:
    """The GeoJSON geometry of a point, or of a cell from its corners in degrees.

    The corners must run anticlockwise, with no jump of 360°.
    """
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
