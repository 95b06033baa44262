"""What an atlas predicts for a deployment's own records."""

import contextlib

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import family_of, group_of, members, path_of
from tideatlas.atlas.manifest import manifest_of
from tideatlas.atlas.metadata.cells import frame_of
from tideatlas.atlas.predict import predict, predict_level
from tideatlas.errors import CoverageError
from tideatlas.schema.families import Family
from tideatlas.science.arrays import Complexes, as_flow
from tideatlas.science.gridding import Axis

_MOST_COLUMNS = 60


def predicted_for(atlas: xr.DataTree, series: xr.Dataset) -> Complexes:
    """East + i north, or a level, for each record of one bin. NaN where there is no prediction.

    Raises CoverageError, with the reason, if there is none at all.
    """
    name = series.attrs.get("deployment")
    sources = members(atlas, Family.STATIONS, Family.GAUGES, Family.GRIDS)
    own = [each for each in sources if name in each.attrs["deployments"]]
    own = [each for each in own if each.name == name or family_of(each) is Family.GRIDS]
    if not own:
        raise CoverageError(f'The atlas has no tide of "{name}".')
    source, time = own[0], series["time"].values
    if family_of(source) is Family.GAUGES:
        level = predict_level(atlas, time, source=path_of(source), events=False)["water_level"]
        settings = manifest_of(atlas, "deployments", str(name), "settings")
        return level.values - settings.get("datum_offset", 0) + 0j
    if family_of(source) is Family.GRIDS:
        return _along_track(atlas, source, series)
    flow = predict(atlas, time, z=_height(source, series), source=path_of(source), events=False)
    return as_flow(flow["u"].values, flow["v"].values)


def _height(station: xr.DataTree, series: xr.Dataset) -> float:
    """That of the bin on the station's axis, which may start from the bed and not the head."""
    heights, offsets = group_of(station, "tides")["height"].values, series.attrs.get("heights", [0])
    offset = float(series["offset"].median())
    if len(offsets) != len(heights) or np.isnan(offset):
        raise CoverageError("The atlas has other heights than these records. Run the site again.")
    return float(heights[np.abs(np.subtract(offsets, offset)).argmin()])


def _along_track(atlas: xr.DataTree, grid: xr.DataTree, series: xr.Dataset) -> Complexes:
    """From the columns that the vessel visited most, each at the bin's usual depth."""
    lat, lon = series["lat"].values, series["lon"].values
    axes = [Axis.between(*grid.attrs[dim]) for dim in "xy"]
    x, y = (a.index(at) for a, at in zip(axes, frame_of(grid.attrs).to_xy(lat, lon), strict=True))
    column = np.where((x >= 0) & (y >= 0), y * axes[0].size + x, -1)
    depth = float((series["instrument_depth"] - series["offset"]).median())
    found = np.full(len(lat), complex(np.nan, np.nan))
    numbers, visits = np.unique(column[column >= 0], return_counts=True)
    for number in numbers[np.argsort(-visits)[:_MOST_COLUMNS]]:
        rows = np.flatnonzero(column == number)
        place = series["time"].values[rows], float(lat[rows[0]]), float(lon[rows[0]])
        with contextlib.suppress(CoverageError):
            flow = predict(atlas, *place, depth=depth, source=path_of(grid), events=False)
            found[rows] = as_flow(flow["u"].values, flow["v"].values)
    if np.isnan(found).all():
        raise CoverageError(f"{path_of(grid)} has no tide at a depth of {depth:.0f} m.")
    return found
