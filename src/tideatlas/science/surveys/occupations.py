"""When a vessel held each station. Positions are x + i y in metres, and times are seconds."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tideatlas.science.arrays import Complexes, Floats, Integers, ratio, run_starts
from tideatlas.science.turbulence.moments import TOTAL, block_means, interval_of

_STEADY = "120s"  # over which a vessel's wander averages out
_LONGEST_ABSENCE = 90.0
_USUAL_STAY = 300.0
_LONGEST_PAUSE = 7200.0  # between the occupations of one survey


class Occupation(NamedTuple):
    target: int
    rows: Integers


def find_occupations(
    seconds: Floats, position: Complexes, targets: Complexes, radius: float, least_seconds: float
) -> list[Occupation]:
    """In order, from sorted pings. A long stay is cut into pieces of about five minutes.

    Where circles overlap, a stay goes to the target that the vessel kept nearest to, and holds all
    its pings within the radius.
    """
    table = pd.DataFrame(
        {"x": position.real, "y": position.imag}, pd.to_datetime(seconds, unit="s")
    )
    steady = table.rolling(_STEADY, center=True).median().to_numpy() @ np.array([1, 1j])
    nearest = np.abs(steady[:, None] - targets).argmin(axis=1)
    within = np.abs(position[:, None] - targets) <= radius
    held = np.flatnonzero(within[np.arange(len(seconds)), nearest])
    visit = np.cumsum(np.diff(seconds[held], prepend=-np.inf) > _LONGEST_ABSENCE)
    stays: list[list[int]] = []
    for rows in np.split(held, run_starts(visit * len(targets) + nearest[held])[1:]):
        if not len(rows) or np.ptp(seconds[rows]) < least_seconds / 2:
            continue
        target = int(nearest[rows[0]])
        resumed = stays and seconds[rows[0]] - seconds[stays[-1][2]] <= _LONGEST_ABSENCE
        if resumed and stays[-1][0] == target:
            stays[-1][2] = rows[-1]
        else:
            stays.append([target, rows[0], rows[-1]])
    found = []
    for target, first, last in stays:
        rows = first + np.flatnonzero(within[first : last + 1, target])
        step = np.median(np.diff(seconds[rows]))
        if len(rows) * step >= least_seconds:
            pieces = np.array_split(
                rows, int(np.clip(np.ptp(seconds[rows]) // _USUAL_STAY, 1, len(rows)))
            )
            found += [Occupation(target, each) for each in pieces]
    return found


def mean_flow(flow: Complexes) -> tuple[Complexes, Floats]:
    """Of (ping, height) velocities: the mean, and the half-width of its speed's 95% interval.

    They are NaN at a height with under half of the pings.
    """
    known = np.isfinite(flow)
    count = known.sum(axis=0)
    mean = ratio(np.where(known, flow, 0).sum(axis=0), count * (2 * count >= len(flow)))
    along = block_means((flow * np.exp(-1j * np.angle(mean))).real.T)
    return mean, interval_of(along) + 0 * along[:, TOTAL] if len(flow) >= 10 else np.nan * count


def split_surveys(seconds: Floats, flow: Complexes) -> list[slice]:
    """Occupations, by their times and depth-mean flow, into ebbs and floods."""
    flow = np.nan_to_num(flow)
    ahead = (flow * np.exp(-0.5j * np.angle((flow**2).sum()))).real > 0
    cuts = np.flatnonzero((np.diff(seconds) > _LONGEST_PAUSE) | (ahead[1:] != ahead[:-1])) + 1
    return [slice(*each) for each in pairwise([0, *cuts.tolist(), len(seconds)])]


def at_heights(height: Floats, flow: Complexes, wanted: Floats) -> Complexes:
    """(ping, bin) velocities at falling heights, as (ping, wanted), by straight lines.

    The nearest bin would do where the shear is slight, but its offset differs between stations.
    """
    found, pings = np.full((len(flow), len(wanted)), np.nan, np.complex64), np.arange(len(flow))
    for column, each in enumerate(wanted):
        above = ((height >= each).sum(axis=1) - 1).clip(0, max(height.shape[1] - 2, 0))
        pair = pings[:, None], (above[:, None] + [0, 1]).clip(max=height.shape[1] - 1)
        (top, bottom), (upper, lower) = height[pair].T, flow[pair].T
        share = ratio(top - each, top - bottom)
        found[:, column] = np.where(
            (share >= 0) & (share <= 1), upper + share * (lower - upper), np.nan
        )
    return found
