"""Means in fixed windows of a fast record, from sums that add across its pieces."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Floats,
    Times,
    from_seconds,
    ratio,
    run_starts,
    to_seconds,
)


class BurstSums(NamedTuple):
    """Sums over the valid samples of each window.

    `start`, and the seconds from it to the `first` and `last` sample, are (window). The rest are
    (window, level).

    `elapsed` sums the sample times since `start`.
    """

    start: Times
    first: Floats
    last: Floats
    samples: Floats
    elapsed: Floats
    u: Floats
    v: Floats


def burst_sums(time: Times, u: Floats, v: Floats, window_seconds: float) -> BurstSums:
    """Sum (time, level) velocities at sorted times. Windows are aligned to the UTC clock."""
    seconds = to_seconds(time)
    window = seconds // window_seconds
    starts = run_starts(window)
    valid = np.isfinite(u + v)

    def total(values: Floats) -> Floats:
        return np.add.reduceat(np.where(np.isnan(values), 0, values), starts, dtype=float)

    samples = np.add.reduceat(valid, starts, dtype=float)
    since_start = seconds - window * window_seconds
    return BurstSums(
        from_seconds(window[starts] * window_seconds),
        since_start[starts],
        np.maximum.reduceat(since_start, starts),
        samples,
        total(valid * since_start[:, None]),
        total(u),
        total(v),
    )


def merge_sums(pieces: list[BurstSums]) -> BurstSums:
    """Add up the windows that pieces share, and put all in order.

    Pieces that overlap within a window would count samples twice, so the later one is left out.
    """
    start, first, last, *sums = (np.concatenate(field) for field in zip(*pieces, strict=True))
    order = np.lexsort((-last, first, start))
    origin = to_seconds(start[order])
    reached = np.maximum.accumulate(origin + last[order])
    order = order[np.r_[True, (origin + first[order])[1:] > reached[:-1]]]
    starts = run_starts(start[order])
    edges = (first[order][starts], np.maximum.reduceat(last[order], starts))
    return BurstSums(
        start[order][starts], *edges, *(np.add.reduceat(each[order], starts) for each in sums)
    )


def burst_means(sums: BurstSums) -> tuple[Times, Floats, Floats]:
    """The mean time of each window's samples, and its mean u and v.

    A level that has under half the samples of the best one is NaN: its mean is noisy, and belongs
    to another time.
    """
    best = sums.samples.max(axis=1, keepdims=True)
    count = np.where(sums.samples >= best / 2, sums.samples, 0)
    elapsed = np.nan_to_num(ratio(sums.elapsed.sum(axis=1), sums.samples.sum(axis=1)))
    return (
        from_seconds(to_seconds(sums.start) + elapsed),
        ratio(sums.u, count),
        ratio(sums.v, count),
    )
