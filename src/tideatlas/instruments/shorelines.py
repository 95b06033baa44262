"""A shoreline, from a file of lines or areas that GDAL reads."""

import warnings
from typing import Any

import numpy as np
from pyproj import Transformer

from tideatlas.errors import UnreadableFileError
from tideatlas.importing import imported
from tideatlas.instruments.files import naming
from tideatlas.instruments.raw_file import LARGEST_READ_WHOLE, RawFile
from tideatlas.science.arrays import Floats

_REMEDY = "Export the shore as GeoJSON or a GeoPackage, or zip the shapefile with all its parts."
# Zip, SQLite and JSON. Other formats of GDAL's may name further files or hosts to read.
_BEGINNINGS = (b"PK\x03\x04", b"SQLite format 3", b"{")


def check_shoreline(file: RawFile) -> None:
    """Raise an error if a shoreline's file cannot be read, before a run's hours are spent."""
    with naming(file):
        _read(file, most=1)


def read_shoreline(file: RawFile) -> list[Floats]:
    """Each line or ring as (point, 2) longitudes and latitudes."""
    shapely, lines = imported("shapely"), []
    for crs, shapes in _read(file):
        shapes = shapely.get_parts(shapely.get_parts(shapely.from_wkb(shapes, on_invalid="ignore")))
        edges = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
        edges = shapely.get_parts(edges[shapely.get_dimensions(edges) == 1])
        to_degrees = Transformer.from_crs(crs or "EPSG:4326", "EPSG:4326", always_xy=True)
        points, line = shapely.get_coordinates(edges, return_index=True)
        degrees = np.column_stack(to_degrees.transform(points[:, 0], points[:, 1]))
        lines += np.split(degrees, np.flatnonzero(np.diff(line)) + 1) if len(line) else []
    return lines


def _read(file: RawFile, most: int | None = None) -> list[tuple[str | None, Any]]:
    """Each layer's reference system, and its shapes as WKB."""
    pyogrio = imported("pyogrio")
    with file.open() as content, warnings.catch_warnings(action="ignore"):
        if len(data := content.between(0, LARGEST_READ_WHOLE + 1)) > LARGEST_READ_WHOLE:
            raise UnreadableFileError("It is over 500 MB, the limit. Cut out the site's part.")
        if not data[:200].removeprefix(b"\xef\xbb\xbf").lstrip().startswith(_BEGINNINGS):
            raise UnreadableFileError(f"It is no shoreline that can be read. {_REMEDY}")
        try:
            kinds = enumerate(kind for _, kind in pyogrio.list_layers(data))
            drawn = (number for number, kind in kinds if kind and "Point" not in kind)
            layers = [pyogrio.raw.read(data, layer=n, columns=[], max_features=most) for n in drawn]
        except RuntimeError:
            raise UnreadableFileError(f"It is damaged, or holds no shapes. {_REMEDY}") from None
        if not any(len(shapes) for _, _, shapes, _ in layers):
            raise UnreadableFileError(f"It holds no line and no area. {_REMEDY}")
    return [(about["crs"], shapes) for about, _, shapes, _ in layers]
