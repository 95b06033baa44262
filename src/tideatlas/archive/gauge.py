"""A tide gauge's stream as archive records."""

import numpy as np
import xarray as xr

from tideatlas.archive.clock import timed_records
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import lay_out, outside_period
from tideatlas.science.arrays import Booleans, Floats, run_starts, to_seconds
from tideatlas.science.qc import series
from tideatlas.science.qc.datum import departures
from tideatlas.science.qc.flags import Rule
from tideatlas.site.deployments import Gauge

_LONGEST_RUN = 86_400  # s; a longer one may be a new datum, which only the whole record shows


def standardise_gauge(stream: xr.Dataset, gauge: Gauge, notes: Notes) -> xr.Dataset:
    stream, time = timed_records(stream, gauge, notes)
    level = stream["water_level"].values
    seconds, column = to_seconds(time), level[:, None] + 0j
    failures = {
        Rule.NO_VALUE: np.isnan(level),
        Rule.OUTSIDE_PERIOD: outside_period(time, gauge),
        Rule.SPIKE: series.spikes(seconds, column, gauge.qc.max_spike)[:, 0]
        | _wild_runs(seconds, level, gauge.qc.max_spike),
        Rule.FLAT_LINE: series.flat_lines(seconds, column, 3600 * gauge.qc.flat_line_hours)[:, 0],
    }
    return lay_out(stream, time, {"water_level": level}, failures)


def _wild_runs(seconds: Floats, level: Floats, least_jump: float) -> Booleans:
    wild, known = np.zeros(len(level), bool), np.flatnonzero(np.isfinite(level))
    off = departures(seconds[known], level[known], least_jump).off
    for run in np.split(known, run_starts(off)[1:]) if off.any() else ():
        inside = known[0] < run[0] and run[-1] < known[-1]
        wild[run] = (
            off[np.searchsorted(known, run[0])] and inside and np.ptp(seconds[run]) < _LONGEST_RUN
        )
    return wild
