"""A mooring's fast records into the statistics of its bursts, one step for each archive segment."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import xarray as xr

from tideatlas.analysis.turbulence.bursts import (
    Instrument,
    Window,
    burst_rows,
    fast_runs,
    plan_windows,
)
from tideatlas.schema.reports import BurstsReport, Outcome, SeriesReport
from tideatlas.science.gridding import Levels
from tideatlas.site.deployments import Mooring
from tideatlas.site.turbulence import Turbulence
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.reduce.mooring import StoredSeries
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run


def analyse_bursts(
    run: Run, archive: Archive, series: StoredSeries, mooring: Mooring
) -> list[Segment[BurstsReport]]:
    """The segments that hold any bursts, in order of time."""
    settings, stored = run.site.turbulence.without("slack_speed"), archive.stored
    steps = [
        recipes.BURSTS.step(
            _burst_rows,
            archive=[stored[number] for number in numbers],
            windows=windows,
            centres=series.levels.centres,
            settings=settings,
            instrument=Instrument.of(mooring),
        )
        for windows, numbers in _shares(series.reports, settings)
    ]
    segments = run.ensure(f"Turbulence of {archive.name}", steps)
    return [segment for segment in segments if segment.data]


def _shares(
    reports: list[SeriesReport], settings: Turbulence
) -> Iterator[tuple[list[Window], list[int]]]:
    """Consecutive windows that begin in one segment, and all the segments that they reach into."""
    planned = plan_windows(reports, settings)
    starts, stops = np.array([span[:2] for _, span in planned]).reshape(-1, 2).T
    reached: list[list[int]] = [[] for _ in planned]
    for number, report in enumerate(reports):
        for run in fast_runs(report, settings):
            first = np.searchsorted(stops, run.start, "right")
            for window in range(first, np.searchsorted(starts, run.stop)):
                reached[window].append(number)
    for _, group in groupby(zip(planned, reached, strict=True), key=lambda pair: pair[1][:1]):
        share = list(group)
        yield [window for window, _ in share], sorted({n for _, numbers in share for n in numbers})


def _burst_rows(
    store: Store,
    archive: list[Segment[None]],
    windows: list[Window],
    centres: tuple[float, ...],
    settings: Turbulence,
    instrument: Instrument,
) -> Outcome[xr.Dataset | None, BurstsReport]:
    records = [segment.dataset(store) for segment in archive]
    return burst_rows(records, windows, Levels(centres), settings, instrument)
