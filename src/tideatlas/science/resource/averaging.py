"""Fast samples into means, because the cube of a noisy speed is too high."""

import numpy as np

from tideatlas.science.arrays import Complexes, Times, ratio, to_seconds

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
    known = np.isfinite(flow)
    total = np.add.reduceat(np.where(known, flow, 0), starts)
    return ratio(total, np.add.reduceat(known, starts, dtype=np.float32))
