"""A frame's own rocking, taken out of a profiler's velocities by its attitude.

A beam that tilts by a small angle θ sees θ times the mean flow, and a head that swings about a
pivot has a velocity of its own. The first follows from the attitude. The second, and any lag or
error of the sensors, are fitted to what all the beam's cells share.
"""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, finite_mean, ratio
from tideatlas.science.compiled import compiled

_PERMUTATIONS = np.cross(np.eye(3)[:, None], np.eye(3))  # Levi-Civita's symbol
_FEWEST_SAMPLES = 100
_LEAST_GAIN = 0.05  # of the variance from record to record; a smaller one may be chance
# What the fit expects at most: the sensors' error as a share of the angle, and metres to the pivot.
_SENSOR_ERROR, _ARM = 0.5, 3.0
_IMPLAUSIBLE = 3  # times that error; a larger one comes of waves that rock the frame


def small_angles(aimed: Floats, usual: Floats) -> Floats:
    """The (3, time) turn in radians about east, north and up that takes beams from their `usual`
    (beam, 3) directions to the (beam, 3, time) ones.
    """
    crossing = np.einsum("ijk,bk->bij", _PERMUTATIONS, usual).reshape(-1, 3)
    # A lone beam cannot show a turn about itself.
    solving = np.linalg.solve(crossing.T @ crossing + 1e-6 * np.eye(3), crossing.T)
    return solving @ (aimed - usual[..., None]).reshape(len(crossing), -1)


def steady(
    changes: Floats, angles: Floats, interval: float, tilting: Floats, speeds: Floats
) -> Booleans:
    """Take rocking out of (burst, cell, beam, time) `changes`, in place, in the bursts where that
    surely helps; and say which those are.

    `angles` are each burst's `small_angles` without gaps, or NaN. `tilting` is (burst, beam, 3):
    what each angle adds, for a radian and a flow of 1 m/s. `speeds` are (burst, cell).
    """
    speed = finite_mean(speeds, axis=1)[:, None, None]
    if not (rocks := np.isfinite(angles[:, 0, 0] + speed[:, 0, 0])).any():
        return rocks
    rates = np.gradient(angles, interval, axis=-1)
    rates -= rates.mean(axis=-1, keepdims=True)
    terms = np.nan_to_num(np.concatenate([_SENSOR_ERROR * speed * angles, _ARM * rates], axis=1))
    # Differences in time make the eddies nearly white, so that slow ones cannot pass for a tilt.
    steps = np.diff(_mean_of_cells(changes))
    known = np.isfinite(steps).all(axis=1, keepdims=True)
    steps, design = np.where(known, steps, 0), np.diff(terms) * known
    geometry, squares = np.nan_to_num(tilting) / _SENSOR_ERROR, (steps**2).sum(axis=(1, 2))
    doubt = squares / (steps.shape[1] * known.sum(axis=(1, 2))).clip(min=1) + 1e-12
    normal = design @ design.swapaxes(1, 2) + doubt[:, None, None] * np.eye(6)
    left = steps - geometry @ design[:, :3]
    fitted = np.linalg.solve(normal, design @ left.swapaxes(1, 2)).swapaxes(1, 2)
    fitted *= np.abs(fitted[..., :3]).max(axis=(1, 2), keepdims=True) < _IMPLAUSIBLE
    fitted[..., :3] += geometry
    rocks &= ((steps - fitted @ design) ** 2).sum(axis=(1, 2)) < (1 - _LEAST_GAIN) * squares
    rocks &= known.sum(axis=(1, 2)) >= _FEWEST_SAMPLES
    turned, moved = (
        (fitted[..., part] @ terms[:, part]).astype(np.float32) for part in (slice(3), slice(3, 6))
    )
    scale = np.nan_to_num(ratio(speeds, speed[:, 0]), nan=1).astype(np.float32)
    for n in np.flatnonzero(rocks):
        changes[n] -= scale[n, :, None, None] * turned[n] + moved[n]
    return rocks


@compiled(np.float32)
def _mean_of_cells(changes: Floats) -> Floats:
    bursts, cells, beams, length = changes.shape
    sums = np.zeros((bursts, beams, length), np.float32)
    counts = np.zeros((bursts, beams, length), np.float32)
    for burst, cell, beam in np.ndindex((bursts, cells, beams)):
        own, total, count = changes[burst, cell, beam], sums[burst, beam], counts[burst, beam]
        for n in range(length):
            total[n] += np.float32(0) if np.isnan(own[n]) else own[n]
            count[n] += np.float32(0) if np.isnan(own[n]) else np.float32(1)
    return sums / counts
