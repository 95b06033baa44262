"""The speeds that are passed once in so many years, by joint probability (Pugh and Vassie 1980).

The tide's daily peaks through the nodal cycle are combined with the residuals that were observed,
and with any gusts. Results are for three *streams*: either side, the first, and the second.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, Integers
from tideatlas.science.design.gust_climate import GustClimate
from tideatlas.science.design.residual_tail import SPELL_DAYS, Residuals
from tideatlas.science.design.tidal_peaks import DAYS_IN_A_YEAR
from tideatlas.science.tides.periods import NODAL_YEARS

RETURN_YEARS = np.array([1.0, 10.0, 50.0])
LEAST_YEARS = np.array([0.23, 1.9, 4.75])  # measured, of a season, two years and five

_SPEEDS = 320
_RESAMPLES, _BLOCK_DAYS = 30, 29
_FEWEST_SPELLS = 20
_DAYS_IN_A_SPELL = 0.7, 20.0  # under 1 where the stormy season has the greatest tides


class ReturnStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    COMPUTED = 1
    WITHOUT_GUSTS = 2
    TOO_SHORT = 3
    NO_TIDAL_FIT = 9


class DailyPeaks(NamedTuple):
    """One series' on each side, as (day, side): those of the `tide` through the nodal cycle, and
    the `observed` and `predicted` ones of some `days` as numbered in it.
    """

    tide: Floats
    days: Integers
    observed: Floats
    predicted: Floats

    def residuals(self, rows: Integers | slice = slice(None)) -> list[Residuals]:
        """Of each side."""
        sides = zip(self.observed[rows].T, self.predicted[rows].T, strict=True)
        return [Residuals.of(self.days[rows], *side) for side in sides]


def return_levels(peaks: DailyPeaks, gusts: Sequence[GustClimate]) -> tuple[Floats, Floats]:
    """The levels and their standard errors, as (mean or gust, period, stream).

    Without a climate of `gusts` for each side, there are only those of the mean.
    """
    random, residuals = np.random.default_rng(0), peaks.residuals()
    reach = max(each.values[-1] + 12 * (each.values[-1] - each.threshold) for each in residuals)
    top = max(each.gain for each in residuals) * peaks.tide.max()
    top = min(top + max(reach, 0.3 * top), 3 * max(peaks.observed.max(), top))
    speeds = np.linspace(0, top * (1.6 if gusts else 1), _SPEEDS)
    passing = [each.passing(speeds) for each in gusts]

    def rates(residuals: list[Residuals]) -> Floats:
        return _days_a_year(peaks.tide, residuals, speeds, passing)

    usual = rates(residuals)
    wanted = (
        _days_in_a_spell(peaks, residuals, gusts, speeds, usual, random) / RETURN_YEARS[:, None]
    )
    blocks = np.split(np.arange(len(peaks.days)), np.arange(0, len(peaks.days), _BLOCK_DAYS)[1:])
    draws = []
    for chosen in random.integers(len(blocks), size=(_RESAMPLES, len(blocks))):
        drawn = peaks.residuals(np.concatenate([blocks[number] for number in chosen]))
        draws.append(_levels(rates([each.with_one_tail(random) for each in drawn]), speeds, wanted))
    return _levels(usual, speeds, wanted), np.std(draws, axis=0, ddof=1)


def _days_a_year(
    tide: Floats, residuals: list[Residuals], speeds: Floats, passing: list[Floats]
) -> Floats:
    """On which each speed is passed, as (mean or gust, stream, speed)."""
    step, sides = speeds[1], []
    for side, own in enumerate(residuals):
        counts = np.bincount(np.rint(own.gain * tide[:, side] / step).astype(int))
        survival = own.survival(step * np.arange(1 - len(counts), len(speeds)))
        mean = np.convolve(survival, counts / len(tide), "valid")
        # A day's speed is taken as that at the middle of its step.
        shares = -np.gradient(mean) + np.r_[np.zeros(len(mean) - 1), mean[-1]]
        sides.append([mean, *(each @ shares for each in passing[side : side + 1])])
    first, second = np.array(sides)
    return DAYS_IN_A_YEAR * np.stack([first + second - first * second, first, second], axis=1)


def _days_in_a_spell(
    peaks: DailyPeaks,
    residuals: list[Residuals],
    gusts: Sequence[GustClimate],
    speeds: Floats,
    rates: Floats,
    random: np.random.Generator,
) -> Floats:
    """As (mean or gust, period, stream), from the record's residuals laid on each year's tides."""
    gain, years = np.array([each.gain for each in residuals]), np.arange(round(NODAL_YEARS))
    days = peaks.days + np.rint(years * DAYS_IN_A_YEAR).astype(int)[:, None]
    means = peaks.observed + gain * (peaks.tide[days % len(peaks.tide)] - peaks.predicted)
    days = (peaks.days + years[:, None] * (np.ptp(peaks.days) + 2 * SPELL_DAYS)).ravel()
    series = [means]
    if gusts:
        series.append(means * np.stack([each.draw(means.shape[:2], random) for each in gusts], -1))
    length = len(days) / DAYS_IN_A_YEAR
    spells = np.maximum(np.rint(length / RETURN_YEARS), _FEWEST_SPELLS).astype(int)
    found = np.empty((len(series), len(RETURN_YEARS), 3))
    for kind, sides in enumerate(each.reshape(-1, 2) for each in series):
        for stream, own in enumerate((sides.max(axis=1), *sides.T)):
            level = _levels_of_spells(days, own, spells)
            found[kind, :, stream] = np.interp(level, speeds, rates[kind, stream]) * length / spells
    return found.clip(*_DAYS_IN_A_SPELL)


def _levels_of_spells(days: Integers, values: Floats, spells: Integers) -> Floats:
    """The highest levels that are passed in so many spells."""
    # A spell begins on a day that passes the level, if the days just before it do not.
    before = np.full(len(values), -np.inf)
    for lag in range(1, SPELL_DAYS + 1):
        near = np.where(days[lag:] - days[:-lag] <= SPELL_DAYS, values[:-lag], -np.inf)
        before[lag:] = np.maximum(before[lag:], near)
    levels, ends = np.sort(values)[::-1], np.sort(np.minimum(values, before))
    counts = 1 + np.arange(len(levels)) - (len(ends) - np.searchsorted(ends, levels))
    return levels[np.searchsorted(np.maximum.accumulate(counts), spells).clip(max=len(levels) - 1)]


def _levels(rates: Floats, speeds: Floats, wanted: Floats) -> Floats:
    """At which (kind, stream, speed) rates fall to the (kind, period, stream) `wanted` ones."""
    falling, found = -np.log(rates.clip(min=1e-12)), np.empty(wanted.shape)
    for kind, stream in np.ndindex(rates.shape[:2]):
        found[kind, :, stream] = np.interp(
            -np.log(wanted[kind, :, stream]), falling[kind, stream], speeds
        )
    return found
