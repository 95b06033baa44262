"""GeoTIFF: a band for each variable and level, on a plane about the source's own origin.

A grid's cells are the pixels, turned by the transformation, so nothing is resampled. In the
user's own projection, north is up and each pixel takes the cell under its centre.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import tifffile
import xarray as xr
from numpy.typing import NDArray

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.projection import Projection
from tideatlas.atlas.export.rasters import Raster, raster_of
from tideatlas.atlas.export.rows import label_of
from tideatlas.atlas.metadata.discovery import attribution
from tideatlas.atlas.metadata.slabs import read, slabs
from tideatlas.errors import TideatlasError

_MOST_BANDS = 65_535
_VALUES_AT_ONCE = 2**22
_TRANSFORMATION, _KEYS, _DOUBLES, _COPYRIGHT = 34264, 34735, 34736, 33432
_PIXEL_SCALE, _TIE_POINT = 33550, 33922
_GDAL_METADATA, _GDAL_NODATA = 42112, 42113
_USER_DEFINED = 32767
_SHORT_KEYS = {
    1024: 1,  # the model is projected
    1025: 1,  # a pixel is an area
    2048: 4326,  # on WGS 84
    3072: _USER_DEFINED,
    3074: _USER_DEFINED,
    3075: 12,  # azimuthal equidistant
    3076: 9001,  # in metres
}
_FALSE_EASTING, _FALSE_NORTHING, _CENTRE_LON, _CENTRE_LAT = 3082, 3083, 3088, 3089


@dataclass(frozen=True)
class _Band:
    title: str
    attrs: Mapping[Any, Any]


def can_hold(part: Part) -> bool:
    return "lat_bounds" in part.data.coords and bool(_mapped(part))


def write(
    path: Path,
    parts: list[Part],
    root: Mapping[str, Any],
    resolution: float | None = None,
    projection: Projection | None = None,
) -> None:
    if len(places := {part.source for part in parts}) > 1:
        raise TideatlasError(
            f"A GeoTIFF holds one source. Choose one of {', '.join(sorted(places))}, or write a "
            ".zip with a file for each."
        )
    if len({part.data["lat"].shape for part in parts}) > 1:
        raise TideatlasError("Those groups are on different cells. Choose one by its whole path.")
    raster, bands = raster_of(parts[0], resolution, projection), _bands(parts)
    tile = tuple(min(256, 16 * math.ceil(size / 16)) for size in raster.cells.shape)
    tifffile.imwrite(
        path,
        (each for p in parts for v in _mapped(p).values() for each in _tiles(v, raster, tile)),
        shape=(len(bands), *raster.cells.shape) if len(bands) > 1 else raster.cells.shape,
        dtype="float32",
        photometric="minisblack",
        planarconfig="separate" if len(bands) > 1 else None,
        tile=tile,
        compression="zlib",
        maxworkers=1,
        bigtiff=4 * len(bands) * raster.cells.size > 2**31,
        metadata=None,
        software=root["source"],
        extratags=[*_georeferencing(raster), *_descriptions(bands, root)],
    )


def _mapped(part: Part) -> dict[str, xr.Variable]:
    plan = set(part.data["lat"].dims)
    return {
        str(name): each.variable
        for name, each in part.data.data_vars.items()
        if plan <= set(each.dims) and each.dtype.kind in "fiub" and "corner" not in each.dims
    }


def _bands(parts: list[Part]) -> list[_Band]:
    count = sum(v.size // p.data["lat"].size for p in parts for v in _mapped(p).values())
    if count > _MOST_BANDS:
        raise TideatlasError(
            f"That is {count:,} bands, and a GeoTIFF holds {_MOST_BANDS:,}. Choose fewer "
            "variables, one depth or a shorter period, or write netCDF."
        )
    bands = []
    for part in parts:
        for name, variable in _mapped(part).items():
            dims = [dim for dim in variable.dims if dim not in part.data["lat"].dims]
            axes = [[f"{dim}={label_of(each)}" for each in part.data[dim].values] for dim in dims]
            title = f"{part.group}/{name}" if len(parts) > 1 else name
            bands += [
                _Band(" ".join([title, *at]), variable.attrs | part.period) for at in product(*axes)
            ]
    return bands


def _tiles(
    variable: xr.Variable, raster: Raster, tile: tuple[int, ...]
) -> Iterator[NDArray[np.float32]]:
    """Of each of its bands in turn. Many are read at once, since they share chunks."""
    others = {dim: size for dim, size in variable.sizes.items() if dim not in raster.dims}
    cells = math.prod(variable.sizes[dim] for dim in raster.dims)
    rows, columns = (range(0, n, step) for n, step in zip(raster.cells.shape, tile, strict=True))
    for slab in slabs(others, max(1, _VALUES_AT_ONCE // cells)):
        values = read(variable, slab).transpose(*others, *raster.dims).values
        for band in values.reshape(-1, cells):
            # The last stands for the pixels in no cell.
            flat = np.append(band.astype("f4"), np.float32("nan"))
            for row, column in product(rows, columns):
                yield flat[raster.cells[row : row + tile[0], column : column + tile[1]]]


def _georeferencing(raster: Raster) -> list[tuple[Any, ...]]:
    frame, (left, top), (width, height) = raster.frame, raster.corner, raster.pixel
    if isinstance(frame, Projection):
        return [
            (_PIXEL_SCALE, "d", 3, [width, height, 0], True),
            (_TIE_POINT, "d", 6, [0, 0, 0, left, top, 0], True),
            (_KEYS, "H", 16, _keys_by_code(frame), True),
        ]
    sin, cos = (f(math.radians(frame.x_bearing)) for f in (math.sin, math.cos))
    # From a column and a row to metres east and north. Rows run against y.
    matrix = [
        *(width * sin, height * cos, 0, left * sin - top * cos),
        *(width * cos, -height * sin, 0, left * cos + top * sin),
        *(0, 0, 0, 0),
        *(0, 0, 0, 1),
    ]
    lon = (frame.lon + 180) % 360 - 180 if frame.lon > 180 else frame.lon
    doubles = {_FALSE_EASTING: 0.0, _FALSE_NORTHING: 0.0, _CENTRE_LON: lon, _CENTRE_LAT: frame.lat}
    entries = [(key, 0, 1, value) for key, value in _SHORT_KEYS.items()]
    entries += [(key, _DOUBLES, 1, offset) for offset, key in enumerate(doubles)]
    directory = [1, 1, 0, len(entries), *(each for entry in entries for each in entry)]
    return [
        (_TRANSFORMATION, "d", 16, matrix, True),
        (_KEYS, "H", len(directory), directory, True),
        (_DOUBLES, "d", len(doubles), list(doubles.values()), True),
    ]


def _keys_by_code(projection: Projection) -> list[int]:
    if not (code := projection.crs.to_epsg()) or code >= _USER_DEFINED:
        raise TideatlasError(
            f"A GeoTIFF names its projection by an EPSG code, and {projection.name} has none. Give "
            "one such as EPSG:32610, or write a GeoPackage."
        )
    model, key = (2, 2048) if projection.crs.is_geographic else (1, 3072)
    return [1, 1, 0, 3, 1024, 0, 1, model, 1025, 0, 1, 1, key, 0, 1, code]


def _descriptions(bands: list[_Band], root: Mapping[str, Any]) -> list[tuple[Any, ...]]:
    document = ElementTree.Element("GDALMetadata")

    def note(name: str, text: Any, **where: str) -> None:
        if text:  # GDAL undoes one more escape than XML needs
            ElementTree.SubElement(document, "Item", {"name": name, **where}).text = escape(text)

    for name in ("title", "summary", "version", "license", "history"):
        note(name, root.get(name))
    note("attribution", attribution(root))
    for number, band in enumerate(bands):
        attrs, sample = band.attrs, str(number)
        note("DESCRIPTION", band.title, sample=sample, role="description")
        note("UNITTYPE", attrs.get("units"), sample=sample, role="unittype")
        for name in ("long_name", "period", "flag_meanings"):
            note(name, attrs.get(name), sample=sample)
        for name in ("flag_values", "flag_masks"):
            note(name, " ".join(map(str, attrs.get(name, ()))), sample=sample)
    texts = {
        _GDAL_METADATA: ElementTree.tostring(document, encoding="unicode"),
        _GDAL_NODATA: "nan",
        _COPYRIGHT: "; ".join(filter(None, [attribution(root), root.get("license")])),
    }
    return [(tag, "s", 0, text.encode(), True) for tag, text in texts.items() if text]
