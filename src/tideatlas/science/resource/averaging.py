"""Fast samples into means, because the cube of a noisy speed is too high."""

import numpy as np

from tideatlas.science.arrays import Complexes, Times, to_seconds
from tideatlas.science.runs import run_means

SLOW_SECONDS = 60.0  # records this far apart are already averages


def average_runs(time: Times, flow: Complexes, longest_seconds: float) -> Complexes:
    """The vector means of each unbroken run of fast (time, series) samples, such as a crossing.

    Times are sorted. A long run is cut into parts of `longest_seconds`.
    """
    seconds = to_seconds(time)
    begins = np.diff(seconds, prepend=-np.inf) >= SLOW_SECONDS
    if begins.all():
        return flow
    part = (seconds - seconds[begins][np.cumsum(begins) - 1]) // longest_seconds
    starts = np.flatnonzero(begins | (np.diff(part, prepend=0) > 0))
    return run_means(flow, starts)[0]
