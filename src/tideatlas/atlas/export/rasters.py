"""Which cell of a grid or a mesh each pixel of an image shows."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.projection import Projection
from tideatlas.atlas.metadata.cells import beside, frame_of
from tideatlas.atlas.metadata.slabs import read
from tideatlas.errors import TideatlasError
from tideatlas.science.arrays import Floats, Integers
from tideatlas.science.gridding import RotatedFrame
from tideatlas.science.mesh import surrounds_zero

_MOST_PIXELS = 25_000_000
_USUAL_SIDE = 2048
_PIXELS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Raster:
    """`cells` is (row, column): a position in the flattened `dims`, or -1.

    `corner` is x and y of the top left in `frame`, and `pixel` its size along each, in its units.
    """

    cells: Integers
    dims: tuple[Hashable, ...]
    frame: RotatedFrame | Projection
    corner: tuple[float, float]
    pixel: tuple[float, float]


def raster_of(part: Part, resolution: float | None, projection: Projection | None = None) -> Raster:
    if projection or "cell" in part.data["lat"].dims:
        return _north_up(part, resolution, projection)
    if resolution is not None:
        raise TideatlasError(
            "A grid's cells are its pixels. Leave out the resolution, or give a crs."
        )
    x, y = (part.data[f"{axis}_bounds"].values for axis in "xy")
    cells = np.arange(len(y) * len(x)).reshape(len(y), len(x))[::-1]
    pixel = part.place["x"][2], part.place["y"][2]
    return Raster(cells, ("y", "x"), frame_of(part.place), (x.min(), y.max()), pixel)


def _north_up(part: Part, resolution: float | None, projection: Projection | None) -> Raster:
    """By default, the narrowest cell is about four pixels across."""
    corners = (read(part.data.variables[f"{name}_bounds"], {}).values for name in ("lat", "lon"))
    lat, lon = (each.reshape(-1, each.shape[-1]) for each in corners)
    middle = float(beside(np.asarray(beside(lon, lon[0, 0]).mean()), 0))
    frame = projection or RotatedFrame(round(float(lat.mean()), 4), round(middle, 4), 90)
    unit = projection.metres_in_a_unit if projection else 1
    x, y = (unit * each for each in frame.to_xy(lat, beside(lon, middle)))
    spans = float(np.ptp(y)), float(np.ptp(x))
    if resolution is None:
        smallest = np.minimum(np.ptp(x, axis=1), np.ptp(y, axis=1)).min()
        if "x_bearing" in part.place:
            smallest = min(part.place["x"][2], part.place["y"][2])
        resolution = float(f"{max(smallest / 4, max(spans) / _USUAL_SIDE):.2g}")
    finest = max(math.sqrt(math.prod(spans) / _MOST_PIXELS), max(spans) / _MOST_PIXELS)
    if not finest <= resolution < math.inf:
        raise TideatlasError(
            f"The resolution is a pixel's side in metres, and an image has at most "
            f"{_MOST_PIXELS:,}. Give {finest * 1.05:.2g} or more, or a smaller bounding box."
        )
    rows, columns = (math.ceil(span / resolution) for span in spans)
    cells = _painted(((x - x.min()) + 1j * (y.max() - y)) / resolution, rows, columns)
    corner, pixel = (float(x.min()) / unit, float(y.max()) / unit), resolution / unit
    return Raster(cells, part.data["lat"].dims, frame, corner, (pixel, pixel))


def _painted(corners: np.ndarray, rows: int, columns: int) -> Integers:
    """The cell that holds each pixel's centre. `corners` are column + i row.

    Each cell tries the pixels of its own box, since a search for near centres misses a large cell
    beside many small ones.
    """
    left, wide = _spans(corners.real, columns)
    top, high = _spans(corners.imag, rows)
    ends, image = np.cumsum(wide * high), np.full((rows, columns), -1, np.int32)
    for start in range(0, int(ends[-1]), _PIXELS_AT_ONCE):
        tried = np.arange(start, min(start + _PIXELS_AT_ONCE, ends[-1]))
        cell = np.searchsorted(ends, tried, side="right")
        down, across = np.divmod(ends[cell] - 1 - tried, wide[cell])
        row, column = top[cell] + down, left[cell] + across
        around = corners[cell] - (column + 0.5 + 1j * (row + 0.5))[:, None]
        inside = surrounds_zero(around)
        image[row[inside], column[inside]] = cell[inside]
    return image


def _spans(positions: Floats, size: int) -> tuple[Integers, Integers]:
    first = np.ceil(positions.min(axis=1) - 0.5).clip(0, size).astype(int)
    last = np.floor(positions.max(axis=1) + 0.5).clip(0, size).astype(int)
    return first, last - first
