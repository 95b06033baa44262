"""A grid that fits vessel tracks."""

import numpy as np

from tideatlas.science.arrays import Floats
from tideatlas.science.gridding import RotatedFrame
from tideatlas.site.model import MOST_LEVELS, Grid

_CELLS_ALONG = 44  # as across Admiralty Inlet in Guerra (2018)
_SECTION = 2.5  # tracks this much longer than wide are one section, with one cell across
_STRAIGHT = 0.1  # the most that a section bends, over its length
_CELLS_OVER_AN_AREA = 15
_STRAY = 0.1  # percent of the fixes at each side that may lie outside
_DEPTH_WHEN_UNKNOWN = 100.0


def fit_grid(fixes: Floats, deepest: float, cell_size: float, stride: float = 0) -> Grid:
    """x lies along the principal axis of the (lat, lon) fixes, and starts at the origin.

    No cell is shorter than the `stride`, in metres between records, so that each pass samples it.
    """
    lat, lon = np.sort(fixes, axis=0)[len(fixes) // 2].tolist()
    north, west = RotatedFrame(lat, lon, 0).to_xy(*fixes.T)
    near = np.hypot(north, west) <= 10 * np.percentile(np.hypot(north, west), 90)
    place = (north - 1j * west)[near]
    bearing = round(np.angle(np.sum((place - place.mean()) ** 2), deg=True) / 2) % 180

    centred = RotatedFrame(lat, lon, bearing)
    x, y = centred.to_xy(*fixes[near].T)
    (x0, x1), (y0, y1) = (np.percentile(each, [_STRAY, 100 - _STRAY]) for each in (x, y))
    is_section = x1 - x0 > _SECTION * (y1 - y0) and _bend(x, y) <= _STRAIGHT * (x1 - x0)
    coarse = max(x1 - x0, 1) / _CELLS_OVER_AN_AREA
    is_line = len(np.unique(x // coarse + 1j * (y // coarse))) <= 3 * _CELLS_OVER_AN_AREA
    cells = _CELLS_ALONG if is_section else _CELLS_OVER_AN_AREA * (1 + is_line)
    step = _round_up((x1 - x0) / cells, least=max(stride, 1))
    origin_lat, origin_lon = centred.to_lat_lon(np.array(x0 - step / 2), np.array((y0 + y1) / 2))
    half_width = step * np.ceil((y1 - y0) / 2 / step + 0.1)

    deepest = deepest or _DEPTH_WHEN_UNKNOWN
    height = _round_up(max(cell_size or deepest / 50, deepest / (MOST_LEVELS - 1)), least=0.25)
    return Grid(
        lat=round(float(origin_lat), 6),
        lon=round(float(origin_lon), 6),
        x_bearing=bearing,
        x=(0, step * np.ceil((x1 - x0) / step + 1), step),
        y=(-half_width, half_width, 2 * half_width if is_section else step),
        z=(-height * np.ceil(deepest / height), 0, height),
    )


def _bend(x: Floats, y: Floats) -> float:
    """The metres across that the middle of the tracks moves, as it does in an L or an arc."""
    parts = np.array_split(y[np.argsort(x)], min(len(y), 10))
    return float(np.ptp([np.median(part) for part in parts]))


def _round_up(length: float, least: float) -> float:
    """To 1, 2, 2.5, 4, 5 or 8 times a power of ten. A tenth over one of those rounds down to it."""
    length = max(length, least)
    decade = 10.0 ** np.floor(np.log10(length))
    return float(next(n * decade for n in (1, 2, 2.5, 4, 5, 8, 10) if 1.1 * n * decade >= length))
