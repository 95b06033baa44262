"""A survey's pings as drifts, and whether the flow stayed the same through them."""

from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Floats, Integers, ratio, run_starts
from tideatlas.science.surveys.folds import FOLDS

_SHORTEST_PAUSE = 10.0  # s
_LEG_SECONDS = 60.0
_LONGEST_DRIFT = 600.0  # s; a tidal flow is steady for no longer
_SPELL_SECONDS = 3600.0
_FEWEST_DRIFTS = 6
_FEWEST_FOR_LANES = 12
_LEAST_CHANCE = 0.01
_MOST_VARIATION = 0.02


def pause_for(interval: float) -> float:
    """The seconds without a ping that end a drift."""
    return max(_SHORTEST_PAUSE, 3 * interval)


def find_legs(seconds: Floats, values: Floats, pause: float) -> Floats:
    """Sorted pings in short legs, which join across the parts of a record.

    Each row holds the first and the last time, then the sums of the (ping, n) values.
    """
    run = np.cumsum(np.diff(seconds, prepend=-np.inf) > pause)
    starts = np.union1d(run_starts(run), run_starts(seconds // _LEG_SECONDS))
    ends = np.maximum.reduceat(seconds, starts)
    return np.c_[seconds[starts], ends, np.add.reduceat(values, starts)]


def join_legs(legs: Floats, pause: float) -> Floats:
    """Into drifts, of the same form. One ends at a pause, or after ten minutes."""
    drifts: list[Floats] = []
    for leg in legs[np.argsort(legs[:, 0])]:
        last = drifts[-1] if drifts else np.full(2, -np.inf)
        if leg[0] <= last[1] or (leg[0] - last[1] <= pause and leg[1] - last[0] <= _LONGEST_DRIFT):
            drifts[-1] = np.r_[last[0], max(last[1], leg[1]), last[2:] + leg[2:]]
        else:
            drifts.append(leg)
    return np.array(drifts).reshape(-1, legs.shape[1])


def deal_folds(case: Integers, lane: Floats) -> Integers:
    """Within each case, in order across the flow, so that a cell's drifts are in many folds."""
    fold = np.zeros(len(case), int)
    fold[np.lexsort((lane, case))] = np.arange(len(case)) % FOLDS
    return fold


class Steadiness(NamedTuple):
    """The standard deviation of the inflow from hour to hour, as a share of its mean, and the
    chance of so much in a steady flow. NaN with too few drifts to tell.
    """

    variation: float = np.nan
    chance: float = np.nan

    @property
    def verdict(self) -> str:
        if np.isnan(self.chance):
            return "untested"
        changed = self.chance < _LEAST_CHANCE and self.variation > _MOST_VARIATION
        return "unsteady" if changed else "steady"


def steadiness(seconds: Floats, inflow: Floats, lane: Floats, condition: Integers) -> Steadiness:
    """An analysis of variance between hours and conditions, after a parabola across the flow."""
    known = np.isfinite(inflow)
    seconds, inflow, lane, condition = seconds[known], inflow[known], lane[known], condition[known]
    if len(inflow) < _FEWEST_DRIFTS:
        return Steadiness()
    # Spells are long enough for about three drifts, and short enough that there are two.
    length = min(max(_SPELL_SECONDS, 3 * np.median(np.diff(seconds))), np.ptp(seconds) / 1.99)
    spell = np.unique(
        np.c_[(seconds - seconds[0]) // length, condition], axis=0, return_inverse=True
    )[1]
    terms = 3 if len(inflow) >= _FEWEST_FOR_LANES else 1
    across = (lane - lane.mean())[:, None] ** np.arange(terms)
    spells = spell.reshape(-1, 1) == np.arange(spell.max() + 1)
    (whole, free), (within, left) = (
        _unexplained(each, inflow) for each in (across, np.c_[across, spells])
    )
    if left < 2 or left == free:
        return Steadiness()
    between = max(whole - within, 0) / (free - left)
    variation = ratio(np.sqrt(max(whole / free - within / left, 0)), np.abs(inflow).mean())
    return Steadiness(
        float(variation),
        float(scipy.special.fdtrc(free - left, left, between / max(within / left, 1e-12))),
    )


def _unexplained(terms: Floats, values: Floats) -> tuple[float, int]:
    """The sum of the squared residuals, and its freedom."""
    fit, _, rank, _ = np.linalg.lstsq(terms, values)
    return float(((values - terms @ fit) ** 2).sum()), len(values) - int(rank)
