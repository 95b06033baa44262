"""Where a record's bursts lie. Times are seconds since 1970."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, Integers

_SHORTEST_PAUSE = 5.0  # in seconds, and in intervals
_WINDOWS_IN_A_SHORT_RUN = 3
_SHORTEST_RUN = 5.0  # s; only one at the edge of a part of the record may be less, and yet count


class Span(NamedTuple):
    """From the first sample to just after the last, with `interval` seconds between samples."""

    start: float
    stop: float
    interval: float


def find_runs(seconds: Floats, interval: float) -> list[Span]:
    """The stretches of sorted times between pauses."""
    pauses = np.flatnonzero(np.diff(seconds) > _longest_gap(interval))
    first, last = seconds[np.r_[0, pauses + 1]], seconds[np.r_[pauses, -1]]
    kept = last - first >= _SHORTEST_RUN
    kept[[0, -1]] = True
    return [Span(a, b + interval, interval) for a, b in np.c_[first, last][kept].tolist()]


def join_runs(runs: Iterable[Span]) -> list[Span]:
    """Those of several parts of a record, in order, and as one where a file's end cut them."""
    joined: list[Span] = []
    for run in sorted(runs):
        last = joined[-1] if joined else Span(-np.inf, -np.inf, run.interval)
        alike = abs(run.interval / last.interval - 1) < 0.05
        if alike and run.start - last.stop <= _longest_gap(run.interval) - run.interval:
            joined[-1] = last._replace(stop=max(last.stop, run.stop))
        elif run.stop > last.stop:
            joined.append(run._replace(start=max(run.start, last.stop)))
    return joined


def windows(run: Span, length: float, least: float) -> Iterator[tuple[float, Span]]:
    """The centre of each window, and its part within the run if that is `least` seconds or more.

    A long run is cut by the UTC clock, so that more data moves no window. A short one is an
    instrument's own burst, and is cut from its start.
    """
    by_clock = run.stop - run.start > _WINDOWS_IN_A_SHORT_RUN * length + run.interval
    for start in np.arange(run.start - by_clock * (run.start % length), run.stop, length).tolist():
        part = run._replace(start=max(start, run.start), stop=min(start + length, run.stop))
        if part.stop - part.start >= least - run.interval / 2:
            yield start + length / 2, part


def even_slots(seconds: Floats, interval: float) -> tuple[Integers, float]:
    """Each sample's place in an even series, and the true interval; NaN if they are not even.

    Places are counted from step to step, since some instruments keep their own pace.
    """
    steps = np.diff(seconds) / interval
    whole = np.rint(steps).clip(min=1)
    if not len(steps) or np.mean(np.abs(steps - whole) > 0.3) > 0.05:
        return np.zeros(len(seconds), int), np.nan
    return np.r_[0, np.cumsum(whole)].astype(int), float(interval * steps.sum() / whole.sum())


def _longest_gap(interval: float) -> float:
    return _SHORTEST_PAUSE * max(interval, 1)
