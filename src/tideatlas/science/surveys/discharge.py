"""The discharge through each crossing of a moving boat (Simpson and Oltmann 1993).

Positions are x + i y in metres, and velocities are along the same axes.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Complexes, Floats, finite_mean, ratio

_EXPONENT = 1 / 6  # of the power law that fills in the water that was not measured
_LONGEST_PAUSE = 600.0  # s
_LEAST_SPAN = 0.5  # of all the tracks', for a leg to be a crossing
_AT_THE_END = 0.01  # of a leg's span, within which the boat is turning or waiting


class Discharge(NamedTuple):
    """In m³/s towards the left of the axis that is crossed, between the ends of the track.

    `measured_share` is the part of the gross flow that good bins hold.
    """

    discharge: float
    measured_discharge: float
    measured_share: float
    section_area: float


def find_crossings(seconds: Floats, along: Floats) -> list[slice]:
    """The legs between turns and pauses, from the distance `along` a line at each time."""
    if not len(along) or not (least := _LEAST_SPAN * np.ptp(along)):
        return []
    pauses = 1 + np.flatnonzero(np.diff(seconds) > _LONGEST_PAUSE)
    crossings = []
    for first, stop in pairwise([0, *pauses.tolist(), len(along)]):
        own = along[first:stop]
        turns = (scipy.signal.find_peaks(sign * own, prominence=least / 4)[0] for sign in (1, -1))
        for start, end in pairwise(sorted({0, *np.concatenate([*turns]).tolist(), len(own) - 1})):
            leg = own[start : end + 1] * np.sign(own[end] - own[start])
            if (span := np.ptp(leg)) >= least:
                last = int(np.argmax(leg >= leg.max() - _AT_THE_END * span))
                begins = np.flatnonzero(leg[: last + 1] <= leg.min() + _AT_THE_END * span)
                if len(begins):
                    crossings.append(
                        slice(first + start + int(begins[-1]), first + start + last + 1)
                    )
    return crossings


def unit_discharges(
    flow: Complexes, heights: Floats, thickness: Floats, depth: Floats
) -> tuple[Complexes, Complexes]:
    """Each profile's flow in m²/s: through its good bins, and from the bed to the surface.

    `flow` and `heights` above the bed are (profile, bin). Both are NaN for one with no good bin.
    """
    good = np.isfinite(flow)
    measured = finite_mean(flow, axis=1) * good.sum(axis=1) * thickness
    shape = (np.where(good, heights, 0).clip(min=0) ** _EXPONENT).sum(axis=1) * thickness
    return measured, measured * ratio(depth.clip(min=0) ** (1 + _EXPONENT) / (1 + _EXPONENT), shape)


def discharge(
    position: Complexes, along: Floats, measured: Complexes, whole: Complexes, depth: Floats
) -> Discharge:
    """Of one crossing, from its `unit_discharges`. Lost profiles are filled in from their sides."""
    step = np.diff(np.r_[position[0], (position[1:] + position[:-1]) / 2, position[-1]])
    across = step.conj() * np.sign(along[-1] - along[0])
    seen = np.nan_to_num((measured * across).imag)
    depth, velocity = _bridged(depth), _bridged(ratio(whole, depth))
    through = (velocity * depth * across).imag
    share = ratio(np.abs(seen).sum(), np.abs(through).sum()).clip(max=1)
    area = abs(np.trapezoid(depth, along))
    return Discharge(*map(float, (through.sum(), seen.sum(), share, area)))


def _bridged(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values
