"""The fastest few seconds of a burst."""

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.turbulence.moments import Sampling

_MOST_GAIN = 1.2


def records_in_a_gust(seconds: float, sampling: Sampling) -> int:
    """0 if the records are too far apart to show one."""
    return round(seconds / sampling.interval) * (sampling.interval <= seconds)


def measured_gusts(velocity: Floats, records: int) -> Floats:
    """The greatest speed of the mean of so many records, from (..., component, time) velocities."""
    rows = velocity.reshape(-1, *velocity.shape[-2:])
    return _greatest_means(rows, records).reshape(velocity.shape[:-2])


def true_gusts(
    gusts: Floats, speed: Floats, seen: Floats, real: Floats, records: int, sampling: Sampling
) -> Floats:
    """Without what noise, the beams' spread and a frame's motion add to the measured `gusts`.

    Their excess over the mean `speed` is scaled by the standard deviations of such means, which
    come from the (..., band) variances that were `seen` and that are `real`.
    """
    turns = sampling.centres * sampling.interval
    kept = (np.sinc(records * turns) / np.sinc(turns)) ** 2
    gain = np.sqrt(ratio(real @ kept, seen @ kept).clip(0, _MOST_GAIN**2))
    return speed + gain * (gusts - speed)


@compiled(np.float32, int)
def _greatest_means(velocity: Floats, records: int) -> Floats:
    """A mean needs three quarters of its records."""
    greatest = np.full(len(velocity), np.nan)
    for series in range(len(velocity) if records else 0):
        u, v = velocity[series, 0], velocity[series, 1]
        east, north, count, most = 0.0, 0.0, 0, -1.0
        for n in range(len(u)):
            if not np.isnan(u[n]):
                east, north, count = east + u[n], north + v[n], count + 1
            if n >= records and not np.isnan(u[n - records]):
                east, north, count = east - u[n - records], north - v[n - records], count - 1
            square = east * east + north * north
            if n >= records - 1 and 4 * count >= 3 * records and square > most * count * count:
                most = square / (count * count)
        if most >= 0:
            greatest[series] = np.sqrt(most)
    return greatest
