"""A chart of the bed, from a GeoTIFF, a netCDF grid or a table of x, y and z."""

import io
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from tideatlas.errors import UnreadableFileError, suggest
from tideatlas.importing import imported
from tideatlas.instruments.netcdf.opening import SIGNATURES, opened
from tideatlas.instruments.raw_file import LARGEST_READ_WHOLE, RawFile
from tideatlas.instruments.tables.text import decoded
from tideatlas.instruments.units import has_word, length_scale
from tideatlas.science.arrays import Booleans, Floats

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_DEGREES, _USER_DEFINED, _PIXEL_IS_POINT = "EPSG:4326", 32767, 2
_WIDEST_GAP = 4.0  # times the usual spacing of soundings
_NAMES = "elevation|z|depth|bathymetry|bathy|band1|height|topo|deptho|h"


class Sampled(NamedTuple):
    """A chart's `values` at some places, in metres and NaN where it has none.

    It is `covered` within its own edges. `downward` is None unless the file says which way they
    run.
    """

    values: Floats
    covered: Booleans
    downward: bool | None = None


# From a chart's own projection, if it names one, to x and y of the places in it.
_Placing = Callable[[str | None], tuple[Floats, Floats]]


def sample_chart(
    file: RawFile, lat: Floats, lon: Floats, crs: str | None, variable: str | None
) -> Sampled:
    def placed(own: str | None) -> tuple[Floats, Floats]:
        return Transformer.from_crs(_DEGREES, crs or own or _DEGREES, always_xy=True).transform(
            lon, lat
        )

    with file.open() as content:
        if content.between(0, 8).startswith(SIGNATURES):
            return _netcdf(file, placed, variable)
        if len(data := content.between(0, LARGEST_READ_WHOLE + 1)) > LARGEST_READ_WHOLE:
            raise UnreadableFileError("It is over 500 MB, the limit. Cut out the site's part.")
    if variable:
        raise UnreadableFileError("Only netCDF has variables. Remove chart.variable.")
    return _geotiff(data, placed) if data.startswith(_TIFF) else _table(data, *placed(None))


def _bilinear(image: Floats, row: Floats, column: Floats) -> Sampled:
    """At fractional indices. Beside a gap, the nearest pixel stands."""
    covered = (row >= -0.5) & (row <= len(image) - 0.5) & (column >= -0.5)
    covered &= column <= image.shape[1] - 0.5
    at = np.nan_to_num([row, column], posinf=0, neginf=0)
    nearest, between = (
        scipy.ndimage.map_coordinates(image, at, order=order, mode="nearest") for order in (0, 1)
    )
    return Sampled(
        np.where(covered, np.where(np.isnan(between), nearest, between), np.nan), covered
    )


def _geotiff(data: bytes, placed: _Placing) -> Sampled:
    try:
        with imported("tifffile").TiffFile(io.BytesIO(data)) as file:
            page, about = file.pages[0], file.geotiff_metadata or {}
            image, gap = page.asarray(), page.tags.valueof("GDAL_NODATA")
            image = image if image.ndim == 2 else image.take(0, page.axes.index("S"))
    except Exception as error:  # its codecs raise errors of their own
        raise UnreadableFileError(
            f"The GeoTIFF cannot be read ({error}). Rewrite it by gdal_translate -co "
            "COMPRESS=DEFLATE."
        ) from None
    if "ModelTransformation" in about:
        affine = np.array(about["ModelTransformation"], float).reshape(4, 4)[:2, [0, 1, 3]]
    elif {"ModelPixelScale", "ModelTiepoint"} <= about.keys():
        (wide, high, *_), (i, j, _, x, y, *_) = (
            about["ModelPixelScale"],
            np.ravel(about["ModelTiepoint"]),
        )
        affine = np.array([[wide, 0, x - i * wide], [0, -high, y + j * high]])
    else:
        raise UnreadableFileError("The TIFF does not say where it lies. Give a GeoTIFF.")
    code = int(about.get("ProjectedCSTypeGeoKey") or about.get("GeographicTypeGeoKey") or 0)
    x, y = placed(f"EPSG:{code}" if 0 < code < _USER_DEFINED else None)
    corner = 0.5 * (about.get("GTRasterTypeGeoKey") != _PIXEL_IS_POINT)
    offsets = np.stack([x - affine[0, 2], y - affine[1, 2]])
    column, row = np.tensordot(np.linalg.inv(affine[:, :2]), offsets, 1) - corner
    values = image.astype(np.float32)
    values[(np.abs(values) > 2e4) | (values == np.float32(gap or "nan"))] = np.nan
    return _bilinear(values, row, column)


def _netcdf(file: RawFile, placed: _Placing, variable: str | None) -> Sampled:
    with opened(file) as dataset:
        grids = [str(name) for name, each in dataset.data_vars.items() if each.squeeze().ndim == 2]
        known = [name for name in grids if re.fullmatch(_NAMES, name.lower())] or grids
        if (name := variable or (known[0] if len(known) == 1 else "")) not in grids:
            raise UnreadableFileError(f"Name its bed in chart.variable. {suggest(name, grids)}")
        chart = dataset[name].squeeze()
        if any(dim not in dataset.variables for dim in chart.dims):
            raise UnreadableFileError(f'"{name}" has no axes of position. Regrid it, or give XYZ.')
        chart = chart.transpose(
            *sorted(chart.dims, key=lambda dim: has_word(str(dim), r"x|lon\w*"))
        )
        mapping = dataset.variables.get(chart.attrs.get("grid_mapping"))
        try:
            x, y = placed(
                CRS.from_cf(dict(mapping.attrs)).to_wkt() if mapping is not None else None
            )
        except (CRSError, KeyError):
            x, y = placed(None)
        rows, columns = (dataset[dim].values.astype(float) for dim in chart.dims)
        x = columns.min() + (x - columns.min() + 1) % 360 - 1 if np.abs(columns).max() <= 360 else x
        indices = [_indices(axis, at) for axis, at in ((rows, y), (columns, x))]
        first = [int(np.clip(np.nanmin(each) - 1, 0, None)) for each in indices]
        part = chart[
            tuple(
                slice(a, max(int(np.nanmax(i)) + 3, a + 1))
                for a, i in zip(first, indices, strict=True)
            )
        ]
        if not part.size:
            return Sampled(np.nan * x, np.zeros(x.shape, bool))
        scale = length_scale(str(chart.attrs.get("units", "")), "m")
        found = _bilinear(
            part.values.astype(np.float32) * scale, indices[0] - first[0], indices[1] - first[1]
        )
        said = str(chart.attrs.get("positive", ""))
        is_depth = has_word(str(chart.attrs.get("standard_name")), "depth")
        return found._replace(downward=said == "down" if said else is_depth or None)


def _indices(axis: Floats, at: Floats) -> Floats:
    """Fractional, along an axis that rises or falls; and beyond its ends outside it."""
    numbers = np.arange(-1.0, len(axis) + 1)
    longer = np.pad(axis, 1, mode="reflect", reflect_type="odd")
    order = np.argsort(longer)
    return np.interp(at, longer[order], numbers[order])


def _table(data: bytes, x: Floats, y: Floats) -> Sampled:
    rows = re.findall(r"(?m)^[ \t]*[-+.\d].*", decoded(data))
    try:
        text = re.sub(r"[;\t]" if ";" in rows[0] else r"[,\t]", " ", "\n".join(rows)).replace(
            ",", "."
        )
        points = pd.read_csv(
            io.StringIO(text), sep=r"\s+", header=None, usecols=range(3), dtype=float
        )
    except (ValueError, IndexError):
        raise UnreadableFileError("It is no GeoTIFF or netCDF, nor lines of x, y and z.") from None
    east, north, z = points.dropna().to_numpy().T
    narrowing = np.cos(np.radians(np.mean(y))) if np.abs(y).max() <= 90 else 1
    own, wanted = (np.stack([a * narrowing, b], axis=-1) for a, b in ((east, north), (x, y)))
    low, high = wanted.reshape(-1, 2).min(axis=0), wanted.reshape(-1, 2).max(axis=0)
    near = (np.abs(own - (low + high) / 2) < high - low).all(axis=1)
    try:
        values = scipy.interpolate.LinearNDInterpolator(own[near] - low, z[near])(wanted - low)
    except (scipy.spatial.QhullError, ValueError):
        return Sampled(np.nan * x, np.zeros(x.shape, bool))
    tree = scipy.spatial.KDTree(own[near])
    spacing = np.percentile(tree.query(own[near][:: near.sum() // 2000 + 1], [4])[0], 90)
    is_gap = tree.query(wanted)[0] > _WIDEST_GAP * spacing / 2
    return Sampled(np.where(is_gap, np.nan, values), np.isfinite(values))
