"""A station-keeping vessel's archive into its pings near the targets, by height above the bed."""

from functools import partial

import numpy as np
import xarray as xr

from tideatlas.archive.records import good_velocity, range_to_bed
from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.gridding import Axis, RotatedFrame, at_heights
from tideatlas.site.deployments import Stations
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

# Raise when the same archive and settings would give other rows.
_VERSION = 1
_STAGE = "cells"
_FAR = 4e7  # m; stands for no position


def local_frame(stations: Stations) -> RotatedFrame:
    """x is east and y north of the first target by name."""
    origin = stations.targets[min(stations.targets)]
    return RotatedFrame(origin.lat, origin.lon, x_bearing=90)


def placed(stations: Stations, lat: Floats, lon: Floats) -> Complexes:
    x, y = local_frame(stations).to_xy(lat, lon)
    return x + 1j * y


def target_positions(stations: Stations) -> Complexes:
    lat, lon = np.array([[each.lat, each.lon] for each in stations.targets.values()]).T
    return placed(stations, lat, lon)


def station_pings(run: Run, archive: Archive, stations: Stations) -> list[Segment]:
    about = stations.model_dump(include={"targets", "tolerance_radius", "height_step"})
    jobs = {}
    for segment in archive.filled:
        key = content_key(pings_version=_VERSION, archive=segment.key, **about)
        jobs[key] = partial(_select, run.store, key, segment, stations)
    return run.ensure(f"Find the stations of {archive.name}", _STAGE, jobs)[0]


def _select(store: Store, key: str, archived: Segment, stations: Stations) -> Segment:
    records = archived.dataset(store)
    (u, v), to_bed = good_velocity(records), range_to_bed(records)
    position = placed(stations, records["lat"].values, records["lon"].values)
    good, bedded = np.isfinite(u).any(axis=1), np.isfinite(to_bed)
    distance = np.nan_to_num(np.abs(position[:, None] - target_positions(stations)), nan=_FAR)
    near = distance <= stations.tolerance_radius
    kept = np.flatnonzero(good & bedded & near.any(axis=1))
    tallies = (
        distance.min(axis=0),
        *(near[each].sum(axis=0) for each in (np.s_[:], good, good & bedded)),
    )
    # For each target: the nearest approach, and its pings in all, if good, and if over a known bed.
    report = dict(zip(stations.targets, np.column_stack(tallies).tolist(), strict=True))
    if not len(kept):
        return write_segment(store, _STAGE, key, None, report, {})
    step = stations.height_step
    heights = Axis(0, step, int(to_bed[kept].max() // step) + 1).centres
    above_bed = to_bed[kept, None] + records["offset"].values[kept]
    flow = at_heights(above_bed, np.dstack([u[kept], v[kept]]), heights)
    of_ping = {
        "x": position.real,
        "y": position.imag,
        "to_bed": to_bed,
        **{name: records[name].values for name in ("beam_angle", "instrument_depth")},
    }
    rows = xr.Dataset(
        {name: ("time", each[kept]) for name, each in of_ping.items()},
        {"time": records["time"].values[kept], "height": heights},
    )
    rows = rows.assign(u=(("time", "height"), flow[..., 0]), v=(("time", "height"), flow[..., 1]))
    return write_segment(store, _STAGE, key, rows, report, {})
