"""The fastest flow of each tidal day and of the nodal cycle, on each side of a principal axis.

The two *sides* are along the axis and against it. Speeds are m/s, and times seconds since 1970.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, from_seconds, run_starts
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.periods import NODAL_CYCLE, NODAL_YEARS, Period

TIDAL_DAY = 89_428.3  # s
DAYS_IN_A_YEAR = 365.25 * 86_400 / TIDAL_DAY

_STEPS_IN_A_DAY, _DAYS_AT_ONCE = 40, 800
_NEAR_THE_PEAK = 0.98
_MOST_CANDIDATES = 400
_AROUND_A_CANDIDATE = np.arange(-1200.0, 1201, 240)
_FIRST_DAY = int(NODAL_CYCLE.seconds[0] // TIDAL_DAY)


class ObservedPeaks(NamedTuple):
    """Each tidal day's fastest flow in m/s, as (day, series, side), on numbered `days`.

    It is NaN where too little of the day was measured. The `predicted` ones are the tide's at the
    same samples.
    """

    days: Integers
    observed: Floats
    predicted: Floats


def greatest_speeds(tide: BestTide, axis: Complexes) -> Floats:
    """The tide's greatest speed over the whole nodal cycle in m/s, as (series, side)."""
    period = Period.of_greatest_tides()
    if not len(flow := tide.over(period)):
        return np.full((len(axis), 2), np.nan)
    speeds = by_side(flow, axis)
    nearness = np.nan_to_num(speeds / speeds.max(axis=0).clip(min=1e-6)).max(axis=(1, 2))
    best = np.argsort(-nearness)[: min(np.sum(nearness > _NEAR_THE_PEAK), _MOST_CANDIDATES)]
    near = tide.flow(from_seconds((period.seconds[best, None] + _AROUND_A_CANDIDATE).ravel()))
    return by_side(np.vstack([flow, near, tide.over(NODAL_CYCLE)]), axis).max(axis=0)


def daily_tide(tide: BestTide, axis: Complexes) -> Floats:
    """The tide's peak speed in m/s on each `cycle_day` of a nodal cycle, as (day, series, side)."""
    days, peaks = round(NODAL_YEARS * DAYS_IN_A_YEAR), []
    for first in range(0, days, _DAYS_AT_ONCE):
        steps = np.arange(
            first * _STEPS_IN_A_DAY, min(first + _DAYS_AT_ONCE, days) * _STEPS_IN_A_DAY
        )
        flow = tide.flow(from_seconds((_FIRST_DAY + steps / _STEPS_IN_A_DAY) * TIDAL_DAY))
        peaks.append(by_side(flow, axis).reshape(-1, _STEPS_IN_A_DAY, len(axis), 2).max(axis=1))
    return np.concatenate(peaks)


def cycle_day(seconds: Floats) -> Integers:
    """The number of each time's tidal day, from the start of the nodal cycle that is predicted."""
    return (seconds // TIDAL_DAY).astype(int) - _FIRST_DAY


def observed_peaks(
    seconds: Floats, observed: Complexes, predicted: Complexes, axis: Complexes
) -> ObservedPeaks:
    """Each tidal day's observed and predicted peaks, from (time, series) flows at sorted times.

    A day needs 3/4 of the usual number of samples.
    """
    known, starts = np.isfinite(observed + predicted), run_starts(days := cycle_day(seconds))
    counts = np.add.reduceat(known, starts, dtype=int)
    usual = [np.median(own[own > 0]) if own.any() else np.inf for own in counts.T]
    whole = (counts >= 0.75 * np.array(usual))[..., None]
    peaks = (
        np.maximum.reduceat(by_side(np.where(known, flow, 0), axis), starts)
        for flow in (observed, predicted)
    )
    return ObservedPeaks(days[starts], *(np.where(whole, each, np.nan) for each in peaks))


def by_side(flow: Complexes, axis: Complexes) -> Floats:
    """A (time, series) flow's speed on a new last axis of sides, with 0 on the other side."""
    speed, along = np.abs(flow), (flow * axis.conj().astype(flow.dtype)).real > 0
    return np.stack([speed * along, speed * ~along], axis=-1)
