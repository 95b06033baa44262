"""A vessel's logs of GPS fixes: joined as one, and matched with its pings by VmDas's stamps."""

import numpy as np
import xarray as xr

from tideatlas.archive.records import stack_records
from tideatlas.science.arrays import duration, run_starts, to_seconds

STAMPS = ("ensemble", "pc_ahead")
_SAME_RUN = 30.0  # s, between the offsets of the clock that two of its ensembles give


def join_fixes(logs: list[xr.Dataset]) -> xr.Dataset:
    """Several GPS logs as one, in order of time and with one row for each time.

    Logs of one time may each hold a part, such as the heading. The first known value is taken.
    """
    names = list(dict.fromkeys(name for log in logs for name in log.data_vars))
    blanks = (
        {name: ("time", np.full(log.sizes["time"], np.nan)) for name in names if name not in log}
        for log in logs
    )
    stacked = stack_records([log.assign(own) for log, own in zip(logs, blanks, strict=True)]).load()
    stacked = stacked.isel(time=np.argsort(stacked["time"].values, kind="stable"))
    starts, rows = run_starts(stacked["time"].values), np.arange(stacked.sizes["time"])
    joined = stacked.isel(time=starts)
    for name in names:
        values = np.r_[stacked[name].values, np.nan]
        first_known = np.minimum.reduceat(np.where(np.isnan(values[:-1]), len(rows), rows), starts)
        joined[name].values = values[first_known]
    return joined


def stamped(stream: xr.Dataset, log: xr.Dataset | None) -> xr.Dataset:
    """The stream with the `gps_time` that a VmDas log gives each ensemble, unless it has one.

    Each run counts from 1, so the one is taken whose stamps lie nearest to the profiler's clock, by
    the PC's time or by UTC.
    """
    if log is None or "ensemble" not in log or "ensemble" not in stream or "gps_time" in stream:
        return stream
    rows = np.argsort(log["ensemble"].values, kind="stable")
    numbers, own = log["ensemble"].values[rows], stream["ensemble"].values
    first, last = np.searchsorted(numbers, own), np.searchsorted(numbers, own, side="right")
    record = np.repeat(np.arange(len(own)), last - first)
    row = rows[first[record] + np.arange(len(record)) - np.searchsorted(record, record)]
    offset = to_seconds(log["time"].values[row]) - to_seconds(stream["time"].values[record])
    distance = np.fmin(np.abs(offset), np.abs(offset + log["pc_ahead"].values[row]))
    if np.isnan(distance).all():
        return stream
    matched = np.abs(offset - offset[np.nanargmin(distance)]) < _SAME_RUN
    if 2 * matched.sum() < min(len(own), np.isfinite(numbers).sum()):
        return stream
    seconds = np.full(len(own), np.nan)
    seconds[record[matched]] = offset[matched]
    return stream.assign(gps_time=("time", stream["time"].values + duration(seconds)))
