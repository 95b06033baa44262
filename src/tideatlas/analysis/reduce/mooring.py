"""A mooring's archive into a series small enough to analyse in one place.

Each part is reduced on its own: fast records to sums over bursts, and slow ones as they are.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from tideatlas.archive.records import good_velocity
from tideatlas.schema.reports import Outcome, SeriesReport
from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Times,
    merge_times,
    to_seconds,
    typical_interval,
)
from tideatlas.science.bursts import BurstSums, burst_means, burst_sums, merge_sums
from tideatlas.science.gridding import Levels, onto_levels
from tideatlas.science.resource.averaging import SLOW_SECONDS
from tideatlas.science.resource.rotor import LOW_WATER_PERCENTILE
from tideatlas.science.turbulence.windows import find_runs

SeriesPart = Outcome[xr.Dataset | None, SeriesReport]


def reduce_records(records: xr.Dataset, levels: Levels, burst_seconds: float) -> SeriesPart:
    """The good u and v of some archive records in m/s, as (row, level), with a report.

    Slow records are a row each. Fast ones are summed over bursts of `burst_seconds`. The Dataset is
    None if no record has a good value.
    """
    u, v = onto_levels(records["offset"].values, *good_velocity(records), levels)
    kept = np.any(np.isfinite(u), axis=1)
    time, u, v = merge_times(records["time"].values[kept], u[kept], v[kept])
    runs = find_runs(to_seconds(time))
    interval = min([typical_interval(time), *(each.interval for each in runs)])
    bursts = interval < min(SLOW_SECONDS, burst_seconds)
    fields = (
        burst_sums(time, u, v, burst_seconds)._asdict()
        if bursts
        else {"time": time, "u": u, "v": v}
    )
    rows = xr.Dataset(
        {name: (("row", "level")[: each.ndim], each) for name, each in fields.items()}
    )
    report: SeriesReport = {
        "bursts": bursts,
        "interval": interval if np.isfinite(interval) else None,
        "runs": [list(run) for run in runs],
        "depth": _depth(records, kept),
    }
    if "look_bearing" in records and kept.any():
        towards = np.nansum(np.exp(1j * np.radians(records["look_bearing"].values[kept])))
        report["look"] = [float(towards.real), float(towards.imag)]
    return Outcome(rows if len(time) else None, report)


def join_series(parts: Sequence[SeriesPart], levels: Levels) -> tuple[Times, Floats, Floats]:
    """Times in order, with (time, level) u and v: the slow records, and the means of bursts."""
    nothing = np.zeros((0, levels.size), np.float32)
    series, sums = [(np.zeros(0, "datetime64[ns]"), nothing, nothing)], []
    for rows, report in parts:
        if rows is not None and report["bursts"]:
            sums.append(BurstSums(*(rows[name].values for name in BurstSums._fields)))
        elif rows is not None:
            series.append((rows["time"].values, rows["u"].values, rows["v"].values))
    if sums:
        series.append(burst_means(merge_sums(sums)))
    time, u, v = (np.concatenate(field) for field in zip(*series, strict=True))
    return merge_times(time, u, v)


def _depth(records: xr.Dataset, kept: Booleans) -> list[float] | None:
    """The number, mean and low water of the instrument's depths, by pressure or by echo."""
    depth = records["instrument_depth"].values
    if "boundary_range" in records:
        by_echo = np.isnan(depth) & (records["first_offset"].values > 0)
        depth = np.where(by_echo, records["boundary_range"].values, depth)
    depth = depth[kept & np.isfinite(depth)].astype(float)
    if not len(depth):
        return None
    return [len(depth), float(depth.mean()), float(np.percentile(depth, LOW_WATER_PERCENTILE))]
