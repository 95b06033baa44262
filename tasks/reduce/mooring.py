"""A mooring's archive into a series small enough to analyse in one place.

Each segment is reduced on its own: fast records to sums over bursts, slow ones as they are.
"""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import xarray as xr

from tideatlas.archive.levels import choose_levels
from tideatlas.archive.records import good_velocity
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
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

# Raise when the same archive and settings would give another series.
_VERSION = 4
_STAGE = "series"


@dataclass(frozen=True)
class Reduced:
    """`levels` are heights above the `reference`."""

    levels: Levels
    reference: str
    segments: list[Segment]

    def velocities(self, store: Store) -> tuple[Times, Floats, Floats]:
        """Times in order, with (time, level) u and v: slow records and the means of bursts."""
        nothing = np.zeros((0, self.levels.size), np.float32)
        parts = [(np.zeros(0, "datetime64[ns]"), nothing, nothing)]
        for segment in self.segments:
            if segment.data and not segment.report["bursts"]:
                rows = segment.dataset(store)
                parts.append((rows["time"].values, rows["u"].values, rows["v"].values))
        if sums := self._sums(store):
            parts.append(burst_means(sums))
        time, u, v = (np.concatenate(field) for field in zip(*parts, strict=True))
        return merge_times(time, u, v)

    def instrument_depth(self) -> tuple[float, float]:
        """Its mean, and how much less it is at low water, in metres; NaN if it was not sensed."""
        found = [each.report["depth"] for each in self.segments if each.report["depth"]]
        if not found:
            return np.nan, np.nan
        count, mean, low = np.array(found).T
        depth = float(np.average(mean, weights=count))
        return depth, depth - float(low.min())

    def _sums(self, store: Store) -> BurstSums | None:
        stored = [each.dataset(store) for each in self.segments if each.report["bursts"]]
        pieces = [BurstSums(*(each[name].values for name in BurstSums._fields)) for each in stored]
        return merge_sums(pieces) if pieces else None


def reduce_mooring(run: Run, archive: Archive) -> Reduced:
    found = [layout for segment in archive.filled for layout in segment.report["layouts"]]
    levels, reference = choose_levels(archive.name, found)
    seconds = run.site.turbulence.burst_seconds
    jobs = {}
    for segment in archive.filled:
        key = content_key(version=_VERSION, archive=segment.key, burst=seconds, **asdict(levels))
        jobs[key] = partial(_reduce_segment, run.store, key, segment, levels, seconds)
    return Reduced(levels, reference, run.ensure(f"Average {archive.name}", _STAGE, jobs)[0])


def _reduce_segment(
    store: Store, key: str, archived: Segment, levels: Levels, burst_seconds: float
) -> Segment:
    records = archived.dataset(store)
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
    report = {
        "bursts": bursts,
        "interval": interval if np.isfinite(interval) else None,
        "runs": runs,
        "depth": _depth(records, kept),
    }
    return write_segment(store, _STAGE, key, rows if len(time) else None, report, chunks={})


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
