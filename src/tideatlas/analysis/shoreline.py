"""The shore about a site, as lines that are light enough for a web page."""

from typing import NamedTuple, Self

import numpy as np

from tideatlas.errors import UnreadableFileError
from tideatlas.importing import imported
from tideatlas.instruments.charts import sample_chart
from tideatlas.instruments.raw_file import RawFile
from tideatlas.instruments.shorelines import read_shoreline
from tideatlas.science.arrays import Floats
from tideatlas.site.chart import Chart

_LEAST_MARGIN = 0.045  # degrees of latitude, which is 5 km
_PIXELS = 900  # along a side, for a chart's contour
_TOLERANCE = 1 / 8000  # of the view's height, by which a line may be straightened


class View(NamedTuple):
    """Degrees. `east` may pass 180, so that it is never less than `west`."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def about(cls, west: float, south: float, east: float, north: float) -> Self:
        """The view around a box in degrees, with room on every side for a wider or taller map."""
        east += 360 * (east < west)
        squeeze = max(np.cos(np.radians((south + north) / 2)), 0.05)
        margin = max(_LEAST_MARGIN, 0.6 * (north - south), 0.6 * (east - west) * squeeze)
        across = min(margin / squeeze, (360 - east + west) / 2)
        return cls(west - across, max(south - margin, -90), east + across, min(north + margin, 90))


def shore_from_file(file: RawFile, view: View) -> list[Floats]:
    """Lines of (point, 2) longitudes and latitudes."""
    middle, lines = (view.west + view.east) / 2, []
    for line in (each for each in read_shoreline(file) if np.isfinite(each).all()):
        lon = np.unwrap(line[:, 0], period=360)
        nearest = lon[np.abs((lon - middle + 180) % 360 - 180).argmin()]
        lines.append(np.column_stack([lon - 360 * np.round((nearest - middle) / 360), line[:, 1]]))
    if not (within := _lightened(lines, view)):
        raise UnreadableFileError(
            "None of its lines comes near the site. Check that it is of this coast and that it "
            "states its projection, or remove `shoreline`."
        )
    return within


def shore_from_chart(file: RawFile, chart: Chart, view: View) -> list[Floats]:
    """Where the bed meets the mean surface. A gap within the chart counts as land."""
    lon, lat = (
        np.linspace(view.west, view.east, _PIXELS),
        np.linspace(view.south, view.north, _PIXELS),
    )
    lons, lats = np.meshgrid((lon + 180) % 360 - 180, lat)
    found = sample_chart(file, lats, lons, chart.crs, chart.variable)
    downward = chart.positive == "down" if chart.positive else bool(found.downward)
    bed = (-found.values if downward else found.values) - chart.mean_level
    bed = np.ma.masked_array(np.nan_to_num(bed, nan=1.0), ~found.covered)
    # Just under 0, since some charts give all the land as 0.
    return _lightened(imported("contourpy").contour_generator(lon, lat, bed).lines(-0.01), view)


def _lightened(lines: list[Floats], view: View) -> list[Floats]:
    shapely = imported("shapely")
    whole = shapely.MultiLineString([line for line in lines if len(line) > 1])
    within = shapely.clip_by_rect(whole, *view)
    light = shapely.simplify(
        within, _TOLERANCE * (view.north - view.south), preserve_topology=False
    )
    return [
        shapely.get_coordinates(each).round(6) for each in shapely.get_parts(light) if each.length
    ]
