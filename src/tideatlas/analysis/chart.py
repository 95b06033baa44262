"""A chart's bed over the box of a grid or a map."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.charts import sample_chart
from tideatlas.instruments.raw_file import RawFile
from tideatlas.science.arrays import Booleans, Complexes, Floats
from tideatlas.science.gridding import Axis
from tideatlas.site.chart import Chart
from tideatlas.site.model import Grid

_MOST_PIXELS, _FINEST = 700, 5.0  # along a side; and metres
_STEPS_OF_A_SIGHT = 200


def chart_over(file: RawFile, chart: Chart, grid: Grid) -> xr.Dataset:
    """`bed` is metres up from the mean surface over (y, x): 0 or more on land, and NaN off the
    chart.

    A gap within the chart counts as land.
    """
    counts = (
        min(round((last - first) / _FINEST) + 1, _MOST_PIXELS)
        for first, last, _ in (grid.x, grid.y)
    )
    x, y = (
        Axis(a, (b - a) / n, n).centres
        for (a, b, _), n in zip((grid.x, grid.y), counts, strict=True)
    )
    lat, lon = grid.frame.to_lat_lon(*np.meshgrid(x, y))
    found = sample_chart(file, lat, lon, chart.crs, chart.variable)
    downward = chart.positive == "down" if chart.positive else bool(found.downward)
    bed = (-found.values if downward else found.values) - chart.mean_level
    if found.covered.any() and not (bed < 0).any():
        raise UnreadableFileError(
            'It has only land there. If it gives depths, set positive = "down".'
        )
    bed = np.where(found.covered & np.isnan(bed), 0, bed).astype(np.float32)
    return xr.Dataset({"bed": (("y", "x"), bed)}, {"x": x, "y": y})


class Bed(NamedTuple):
    """A chart's `heights` of the bed in metres, as (y, x) pixels from `chart_over`."""

    x: Floats
    y: Floats
    heights: Floats

    @classmethod
    def of(cls, chart: xr.Dataset) -> Self:
        return cls(chart["x"].values, chart["y"].values, chart["bed"].values)

    def at(self, places: Complexes) -> Floats:
        """The bed's height at the pixel nearest to each place, x + i y; NaN outside the box."""
        (row, in_y), (column, in_x) = _nearest(self.y, places.imag), _nearest(self.x, places.real)
        return np.where(in_x & in_y, self.heights[row, column], np.nan)

    def parts(self, one: Complexes, other: Complexes) -> Booleans:
        """Whether land lies on the straight line between each pair."""
        parted = np.zeros(len(one), bool)
        for share in np.linspace(0, 1, _STEPS_OF_A_SIGHT)[1:-1]:
            parted |= self.at(one + share * (other - one)) >= 0
        return parted


def _nearest(centres: Floats, at: Floats) -> tuple[np.ndarray, Booleans]:
    index = np.rint((at - centres[0]) / (np.ptp(centres) / max(len(centres) - 1, 1) or np.inf))
    return np.nan_to_num(index).clip(0, len(centres) - 1).astype(int), (index >= 0) & (
        index < len(centres)
    )
