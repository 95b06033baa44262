"""The slow flow in every cell from sparse visits, with neighbours lending their strength.

The anomalies are split into what a wide neighbourhood shares, what a near one adds, and what the
cell alone adds. Each part is smoothed in time with its own signal and noise, by maximum likelihood.
So errors that neighbours share are not averaged away on paper, and a feature of one cell is kept if
its samples show it. Given those strengths, the estimate is linear in the samples.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.residual import kalman
from tideatlas.science.residual.binning import Binned
from tideatlas.science.residual.kalman import Process
from tideatlas.science.residual.pooling import pooled, to_common_baseline
from tideatlas.science.tides.ellipses import Z_95

_MEMORIES_DAYS = (1.5, 3, 6, 12, 24)
_STRENGTHS = np.geomspace(1e-3, 3e3, 14)
_LOCAL_FACTORS = np.geomspace(1 / 27, 27, 7)
_LOCAL_SPREAD = np.log(3)
_SERIES_TO_CHOOSE_BY = 12


class SlowFlow(NamedTuple):
    """Each is (step, z, y, x, 2): east and north in m/s, and their 95% half-widths."""

    velocity: Floats
    ci: Floats


def smooth_field(binned: Binned, step_days: float, max_gap_days: float) -> SlowFlow:
    """`binned` has (z, y, x) for its levels. Steps over `max_gap_days` from any visit are NaN.

    The components are smoothed apart, so it may hold just one of them.
    """
    known = np.isfinite(binned.mean[..., 0]) & (binned.weight > 0).any(axis=0)
    if not known.any():
        return SlowFlow(*np.full((2, *binned.anomaly.shape), np.nan, np.float32))
    cells, components = np.flatnonzero(known), binned.anomaly.shape[-1]
    # One more cell stands for all that are not known.
    found = np.empty((2, len(binned.weight), len(cells) + 1, components), np.float32)
    found[:, :, -1] = np.nan
    for n in range(components):
        anomaly = binned.anomaly[..., n]
        shift = to_common_baseline(anomaly, binned.weight)
        pools, weights = pooled(anomaly + shift, binned.weight, cells)
        mean, variance = _smooth_pools(pools, weights, step_days)
        far_from_visits = ~_within(weights[-1] > 0, int(max_gap_days / step_days))
        mean[far_from_visits] = variance[far_from_visits] = np.nan
        mean += (binned.mean[known, n] - shift[known]).astype(np.float32)
        variance += binned.tide_variance[known, n].astype(np.float32)
        found[0, :, :-1, n], found[1, :, :-1, n] = mean, Z_95 * np.sqrt(variance)
    number = np.full(known.shape, len(cells))
    number[known] = np.arange(len(cells))
    return SlowFlow(*found.take(number, axis=2))


def _within(marked: Booleans, steps: int) -> Booleans:
    """Those of (step, series) that lie no more than so many steps from a marked one."""
    near, reach = marked.copy(), 0
    while reach < min(steps, len(marked)):
        more, before = min(reach + 1, steps - reach), near.copy()
        near[more:] |= before[:-more]
        near[:-more] |= before[more:]
        reach += more
    return near


def _smooth_pools(
    pools: list[Floats], weights: list[Floats], step_days: float
) -> tuple[Floats, Floats]:
    """Each part is what a narrower pool adds, so that together they are the anomaly."""
    mean, variance, wider = np.zeros((3, *pools[0].shape), np.float32)
    for pool, weight in zip(pools, weights, strict=True):
        part_mean, part_variance = smooth_series(pool - wider, weight, step_days)
        mean += part_mean
        variance += part_variance
        wider = pool
    return mean, variance


def smooth_series(values: Floats, weights: Floats, step_days: float) -> tuple[Floats, Floats]:
    """The mean and variance of the signal in (step, series) values that are of one kind.

    They share one process and, loosely, its strength.
    """
    if not len(live := np.flatnonzero((np.abs(values) * weights > 1e-6).any(axis=0))):
        return np.zeros_like(values), np.zeros_like(values)
    sample = live[np.unique(np.linspace(0, len(live) - 1, _SERIES_TO_CHOOSE_BY).astype(int))]
    process, shared = _choose(values[:, sample], weights[:, sample], step_days)
    score = kalman.log_likelihood(values, weights, process, shared * _LOCAL_FACTORS[:, None])
    score -= (np.log(_LOCAL_FACTORS)[:, None] / _LOCAL_SPREAD) ** 2 / 2
    strength = shared * np.exp(np.log(_LOCAL_FACTORS) @ _posterior(score))
    return kalman.smoothed(values, weights, process, strength)


def _choose(values: Floats, weights: Floats, step_days: float) -> tuple[Process, float]:
    processes = [
        kind(days, step_days) for kind in (kalman.rough, kalman.smooth) for days in _MEMORIES_DAYS
    ]
    typical = weights[weights > 0].mean()
    # Side by side, the trials are filtered many at a time.
    trials = np.repeat(_STRENGTHS / typical, values.shape[1])
    tiled = np.tile(values, len(_STRENGTHS)), np.tile(weights, len(_STRENGTHS))
    each = [kalman.log_likelihood(*tiled, process, trials) for process in processes]
    score = np.reshape(each, (len(processes), len(_STRENGTHS), -1)).mean(axis=-1)
    best = int(np.logaddexp.reduce(score, axis=1).argmax())
    return processes[best], float(np.exp(np.log(_STRENGTHS) @ _posterior(score[best])) / typical)


def _posterior(log_score: Floats) -> Floats:
    return np.exp(log_score - np.logaddexp.reduce(log_score, axis=0))
