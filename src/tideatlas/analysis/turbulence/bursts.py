"""A mooring's fast records into the statistics of each burst."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from tideatlas.analysis.turbulence.burst_records import Burst, FastRecords, stacked
from tideatlas.schema.reports import (
    BurstsReport,
    Outcome,
    SeriesReport,
)
from tideatlas.schema.turbulence import SPECTRA
from tideatlas.science.arrays import Floats, finite_mean, from_seconds
from tideatlas.science.gridding import Levels
from tideatlas.science.turbulence.moments import Sampling
from tideatlas.science.turbulence.samples import Frame, Options
from tideatlas.science.turbulence.statistics import burst_statistics
from tideatlas.science.turbulence.windows import FEWEST_SAMPLES, Span, join_runs, windows
from tideatlas.site.deployments import Mooring
from tideatlas.site.turbulence import Turbulence

_VALUES_AT_ONCE = 1_000_000
_BRIDGED_SAMPLES = 3

# The centre of a burst in seconds since 1970, and the span of its records.
Window = tuple[float, Span]


class Instrument(NamedTuple):
    """What a mooring's settings say of its instrument; None where they do not.

    The noises are m/s in one record, horizontally and along a beam. `height` above the bed and
    `water_depth` are metres.
    """

    horizontal_noise: float | None
    beam_noise: float | None
    height: float | None
    water_depth: float | None

    @classmethod
    def of(cls, mooring: Mooring) -> Self:
        noises = mooring.doppler_noise, mooring.beam_noise
        return cls(*noises, mooring.instrument_height, mooring.water_depth)

    def frame(self, bursts: list[Burst]) -> Frame:
        """Without a height or a water depth, it is taken to lie on the bed."""
        depth = np.stack([burst.depth for burst in bursts])
        usual, height = finite_mean(depth, axis=1), np.full(len(bursts), self.height or 0.0)
        if self.height is None and self.water_depth:
            height = np.nan_to_num(self.water_depth - usual).clip(min=0)
        water_depth = np.where(usual > 0, usual + height, self.water_depth or np.nan)
        return Frame(np.stack([burst.angles for burst in bursts]), depth, height, water_depth)


def fast_runs(report: SeriesReport, settings: Turbulence) -> list[Span]:
    """The runs of evenly spaced records in part of a series that are fast enough for turbulence."""
    runs = (Span(*run) for run in report["runs"])
    return [run for run in runs if run.interval <= _slowest(settings)]


def plan_windows(reports: Sequence[SeriesReport], settings: Turbulence) -> list[Window]:
    """The windows that may hold a burst, in order of time, from the reports on a whole series."""
    seconds, least = settings.burst_seconds, settings.min_coverage * settings.burst_seconds
    runs = _joined_runs(reports, settings)
    return [window for run in runs for window in windows(run, seconds, least)]


def why_no_bursts(reports: Sequence[SeriesReport], has_records: bool, settings: Turbulence) -> str:
    """The status of a mooring whose windows, if it has any, gave no burst."""
    if plan_windows(reports, settings):
        return "too sparse: no window has min_coverage of good records in even steps at any height"
    if not has_records:
        return "no data: quality control kept no record"
    if not (runs := _joined_runs(reports, settings)):
        intervals = [report["interval"] for report in reports if report["interval"]]
        apart = f"; the nearest are {min(intervals):g} s apart" if intervals else ""
        return f"too slow: no good records are {_slowest(settings):g} s apart or less{apart}"
    longest = max(run.stop - run.start for run in runs)
    return (
        f"too sparse: no window of {settings.burst_seconds:g} s has min_coverage; "
        f"the longest run of good records is {longest:.0f} s"
    )


def burst_rows(
    archive: list[xr.Dataset],
    planned: Sequence[Window],
    levels: Levels,
    settings: Turbulence,
    instrument: Instrument,
) -> Outcome[xr.Dataset | None, BurstsReport]:
    """A row for each planned window that has a burst, in order, from parts of an archive."""
    if not planned:
        return Outcome(None, {})
    records = FastRecords(archive, planned[0][1].start, planned[-1][1].stop)
    bursts = filter(None, (records.burst(*window, levels) for window in planned))
    if not records.is_from_the_instrument:
        instrument = instrument._replace(height=np.nan)
    batches = (_rows(batch, levels, settings, instrument) for batch in _batches(bursts))
    if not (found := [batch for batch in batches if batch.sizes["time"]]):
        return Outcome(None, {})
    rows = xr.concat(found, "time", join="outer").sortby("time")
    return Outcome(rows, {"bursts": rows.sizes["time"], "interval": float(rows["interval"].min())})


def _joined_runs(reports: Sequence[SeriesReport], settings: Turbulence) -> list[Span]:
    return join_runs(run for report in reports for run in fast_runs(report, settings))


def _slowest(settings: Turbulence) -> float:
    return min(settings.max_interval, settings.burst_seconds / FEWEST_SAMPLES)


def _batches(bursts: Iterator[Burst]) -> Iterator[list[Burst]]:
    """Batches of bursts that are alike, with a bounded number of values."""
    waiting = defaultdict(list)
    for burst in bursts:
        waiting[burst.likeness].append(burst)
        if sum(len(each) for each in waiting.values()) * burst.velocity.size >= _VALUES_AT_ONCE:
            yield from waiting.values()
            waiting = defaultdict(list)
    yield from waiting.values()


def batch_statistics(
    batch: list[Burst], levels: Levels, settings: Turbulence, instrument: Instrument
) -> dict[str, Floats]:
    """Each statistic of some bursts that are alike, as (burst, level, …)."""
    interval, (velocity, beams) = batch[0].interval, stacked(batch)
    gap = max(round(settings.max_gap_seconds / interval), _BRIDGED_SAMPLES)
    options = Options(
        Sampling(interval, settings.burst_seconds, gap),
        least_samples=settings.min_coverage * settings.burst_seconds / interval - 0.5,
        horizontal_noise=instrument.horizontal_noise,
        beam_noise=instrument.beam_noise,
        **{name: value for name, value in settings if name in Options.__dataclass_fields__},
    )
    heights, frame = np.array(levels.centres), instrument.frame(batch)
    if not settings.remove_rocking:
        frame = frame._replace(angles=np.nan * frame.angles)
    return burst_statistics(velocity, heights, beams, batch[0].method, options, frame)


def _rows(
    batch: list[Burst], levels: Levels, settings: Turbulence, instrument: Instrument
) -> xr.Dataset:
    """A row for each burst. Scalars share one array, since each stored array costs requests."""
    interval, method = batch[0].interval, batch[0].method
    found = batch_statistics(batch, levels, settings, instrument)
    scalars = sorted(name for name, each in found.items() if each.ndim == 2)
    spectra = np.stack([found[name] for name in SPECTRA], axis=2)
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
