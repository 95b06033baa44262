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
_ROUND = 2700.0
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
    step = float(np.median(np.diff(seconds))) if len(seconds) > 1 else 0
    absence = max(_LONGEST_ABSENCE, 1.5 * step)
    visit = np.cumsum(np.diff(seconds[held], prepend=-np.inf) > absence)
    stays: list[list[int]] = []
    for rows in np.split(held, run_starts(visit * len(targets) + nearest[held])[1:]):
        if not len(rows) or np.ptp(seconds[rows]) + step < least_seconds / 2:
            continue
        target = int(nearest[rows[0]])
        resumed = stays and seconds[rows[0]] - seconds[stays[-1][2]] <= absence
        if resumed and stays[-1][0] == target:
            stays[-1][2] = rows[-1]
        else:
            stays.append([target, rows[0], rows[-1]])
    found = []
    for target, first, last in stays:
        rows = first + np.flatnonzero(within[first : last + 1, target])
        if len(rows) * step >= least_seconds and not _crosses(position[rows], radius):
            pieces = np.array_split(
                rows, int(np.clip(np.ptp(seconds[rows]) // _USUAL_STAY, 1, len(rows)))
            )
            found += [Occupation(target, each) for each in pieces]
    return found


def _crosses(position: Complexes, radius: float) -> bool:
    """Whether the vessel went steadily from one side to the other, however slowly."""
    line = np.linspace(position[0], position[-1], len(position))
    way = abs(position[-1] - position[0])
    return bool(len(position) > 3 and way > radius and np.abs(position - line).max() < way / 8)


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
    along, ahead = (
        (flow * np.exp(-0.5j * np.angle((flow**2).sum()))).real,
        np.zeros(len(flow), bool),
    )
    # The whole round decides, since one station may lie in an eddy.
    for number, time in enumerate(seconds):
        ahead[number] = along @ (1 - np.abs(seconds - time) / _ROUND).clip(min=0) > 0
    cuts = np.flatnonzero((np.diff(seconds) > _LONGEST_PAUSE) | (ahead[1:] != ahead[:-1])) + 1
    return [slice(*each) for each in pairwise([0, *cuts.tolist(), len(seconds)])]
