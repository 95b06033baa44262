"""GeoPackage: a layer for each group of a source, with a feature for each place.

Moorings share their layers, and so do gauges.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio.errors
import pyogrio.raw
import shapely
from numpy.typing import NDArray

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.places import MOST_COLUMNS, has_places
from tideatlas.atlas.export.projection import Projection
from tideatlas.atlas.export.rows import Table
from tideatlas.atlas.export.tables import Layout, outlines
from tideatlas.atlas.metadata.discovery import attribution
from tideatlas.atlas.metadata.slabs import Slab
from tideatlas.errors import TideatlasError
from tideatlas.schema.families import Family

can_hold = has_places
_VERSION = {"VERSION": "1.3"}  # programs before 2024 warn of 1.4
_Rows = dict[str, NDArray[Any]]


def write(path: Path, parts: list[Part], root: Mapping[str, Any], layout: Layout) -> None:
    layers: dict[str, list[Table]] = {}
    for table in layout.tables(parts):
        layers.setdefault(_layer_name(table.part), []).append(table)
    about = {name: root.get(name) for name in ("title", "summary", "version", "license", "history")}
    about = {
        k: str(text) for k, text in (about | {"attribution": attribution(root)}).items() if text
    }
    with TemporaryDirectory(".part", ".", path.parent) as folder:
        package = Path(folder, "atlas.gpkg")  # GDAL asks for this suffix
        try:
            for name, tables in layers.items():
                _write_layer(package, name, tables, about, layout.projection)
            _write_meanings(package, layers)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise TideatlasError(
                f"The GeoPackage could not be written: {error} Check that {path.parent} has room."
            ) from error
        package.replace(path)


def _layer_name(part: Part) -> str:
    family = Family.of(part.path)
    shared = family in (Family.STATIONS, Family.GAUGES)
    return (f"{family}/{part.group}" if shared else part.path).replace("/", "_")


def _write_layer(
    package: Path,
    name: str,
    tables: list[Table],
    about: dict[str, Any],
    projection: Projection | None,
) -> None:
    is_point = "lat_bounds" not in tables[0].part.data.coords
    for number, (shapes, rows) in enumerate(_features(tables, projection)):
        if len(rows) > MOST_COLUMNS + 50:
            raise TideatlasError(
                f"{name} would have {len(rows):,} columns. Choose fewer variables."
            )
        first = {"layer_metadata": about, "dataset_options": _VERSION}
        first |= {} if package.exists() else {"dataset_metadata": about}
        pyogrio.raw.write(
            package,
            shapely.to_wkb(shapes),
            list(rows.values()),
            _distinct(list(rows)),
            layer=name,
            driver="GPKG",
            geometry_type="Point" if is_point else "Polygon",
            crs=projection.crs.to_wkt() if projection else "EPSG:4326",
            **({"append": True} if number else first),
        )


def _distinct(names: list[str]) -> list[str]:
    """SQLite takes names that differ only in case for one, and a user's labels may."""
    seen: dict[str, int] = {}
    for name in names:
        seen[name] = sum(other.lower() == name.lower() for other in seen)
    return [f"{name}_{earlier + 1}" if earlier else name for name, earlier in seen.items()]


def _features(tables: list[Table], projection: Projection | None) -> Iterator[tuple[Any, _Rows]]:
    """A slab at a time for one table. Several are of one place each, and come together."""
    pieces = (_piece(table, slab, projection) for table in tables for slab in table.slabs())
    if len(tables) == 1:
        yield from (piece for piece in pieces if len(piece[0]))
        return
    shapes, rows = zip(*pieces, strict=True)
    kinds = {name: values.dtype.kind for own in rows for name, values in own.items()}
    blanks = {name: np.array([None if kind == "O" else np.nan]) for name, kind in kinds.items()}
    joined = {name: np.concatenate([own.get(name, blanks[name]) for own in rows]) for name in kinds}
    yield np.concatenate(shapes), joined


def _piece(table: Table, slab: Slab, projection: Projection | None) -> tuple[Any, _Rows]:
    lat, lon, place = outlines(table, slab)
    lat, lon = lat[place], lon[place]
    lon = lon - 360 * np.floor((lon.min(axis=1, keepdims=True) + 180) / 360)
    points = np.stack(projection.to_xy(lat, lon) if projection else (lon, lat), axis=-1)
    if points.shape[1] == 1:
        shapes = shapely.points(points[:, 0])
    else:
        shapes = shapely.remove_repeated_points(shapely.polygons(points))
    same = {"source": table.part.source} | table.part.period
    labels = {name: np.full(len(place), text, object) for name, text in same.items()}
    return shapes, {"source": labels.pop("source")} | table.rows(slab) | labels


def _write_meanings(package: Path, layers: dict[str, list[Table]]) -> None:
    """A table with no geometry, since a GeoPackage's columns have no units."""
    rows = {
        (layer, name): (each.attrs.get("units", ""), each.attrs.get("long_name", ""))
        for layer, tables in layers.items()
        for table in tables
        for name, each in table.columns.items()
    }
    columns = np.array([[*key, *meaning] for key, meaning in rows.items()], object).T
    names = ["layer", "name", "units", "meaning"]
    pyogrio.raw.write(package, None, list(columns), names, layer="variables", driver="GPKG")
