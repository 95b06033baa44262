"""When a vessel's profiles do not show the open water. One value per record, at sorted times."""

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Times,
    to_seconds,
    typical_interval,
    unwrapped,
)
from tideatlas.science.qc.nearby import median_is_below

_TURN_SECONDS = 15.0  # long enough to average out yaw and compass noise


def turning(time: Times, heading: Floats, degrees_per_second: float) -> Booleans:
    """Heading lags in a turn, an average smears across it, and the wake passes under the hull."""
    known = np.isfinite(heading)
    found = np.zeros(len(time), bool)
    if known.sum() < 2:
        return found
    seconds, turned = to_seconds(time[known]), unwrapped(heading[known], 360)
    interval = typical_interval(time[known])
    half = max(_TURN_SECONDS / 2, 1.01 * interval)
    first = np.searchsorted(seconds, seconds - half)
    last = np.searchsorted(seconds, seconds + half, side="right") - 1
    elapsed = np.maximum(seconds[last] - seconds[first], _TURN_SECONDS / 2)
    found[known] = np.abs(turned[last] - turned[first]) > degrees_per_second * elapsed
    return found


def stationary(time: Times, speed: Floats, min_speed: float) -> Booleans:
    """At a dock, the profile is of propeller wash. This goes by the median of two minutes."""
    return median_is_below(time, speed, np.timedelta64(60, "s"), min_speed)
