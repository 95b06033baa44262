"""The slow flow in every cell from sparse visits, with neighbours lending their strength.

The anomalies are split into what a wide neighbourhood shares, what a near one adds, and what the
cell alone adds. Each part is smoothed in time with its own signal and noise, by maximum likelihood.
So errors that neighbours share are not averaged away on paper, and a feature of one cell is kept if
its samples show it. Given those strengths, the estimate is linear in the samples.
"""

from itertools import pairwise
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
    parts = [
        _smooth_component(binned, n, known, step_days, int(max_gap_days / step_days))
        for n in range(binned.anomaly.shape[-1])
    ]
    return SlowFlow._make(
        own[0][..., None] if len(own) == 1 else np.stack(own, axis=-1)
        for own in zip(*parts, strict=True)
    )


def _smooth_component(
    binned: Binned, component: int, known: Booleans, step_days: float, longest_gap: int
) -> tuple[Floats, Floats]:
    """Its velocity and half-width, at the `known` cells."""
    anomaly, cells = binned.anomaly[..., component], np.flatnonzero(known)
    shift = to_common_baseline(anomaly, binned.weight)
    mean, variance = _smooth_pools(*pooled(anomaly, shift, binned.weight, cells), step_days)
    visited = binned.weight.reshape(len(mean), -1) > 0
    mean[far := ~_within(visited.take(cells, axis=1), longest_gap)] = np.nan
    variance[far] = np.nan
    mean += (binned.mean[known, component] - shift[known]).astype(np.float32)
    variance += binned.tide_variance[known, component].astype(np.float32)
    return _on_grid(mean, known), _on_grid(Z_95 * np.sqrt(variance), known)


def _on_grid(values: Floats, known: Booleans) -> Floats:
    """(step, cell) values at the `known` cells of a field that is NaN elsewhere."""
    number = np.full(known.shape, values.shape[1])
    number[known] = np.arange(values.shape[1])
    return np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).take(number, axis=1)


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
    mean, variance = smooth_series(pools[0], weights[0], step_days)
    for (wider, pool), weight in zip(pairwise(pools), weights[1:], strict=True):
        part_mean, part_variance = smooth_series(pool - wider, weight, step_days)
        mean += part_mean
        variance += part_variance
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
