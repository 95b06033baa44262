"""What a surveyor looks at: the current along a short survey's track, and each crossing's flow."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.archive.records import good_velocity, range_to_bed
from tideatlas.schema.reports import VesselReport
from tideatlas.schema.vessels import VESSEL_AXES, VESSEL_GROUPS
from tideatlas.science.arrays import as_flow, finite_mean, from_seconds, run_starts, to_seconds
from tideatlas.science.gridding import column_index
from tideatlas.science.runs import run_means
from tideatlas.science.surveys.discharge import (
    Discharge,
    discharge,
    find_crossings,
    unit_discharges,
)
from tideatlas.science.tides import MIN_DAYS
from tideatlas.site.model import Grid

_LONGEST_MEAN = 60.0  # s


def is_survey(reports: Sequence[VesselReport]) -> bool:
    """Whether a vessel has profiles in a grid on some days, but too few for its own tide."""
    return 0 < len({day[0][:10] for report in reports for day in report["days"]}) <= MIN_DAYS


def whole_profiles(records: xr.Dataset, grid: Grid) -> xr.Dataset:
    """Each archive record in the grid, with its depth and its flows summed over that."""
    x, y = grid.frame.to_xy(records["lat"].values, records["lon"].values)
    column = column_index(x, y, *grid.axes[:2])
    rows = np.flatnonzero(column >= 0)
    flow, offset = as_flow(*good_velocity(records, rows)), records["offset"].values[rows]
    to_bed = range_to_bed(records)[rows]
    depth = to_bed + records["instrument_depth"].values[rows]
    if grid.bathymetry:
        along, bed = np.array(grid.bathymetry).T
        charted = -np.interp(x[rows], along, bed, left=np.nan, right=np.nan)
        depth = np.where(np.isnan(depth), charted, depth)
        to_bed = depth - records["instrument_depth"].values[rows]
    thickness = np.abs(finite_mean(np.diff(offset, axis=1), axis=1))
    measured, whole = unit_discharges(flow, to_bed[:, None] + offset, thickness, depth)
    values = {"position": (x + 1j * y)[rows], "column": column[rows], "depth": depth}
    values |= {"flow": finite_mean(flow, axis=1), "measured": measured, "whole": whole}
    return xr.Dataset(
        {name: ("time", each) for name, each in values.items()},
        {"time": records["time"].values[rows]},
    )


def survey_groups(
    profiles: Mapping[str, xr.Dataset], grid: Grid, flood_bearing: float | None
) -> xr.DataTree:
    """The groups `track` and `crossings`, from each vessel's `whole_profiles` in order of time.

    Crossings run along the grid's longer axis. Discharge is positive with the flood, if known.
    """
    along_x = np.ptp(grid.x[:2]) >= np.ptp(grid.y[:2])
    positive = (grid.x_bearing - (90 if along_x else 180)) % 360
    against = flood_bearing is not None and np.cos(np.radians(flood_bearing - positive)) < 0
    tracks = [_track(own, grid, name) for name, own in profiles.items()]
    crossings = [_crossings(own, grid, name, along_x, against) for name, own in profiles.items()]
    groups = {"track": xr.concat(tracks, "sample"), "crossings": xr.concat(crossings, "crossing")}
    groups["crossings"].attrs["positive_bearing"] = (positive + 180 * bool(against)) % 360
    filled = {name: group for name, group in groups.items() if all(group.sizes.values())}
    return product_tree(filled, None, VESSEL_AXES, VESSEL_GROUPS)


def _track(profiles: xr.Dataset, grid: Grid, vessel: str) -> xr.Dataset:
    """The mean of each pass through a column, a minute at a time."""
    good = profiles.isel(time=np.isfinite(profiles["flow"].values))
    seconds = to_seconds(good["time"].values)
    starts = np.union1d(run_starts(good["column"].values), run_starts(seconds // _LONGEST_MEAN))
    starts = starts[starts < len(seconds)].astype(int)
    count = np.diff(np.r_[starts, len(seconds)])
    time, position, flow = (
        np.add.reduceat(each, starts) / count
        for each in (seconds, good["position"].values, good["flow"].values)
    )
    depth = run_means(good["depth"].values[:, None] + 0j, starts)[0][:, 0].real
    lat, lon = grid.frame.to_lat_lon(position.real, position.imag)
    values = {"u": flow.real, "v": flow.imag, "water_depth": depth}
    where = {"time": from_seconds(time.round(2)), "lat": lat, "lon": lon}
    where["vessel"] = np.full(len(time), vessel)
    return xr.Dataset(*({n: ("sample", v) for n, v in each.items()} for each in (values, where)))


def _crossings(
    profiles: xr.Dataset, grid: Grid, vessel: str, along_x: bool, against: bool
) -> xr.Dataset:
    time, position, depth = (profiles[name].values for name in ("time", "position", "depth"))
    to_grid = np.exp(1j * np.radians(grid.x_bearing - 90))
    measured, whole = (profiles[name].values * to_grid for name in ("measured", "whole"))
    along = position.real if along_x else position.imag
    legs = find_crossings(to_seconds(time), along)
    legs = [leg for leg in legs if np.isfinite(measured[leg]).mean() >= 0.5]
    found = [
        discharge(*(e[leg] for e in (position, along, measured, whole, depth))) for leg in legs
    ]
    table = np.array(found, float).reshape(-1, len(Discharge._fields))
    table[:, :2] *= -1 if against else 1
    first, last = (
        np.array([leg.start for leg in legs], int),
        np.array([leg.stop - 1 for leg in legs], int),
    )
    values = dict(zip(Discharge._fields, table.T, strict=True))
    values |= {"section_start": along[first], "section_end": along[last]}
    values["duration"] = to_seconds(time[last]) - to_seconds(time[first])
    middle = time[first] + (time[last] - time[first]) / 2
    when = {"time": middle, "vessel": np.full(len(legs), vessel)}
    return xr.Dataset(*({n: ("crossing", v) for n, v in each.items()} for each in (values, when)))
