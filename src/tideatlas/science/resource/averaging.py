"""Fast samples into means, because the cube of a noisy speed is too high."""

import numpy as np

from tideatlas.science.arrays import Integers, Times, to_seconds

SLOW_SECONDS = 60.0  # records this far apart are already averages


def fast_runs(time: Times, longest_seconds: float) -> Integers:
    """Where each unbroken run of fast samples begins, such as a crossing. A slow one is a run.

    Times are sorted. A long run is cut into parts of `longest_seconds`.
    """
    seconds = to_seconds(time)
    begins = np.diff(seconds, prepend=-np.inf) >= SLOW_SECONDS
    part = (seconds - seconds[begins][np.cumsum(begins) - 1]) // longest_seconds
    return np.flatnonzero(begins | (np.diff(part, prepend=0) > 0))
