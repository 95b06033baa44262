"""A mooring's heights, and where they lie between the bed and the surface."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.water import WaterColumns
from tideatlas.errors import SiteError
from tideatlas.schema.reports import SeriesReport
from tideatlas.science.arrays import Integers
from tideatlas.science.gridding import Levels, RotatedFrame, station_bounds
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.site.deployments import Mooring


class Station(NamedTuple):
    """A mooring's coordinates `height`, `lat` and `lon` in `place`, and its one water column."""

    place: xr.Dataset
    water: WaterColumns

    def lies_in_water(self, samples: Integers) -> bool:
        """False if a level with a fair share of the `samples` is in the bed or in the air."""
        bottom, top = self.water.bounds[0, well_sampled(samples, axis=0)].T
        return not ((top < self.water.bed).any() or (bottom > self.water.surface).any())

    def without_boundaries(self) -> "Station":
        """This station with its bed and its surface unknown."""
        return self._replace(water=self.water.without_boundaries())


def locate_station(
    mooring: Mooring, levels: Levels, reference: str, reports: Iterable[SeriesReport]
) -> Station:
    """Place a mooring's levels in its water column, between the bed and the surface.

    `levels` are in metres above the `reference`, and `reports` are those on the parts of its
    series. The surface is by `water_depth`, or else by the instrument's own depth.
    """
    if mooring.depth_averaged:
        return _whole_depth(mooring, levels)
    place, reports = _coordinates(mooring, levels, reference), list(reports)
    if reference == "range":
        place = _with_cell_positions(place, reports)
    centres, (depth, fall) = place["height"].values, _instrument_depth(reports)
    sensed = depth + (mooring.instrument_height or 0) if reference == "instrument" else np.nan
    bed, surface = {
        "bed": (0, mooring.water_depth or sensed),
        "surface": (np.nan, 0),
        "instrument": (sensed - (mooring.water_depth or np.nan), sensed),
    }.get(place["height"].attrs["reference"], (np.nan, np.nan))
    low_water = surface - (0 if reference == "surface" else np.nan_to_num(fall))
    boundaries = np.array([[bed], [surface], [low_water]], float)
    return Station(place, WaterColumns(centres[None], station_bounds(centres)[None], *boundaries))


def _with_cell_positions(place: xr.Dataset, reports: list[SeriesReport]) -> xr.Dataset:
    """The cells of a head that looks sideways lie along its mean bearing."""
    place["height"].attrs["long_name"] = (
        "level distance of the cell from a head that looks sideways"
    )
    if not (looks := [complex(*report["look"]) for report in reports if "look" in report]):
        return place
    frame = RotatedFrame(float(place["lat"]), float(place["lon"]), np.angle(sum(looks), deg=True))
    lat, lon = frame.to_lat_lon(place["height"].values, 0 * place["height"].values)
    return place.assign_coords(cell_lat=("height", lat), cell_lon=("height", lon))


def _whole_depth(mooring: Mooring, levels: Levels) -> Station:
    """One level that reaches from the bed to the surface."""
    if levels.size != 1:
        raise SiteError(
            f"depth_averaged is set, but the files have {levels.size} levels. Remove that key."
        )
    depth = float(mooring.water_depth or np.nan)
    place = _coordinates(mooring, Levels((depth / 2,)), "bed")
    heights = np.array([[depth / 2]]), np.array([[[0, depth]]])
    return Station(place, WaterColumns(*heights, *np.array([[0], [depth], [depth]])))


def _instrument_depth(reports: Iterable[SeriesReport]) -> tuple[float, float]:
    """Its mean, and how much less it is at low water, in metres; NaN if it was not sensed."""
    if not (found := [report["depth"] for report in reports if report["depth"]]):
        return np.nan, np.nan
    count, mean, low = np.array(found).T
    depth = float(np.average(mean, weights=count))
    return depth, depth - float(low.min())


def _coordinates(mooring: Mooring, levels: Levels, reference: str) -> xr.Dataset:
    """Heights are from the bed wherever the settings allow."""
    centres = np.array(levels.centres)
    above_bed = {"instrument": mooring.instrument_height, "surface": mooring.water_depth}
    if reference == "bin" and len(centres) == 1 and mooring.instrument_height is not None:
        centres, reference = np.zeros(1), "instrument"
    if (shift := above_bed.get(reference)) is not None:
        centres, reference = (centres + shift).round(4), "bed"
    attributes = {"reference": reference} | ({"units": "1"} if reference == "bin" else {})
    return xr.Dataset(
        coords={
            "height": ("height", centres, attributes),
            "lat": mooring.lat,
            "lon": (mooring.lon + 180) % 360 - 180 if mooring.lon > 180 else mooring.lon,
        }
    )
