"""A station-keeping vessel's archive into its pings near the targets, by height above the bed."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from tideatlas.archive.records import good_velocity, range_to_bed
from tideatlas.schema.reports import (
    Outcome,
    TargetTallies,
)
from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.gridding import Axis, RotatedFrame, at_heights
from tideatlas.site.surveys import Target

_FAR = 4e7  # m; stands for no position

Targets = Mapping[str, Target]


def local_frame(targets: Targets) -> RotatedFrame:
    """The frame whose x is east and whose y is north of the first target by name."""
    origin = targets[min(targets)]
    return RotatedFrame(origin.lat, origin.lon, x_bearing=90)


def target_positions(targets: Targets) -> Complexes:
    """The targets' positions as x + i y, in metres in their `local_frame`."""
    lat, lon = np.array([[target.lat, target.lon] for target in targets.values()]).T
    return _placed(targets, lat, lon)


def _placed(targets: Targets, lat: Floats, lon: Floats) -> Complexes:
    x, y = local_frame(targets).to_xy(lat, lon)
    return x + 1j * y


def pings_near_targets(
    records: xr.Dataset, targets: Targets, tolerance_radius: float, height_step: float
) -> Outcome[xr.Dataset | None, TargetTallies]:
    """The good pings of some archive records that lie over a known bed, and near a target."""
    (u, v), to_bed = good_velocity(records), range_to_bed(records)
    position = _placed(targets, records["lat"].values, records["lon"].values)
    good, bedded = np.isfinite(u).any(axis=1), np.isfinite(to_bed)
    distance = np.nan_to_num(np.abs(position[:, None] - target_positions(targets)), nan=_FAR)
    near = distance <= tolerance_radius
    kept = np.flatnonzero(good & bedded & near.any(axis=1))
    tallies = (
        distance.min(axis=0),
        *(near[each].sum(axis=0) for each in (np.s_[:], good, good & bedded)),
    )
    report = dict(zip(targets, np.column_stack(tallies).tolist(), strict=True))
    if not len(kept):
        return Outcome(None, report)
    heights = Axis(0, height_step, int(to_bed[kept].max() // height_step) + 1).centres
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
    return Outcome(rows, report)
