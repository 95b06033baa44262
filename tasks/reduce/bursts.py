"""A mooring's fast records into the statistics of each burst, one Dask task for each segment."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from itertools import groupby

import numpy as np
import xarray as xr

from tideatlas.science.arrays import Floats, from_seconds
from tideatlas.science.gridding import Levels
from tideatlas.science.turbulence.moments import Sampling
from tideatlas.science.turbulence.samples import Options
from tideatlas.science.turbulence.statistics import burst_statistics
from tideatlas.science.turbulence.windows import FEWEST_SAMPLES, Span, join_runs, windows
from tideatlas.site.deployments import Mooring
from tideatlas.site.turbulence import Turbulence
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.reduce.burst_records import Burst, FastRecords, stacked
from tideatlas.tasks.reduce.mooring import Reduced
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

# Raise when the same archive and settings would give other statistics.
_VERSION = 3
_STAGE = "bursts"
_VALUES_AT_ONCE = 1_000_000
_BRIDGED_SAMPLES = 3
_UNEVEN = "too sparse: no window has min_coverage of good records in even steps at any height"

Window = tuple[float, Span]


@dataclass(frozen=True)
class Bursts:
    """`segments` hold them in order of time. `status` says why, if there are none."""

    segments: list[Segment]
    status: str


def analyse_bursts(run: Run, archive: Archive, reduced: Reduced, mooring: Mooring) -> Bursts:
    settings = run.site.turbulence
    found = [[Span(*each) for each in segment.report["runs"]] for segment in reduced.segments]
    fast = [[each for each in runs if each.interval <= _slowest(settings)] for runs in found]
    joined = join_runs(each for runs in fast for each in runs)
    least = settings.min_coverage * settings.burst_seconds
    planned = [window for each in joined for window in windows(each, settings.burst_seconds, least)]
    about = {
        "version": _VERSION,
        "settings": settings.model_dump(exclude={"slack_speed"}),
        "noise": [mooring.doppler_noise, mooring.beam_noise],
        **asdict(reduced.levels),
    }
    jobs = {}
    for own, numbers in _shares(planned, fast):
        sources = [archive.filled[n].bare() for n in numbers]
        key = content_key(windows=own, archive=[each.key for each in sources], **about)
        jobs[key] = partial(
            _analyse, run.store, key, sources, own, reduced.levels, settings, mooring
        )
    segments, _ = run.ensure(f"Turbulence of {archive.name}", _STAGE, jobs)
    segments = [each for each in segments if each.data]
    if planned and not segments:
        return Bursts([], _UNEVEN)
    return Bursts(segments, "computed" if segments else _why_none(reduced, joined, settings))


def _slowest(settings: Turbulence) -> float:
    return min(settings.max_interval, settings.burst_seconds / FEWEST_SAMPLES)


def _shares(
    planned: list[Window], runs: list[list[Span]]
) -> Iterator[tuple[list[Window], list[int]]]:
    """Consecutive windows that begin in one segment, and all the segments that they reach into."""
    starts, stops = np.array([span[:2] for _, span in planned]).reshape(-1, 2).T
    reached: list[list[int]] = [[] for _ in planned]
    for number, own in enumerate(runs):
        for each in own:
            for window in range(
                np.searchsorted(stops, each.start, "right"), np.searchsorted(starts, each.stop)
            ):
                reached[window].append(number)
    for _, group in groupby(zip(planned, reached, strict=True), key=lambda pair: pair[1][:1]):
        share = list(group)
        yield [window for window, _ in share], sorted({n for _, numbers in share for n in numbers})


def _why_none(reduced: Reduced, runs: list[Span], settings: Turbulence) -> str:
    if not any(each.data for each in reduced.segments):
        return "no data: quality control kept no record"
    if not runs:
        intervals = [
            each.report["interval"] for each in reduced.segments if each.report["interval"]
        ]
        apart = f"; the nearest are {min(intervals):g} s apart" if intervals else ""
        return f"too slow: no good records are {_slowest(settings):g} s apart or less{apart}"
    longest = max(each.stop - each.start for each in runs)
    return (
        f"too sparse: no window of {settings.burst_seconds:g} s has min_coverage; "
        f"the longest run of good records is {longest:.0f} s"
    )


def _analyse(
    store: Store,
    key: str,
    sources: list[Segment],
    planned: list[Window],
    levels: Levels,
    settings: Turbulence,
    mooring: Mooring,
) -> Segment:
    archive = [each.dataset(store) for each in sources]
    rows = statistics_of(archive, planned, levels, settings, mooring)
    if rows is None:
        return write_segment(store, _STAGE, key, None, {}, {})
    report = {"bursts": rows.sizes["time"], "interval": float(rows["interval"].min())}
    return write_segment(store, _STAGE, key, rows, report, chunks={})


def statistics_of(
    archive: list[xr.Dataset],
    planned: list[Window],
    levels: Levels,
    settings: Turbulence,
    mooring: Mooring,
) -> xr.Dataset | None:
    """A row for each window that has a burst, in order of time; None if none has."""
    records = FastRecords(archive, planned[0][1].start, planned[-1][1].stop)
    bursts = filter(None, (records.burst(*window, levels) for window in planned))
    found = [_rows(batch, levels, settings, mooring) for batch in _batches(bursts)]
    found = [each for each in found if each.sizes["time"]]
    return xr.concat(found, "time", join="outer").sortby("time") if found else None


def _batches(bursts: Iterator[Burst]) -> Iterator[list[Burst]]:
    """Of bursts that are alike, with a bounded number of values."""
    waiting = defaultdict(list)
    for burst in bursts:
        waiting[burst.likeness].append(burst)
        if sum(len(each) for each in waiting.values()) * burst.velocity.size >= _VALUES_AT_ONCE:
            yield from waiting.values()
            waiting = defaultdict(list)
    yield from waiting.values()


def batch_statistics(
    batch: list[Burst], levels: Levels, settings: Turbulence, mooring: Mooring
) -> dict[str, Floats]:
    interval, (velocity, beams) = batch[0].interval, stacked(batch)
    gap = max(round(settings.max_gap_seconds / interval), _BRIDGED_SAMPLES)
    options = Options(
        Sampling(interval, settings.burst_seconds, gap),
        least_samples=settings.min_coverage * settings.burst_seconds / interval - 0.5,
        horizontal_noise=mooring.doppler_noise,
        beam_noise=mooring.beam_noise,
        **settings.model_dump(include=set(Options.__dataclass_fields__)),
    )
    return burst_statistics(velocity, np.array(levels.centres), beams, batch[0].method, options)


def _rows(batch: list[Burst], levels: Levels, settings: Turbulence, mooring: Mooring) -> xr.Dataset:
    """Scalars share one array, since each array costs requests."""
    interval, method = batch[0].interval, batch[0].method
    found = batch_statistics(batch, levels, settings, mooring)
    scalars = sorted(name for name, each in found.items() if each.ndim == 2)
    spectra = np.stack([found[f"spectrum_{name}"] for name in "uvw"], axis=2)
    rows = xr.Dataset(
        {
            "scalars": (("time", "level", "name"), np.stack([found[n] for n in scalars], axis=2)),
            "spectra": (("time", "level", "component", "band"), spectra),
            "fractions": (("time", "level", "length"), found["fractional_intensity"]),
            "method": ("time", np.full(len(batch), method)),
            "interval": ("time", np.full(len(batch), interval)),
        },
        {
            "time": from_seconds(np.array([burst.centre for burst in batch])),
            "name": np.array(scalars, object),
            "band": np.arange(spectra.shape[-1]),
        },
    )
    return rows.astype(np.float32).isel(time=np.isfinite(found["mean_speed"]).any(axis=1))
