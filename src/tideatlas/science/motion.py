"""The velocity of a moored velocimeter's head, from its inertial sensor."""

from itertools import pairwise

import numpy as np
import scipy

from tideatlas.science.arrays import Floats
from tideatlas.science.turbulence.gaps import fill_gaps

_LONGEST_GAP = 1.0  # s
_SHORTEST_RUN = 10.0


def head_velocity(
    seconds: Floats,
    to_earth: Floats,
    acceleration: Floats,
    turning: Floats,
    arm: Floats,
    cut_off: float,
) -> Floats:
    """As (record, 3) east, north and up; NaN where the sensor is silent. A run of a few seconds
    has only its rotation.

    `to_earth` is (record, 3, 3). The acceleration with gravity, the rates of turn in rad/s, and the
    `arm` from the sensor to the head are in the body's axes. Acceleration slower than `cut_off` Hz
    cannot be told from the sensor's drift, and is left out.
    """
    rotation, accelerated = (
        np.einsum("rij,rj->ri", to_earth, each) for each in (np.cross(turning, arm), acceleration)
    )
    travel = np.zeros(rotation.shape)
    pauses = np.flatnonzero(np.diff(seconds) > _LONGEST_GAP) + 1
    for run in (slice(*ends) for ends in pairwise([0, *pauses, len(seconds)])):
        span = float(np.ptp(seconds[run]))
        rate = (run.stop - run.start - 1) / max(span, _SHORTEST_RUN)
        if span >= _SHORTEST_RUN and cut_off < rate / 2:
            quick = _high_pass(fill_gaps(accelerated[run].T.astype(float)), 1, cut_off, rate)
            # The sensor keeps an even pace, whatever the jitter of the clock's stamps.
            ticks = np.cumsum(np.rint(np.diff(seconds[run], prepend=seconds[run][0]) * rate))
            moved = scipy.integrate.cumulative_trapezoid(quick, ticks * span / ticks[-1], initial=0)
            travel[run] = _high_pass(moved, 2, cut_off / 3, rate).T
    return rotation + travel + 0 * accelerated


def _high_pass(values: Floats, order: int, cut_off: float, rate: float) -> Floats:
    """The ends are mirrored, or the first sample would pass for the mean."""
    padding = min(values.shape[1] - 1, round(3 * rate / cut_off))
    low_pass = scipy.signal.butter(order, cut_off, fs=rate, output="sos")
    return values - scipy.signal.sosfiltfilt(low_pass, values, padtype="even", padlen=padding)
