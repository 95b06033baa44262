"""Where a record's bursts lie. Times are seconds since 1970."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Floats, Integers

FEWEST_SAMPLES = 10
_SLOWEST = 30.0  # s between records; no setting takes slower ones
_STEPS_IN_A_PACE = 101
_OTHER_PACE = 1.3  # a smaller ratio may be a clock's rounding
_SHORTEST_PAUSE = 5.0  # in seconds, and in intervals
_WINDOWS_IN_A_SHORT_RUN = 3
_SHORTEST_RUN = 5.0  # s; only one at the edge of a part of the record may be less, and yet count


class Span(NamedTuple):
    """From the first sample to just after the last, with `interval` seconds between samples."""

    start: float
    stop: float
    interval: float


def find_runs(seconds: Floats) -> list[Span]:
    """The stretches of sorted, distinct times between pauses and changes of pace."""
    runs = []
    for piece in np.split(seconds, _changes_of_pace(np.diff(seconds)) + 1):
        if len(piece) < 2 or (interval := float(np.median(np.diff(piece)))) > _SLOWEST:
            continue
        pauses = np.flatnonzero(np.diff(piece) > _longest_gap(interval))
        first, last = piece[np.r_[0, pauses + 1]], piece[np.r_[pauses, -1]]
        kept = (last - first >= _SHORTEST_RUN) | (first == seconds[0]) | (last == seconds[-1])
        runs += [Span(a, b + interval, interval) for a, b in np.c_[first, last][kept].tolist()]
    return runs


def _changes_of_pace(steps: Floats) -> Integers:
    """The steps that lie between one pace and the next."""
    if len(steps) < _STEPS_IN_A_PACE:
        return np.zeros(0, int)
    pace = np.log(scipy.ndimage.median_filter(steps, _STEPS_IN_A_PACE))
    before = np.flatnonzero(np.abs(np.diff(pace)) > np.log(_OTHER_PACE))
    return before + (steps[before + 1] > steps[before])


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
    instrument's own burst, and is cut from its start. A part that misses the centre has its own.
    """
    least = max(least, FEWEST_SAMPLES * run.interval)
    by_clock = run.stop - run.start > _WINDOWS_IN_A_SHORT_RUN * length + run.interval
    for start in np.arange(run.start - by_clock * (run.start % length), run.stop, length).tolist():
        part = run._replace(start=max(start, run.start), stop=min(start + length, run.stop))
        if part.stop - part.start >= least - run.interval / 2:
            centre = start + length / 2
            yield centre if part.start < centre < part.stop else (part.start + part.stop) / 2, part


def out_of_step(seconds: Floats, interval: float) -> Booleans:
    """Samples whose neighbours are only a step apart, as around an average made between pings."""
    crowded = np.zeros(len(seconds), bool)
    crowded[1:-1] = seconds[2:] - seconds[:-2] < _OTHER_PACE * interval
    return crowded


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
