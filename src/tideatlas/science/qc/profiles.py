"""Tests on a profiler's echoes. Arrays are (record, bin), with beams last; ranges are metres."""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, Times
from tideatlas.science.qc.nearby import median_nearby, share_nearby

_FULL_AVERAGE = 80  # percent of its pings
_NOISE = 0.2  # m/s
_NEARBY = np.timedelta64(60, "s")


def weakest_beam(counts: Integers, three_beam: Booleans) -> Integers:
    """The lowest correlation or amplitude among the beams that the velocity was solved from."""
    if counts.shape[-1] != 4:
        return counts.min(axis=-1)
    a, b, c, d = np.moveaxis(counts, -1, 0).copy()
    low_ab, low_cd = np.minimum(a, b), np.minimum(c, d)
    second = np.minimum(np.maximum(low_ab, low_cd), np.minimum(np.maximum(a, b), np.maximum(c, d)))
    return np.where(three_beam, second, np.minimum(low_ab, low_cd))


def faster_than(u: Floats, v: Floats, limit: float) -> Booleans:
    """Whether the speed is over the limit. `np.hypot` is slow, so it sees only those near it."""
    with np.errstate(over="ignore"):
        square = u * u + v * v
    faster = square > 1.001 * limit * limit
    if len(near := np.flatnonzero((square > 0.999 * limit * limit) != faster)):
        faster.flat[near] = np.hypot(u.flat[near], v.flat[near]) > limit
    return faster


def boundary_from_echo(amplitude: Integers, ranges: Floats, min_rise: float) -> Floats:
    """The range to the bed or surface in each record; NaN unless two beams show it.

    Echoes fade with range. A boundary is the loudest bin among those that stand `min_rise` counts
    above the quietest nearer bin. Its later multiples are fainter, so they lose.
    """
    nearer = amplitude.copy()
    if amplitude.shape[1] > 3:
        # A first bin is often weak. Past a real boundary in the second, the echo would fall away.
        fades = amplitude[:, 1].astype(np.int16) - amplitude[:, 3] < min_rise
        nearer[:, 0] = np.where(fades, amplitude[:, :2].max(axis=1), amplitude[:, 0])
    rise = nearer - np.minimum.accumulate(nearer, axis=1)
    peaks = np.where(rise >= min_rise, amplitude, 0)
    found = np.take_along_axis(ranges, peaks.argmax(axis=1), axis=1)
    seen = peaks.any(axis=1)
    nearest = np.min(found, axis=1, where=seen, initial=np.inf)
    # One beam alone is more likely a fish.
    return np.where(seen.sum(axis=1) >= 2, nearest, np.nan)


def steady_boundary(time: Times, boundary: Floats, rows: Booleans | slice = slice(None)) -> Floats:
    """Where bubbles hid the boundary, or left only its double echo, take that of nearby records.

    Only these `rows` may change.
    """
    usual = np.full(len(time), np.nan)
    usual[rows] = median_nearby(time, boundary, _NEARBY, rows, fewest=3)
    # A brief echo among many pings is a fish or a turbine, and says nothing of the others.
    seen = share_nearby(time, ~np.isnan(boundary), _NEARBY)
    usual = np.where(seen >= 0.1, usual, np.nan)
    return np.where(np.isnan(boundary) | (boundary > 1.5 * usual), usual, boundary)


def moored_boundary(seconds: Floats, boundary: Floats) -> Floats:
    """Under a mooring, the range to the bed changes only with the tide. Records that did not show
    it take it from those that did, if most did.
    """
    seen = np.isfinite(boundary)
    if seen.all() or seen.mean() < 0.5:
        return boundary
    return np.where(seen, boundary, np.interp(seconds, seconds[seen], boundary[seen]))


def boundary_zones(
    ranges: Floats, cell_size: float, boundary: Floats, beam_angle: float, fraction: float | None
) -> tuple[Booleans, Booleans]:
    """Bins beyond a boundary, and the nearer bins that its side-lobe echo reaches.

    The vertical side lobe meets the boundary when the slanted beam has covered cos(beam angle) of
    the way. `fraction` replaces 1 - cos(beam angle). A bin is spoilt if any part of it is.
    """
    clean = np.cos(np.radians(beam_angle)) if fraction is None else 1 - fraction
    beyond = ranges > boundary[:, None]
    return beyond, ~beyond & (ranges + cell_size / 2 > clean * boundary[:, None])


def poorly_averaged(percent_used: Integers, u: Floats, v: Floats, least: int) -> Booleans:
    """The (record, bin) averages of too few pings, and the wild ones among those of not many.

    The pings that were kept beside many bad ones are often bad too. A wild average is over twice as
    fast as nineteen in twenty of the full ones.
    """
    doubtful = percent_used < _FULL_AVERAGE
    if not doubtful.any():
        return np.zeros((1, 1), bool)
    speed = np.hypot(u, v)
    doubtful &= np.isfinite(speed)
    full = speed[~doubtful & np.isfinite(speed)]
    limit = (
        2 * np.percentile(full[:: len(full) // 20_000 + 1], 95) + _NOISE if len(full) else np.inf
    )
    # Some programs leave the field at 0.
    few = (percent_used < least) & bool(percent_used.any())
    return (few & np.isfinite(speed)) | (doubtful & (speed > limit))
