"""Velocities along a beam that have wrapped round at the ambiguity velocity, put back.

A Doppler instrument measures a phase, so a velocity beyond ±V is recorded 2V nearer to zero.
Arrays are (record, bin, beam), in order of time, with NaN for what is not to be trusted.
"""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, ratio, run_starts

_FEWEST_JUMPS, _LEAST_SHARE_OF_JUMPS = 20, 2e-4
_JUMP = 1.5  # times V; a change between two records that no flow makes
_VALUES_TO_SEARCH = 2_000_000
_BLOCK_SECONDS, _FEWEST_IN_A_BLOCK = 20.0, 8
_COHERENT = 0.6  # the length of a block's mean unit vector; its scatter is then under V / 3
_FASTEST_CHANGE = 3e-4  # m/s² along a beam, in a tide of 5 m/s


def ambiguity_shown(velocity: Floats, stated: float | None = None) -> float | None:
    """V, if the values jump between its two signs. It is the `stated` one, or else their limit."""
    sample = velocity[:, :: velocity.size // _VALUES_TO_SEARCH + 1]
    sizes = np.abs(sample[np.isfinite(sample)])
    if len(sizes) <= _FEWEST_JUMPS:
        return None
    limit = stated or float(np.percentile(sizes[:: len(sizes) // 200_000 + 1], 99.9))
    jumps = np.abs(np.diff(sample, axis=0)) > _JUMP * limit
    if stated:
        return stated if jumps.any() else None
    if jumps.sum() < max(_FEWEST_JUMPS, _LEAST_SHARE_OF_JUMPS * len(sizes)):
        return None
    # Wrapped values crowd up to the limit and never pass it. Spikes and noise thin out instead.
    ends = np.maximum(np.abs(sample[1:][jumps]), np.abs(sample[:-1][jumps]))
    limit = float(ends[ends <= 1.01 * np.percentile(ends, 99)].max())
    return limit if np.median(ends) > 0.85 * limit else None


def wraps(seconds: Floats, velocity: Floats, ambiguity: float) -> Integers:
    """How many times 2V must be added to each value.

    Each is brought nearest to the mean phase of its 20 seconds. Those means are followed from bin
    to bin and through time, so a mean that lies beyond V is put back too. A block that is too noisy
    to have a mean takes that of the two beside it, or else is left as it is.
    """
    starts = run_starts((seconds - seconds[0]) // _BLOCK_SECONDS)
    lengths, known = np.diff(np.r_[starts, len(seconds)]), np.isfinite(velocity)
    phase = np.where(known, velocity * np.float32(np.pi / ambiguity), np.float32(0))
    count, cosine, sine = (
        np.add.reduceat(each * known, starts, dtype=np.float32)
        for each in (np.float32(1), np.cos(phase), np.sin(phase))
    )
    sound = (count >= _FEWEST_IN_A_BLOCK) & (ratio(np.hypot(cosine, sine), count) > _COHERENT)
    means = np.where(sound, np.arctan2(sine, cosine), np.nan)
    pauses = np.diff(seconds[starts], prepend=-np.inf) > ambiguity / _FASTEST_CHANGE
    for beam in range(means.shape[2]):
        means[..., beam] = _continuous(means[..., beam], pauses)
    means[1:-1] = np.where(sound[1:-1], means[1:-1], (means[:-2] + means[2:]) / 2)
    turns = np.rint((means.astype(np.float32).repeat(lengths, axis=0) - phase) / (2 * np.pi))
    return (np.nan_to_num(turns) * known).astype(np.int8)


def _continuous(phases: Floats, pauses: Booleans) -> Floats:
    """(block, bin) phases without jumps, and as near to 0 as can be between two pauses."""
    phases = _unwrapped(phases.T).T
    rows = np.flatnonzero(np.isfinite(phases).any(axis=1))
    for run in np.split(rows, run_starts(np.cumsum(pauses)[rows])[1:]) if len(rows) else ():
        usual = np.nanmedian(phases[run], axis=1)
        phases[run] += (np.unwrap(usual) - usual)[:, None]
        own = phases[run][np.isfinite(phases[run])]
        low, high = np.percentile(own, [2, 98])
        phases[run] -= 2 * np.pi * np.rint((low + high) / 2 / (2 * np.pi))
    return phases


def _unwrapped(phases: Floats) -> Floats:
    """Along the first axis, across any NaN."""
    known = np.isfinite(phases)
    last = np.maximum.accumulate(np.where(known, np.arange(len(phases))[:, None], 0), axis=0)
    bridged = np.nan_to_num(np.take_along_axis(phases, last, axis=0))
    return np.where(known, np.unwrap(bridged, axis=0), np.nan)
