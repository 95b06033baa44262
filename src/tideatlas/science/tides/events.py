"""When a smooth tide turns and peaks. Times are even steps in seconds."""

import numpy as np

from tideatlas.science.arrays import Floats


def crossings(seconds: Floats, values: Floats) -> Floats:
    """The times at which the values change sign."""
    at = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
    return seconds[at] + np.diff(seconds)[at] * values[at] / (values[at] - values[at + 1])


def crests(seconds: Floats, values: Floats, above: float = -np.inf) -> Floats:
    """The times of the local maxima above a value, by the parabola through three steps."""
    at = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:]))
    at = at[values[at + 1] > above]
    before, top, after = values[at], values[at + 1], values[at + 2]
    shift = (after - before) / (2 * (2 * top - before - after))
    return seconds[at + 1] + np.diff(seconds)[at] * shift
