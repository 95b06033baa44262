"""The flow that a tide model leaves out. Eddies, rivers and weather add energy; noise does not.

Noise is the part of the residuals that is new in every sample. It is found from how each step of
the residual undoes the one before (the nugget of its variogram), along and across the flow.
"""

from functools import cached_property

import numpy as np
import scipy

from tideatlas.science.arrays import (
    Complexes,
    Floats,
    Integers,
    components,
    evenly_among,
    ratio,
    run_starts,
)
from tideatlas.science.compiled import compiled
from tideatlas.science.resource.statistics import axis_of
from tideatlas.science.runs import run_means, run_sums
from tideatlas.science.tallies import flow_means
from tideatlas.science.tides.ellipses import Z_95

_STAGES = 3  # of the tide: one way, slack, and the other way
_SLACK = 0.7  # of the root mean square speed, so that each stage has a third of a sine
# Standard errors of the nugget, and of the variance less the nugget, in n samples of white noise,
# as multiples of its variance over √n.
_NUGGET_ERROR, _REMAINDER_ERROR = 3.0, 2.3
_PLAINLY = 2.0  # standard errors
_LUNAR_DAY = 24.84 * 3600
_LONGEST_BLOCK, _FEWEST_BLOCKS = 15 * 86400, 6
# Residuals to draw from, for so many series. More would fall out of the processor's cache.
_MOST_RESIDUALS, _SERIES_AT_ONCE = 2000, 32
_GOLDEN = np.uint32(2**32 * (np.sqrt(5) - 1) / 2)


class Observations:
    """The (time, series) averages that were `observed`, and the tide `fitted` at the same times.

    Both are NaN in the gaps, and `seconds` ascend. An instrument's noise does not change with the
    flow, so only what is there at every stage of the tide is taken for noise. But the samples of a
    `passing` vessel are too brief to average out turbulence, so all that is new in each is noise.
    """

    def __init__(
        self, seconds: Floats, observed: Complexes, fitted: Complexes, passing: bool = False
    ) -> None:
        self.seconds, self.observed, self.fitted = seconds, observed, fitted
        self.fitted_means = flow_means(fitted)
        self._axis = np.nan_to_num(axis_of(self.fitted_means), nan=1).astype(np.complex64)
        self._slack = _SLACK * np.sqrt(self.fitted_means.speed_squared)
        self._stage = self._stage_of(fitted)
        turned = (observed - fitted).astype(np.complex64, copy=False) * self._axis.conj()
        count, variance, nugget = _scatter(components(turned), self._stage)
        self.rms_residual = np.sqrt(flow_means(turned).speed_squared)
        noise = _noise(count, nugget, passing)
        flowing = variance - noise
        plain = flowing * np.sqrt(count) > _PLAINLY * _REMAINDER_ERROR * noise
        kept = np.sqrt(np.where(plain, ratio(flowing, variance), 0))
        self._residual = _scaled(components(turned), self._stage, kept) * self._axis

    @cached_property
    def without_noise(self) -> Complexes:
        """The observed flow, with its residuals shrunk to the size that they have without noise."""
        return self.fitted + self._residual

    def added_to(self, tide: Complexes) -> Complexes:
        """A (time, series) tide, with residuals drawn evenly from the same stage of the record."""
        rows = evenly_among(len(self.seconds), _MOST_RESIDUALS)
        return _with_residuals(tide, self._stage_of(tide), self._residual[rows], self._stage[rows])

    def slow_flow(self) -> tuple[Floats, Floats]:
        """For each series, from the mean flow of each lunar day.

        First, the share of its power that it would lose without that. Then how much that varies,
        beyond what the tide model has, as a share of its root mean square speed.
        """
        starts = run_starts((self.seconds - self.seconds[:1]) // _LUNAR_DAY)
        varying, whole = run_means(self._residual, starts)[0], flow_means(self.without_noise)
        slow = varying + self.fitted_means.flow.astype(np.complex64)
        lengths = np.diff(np.r_[starts, len(self.seconds)])
        tidal = flow_means(self.without_noise - slow.repeat(lengths, axis=0))
        share = (1 - ratio(tidal.speed_cubed, whole.speed_cubed)).clip(min=0)
        return share, np.sqrt(ratio(flow_means(varying).speed_squared, whole.speed_squared))

    def speed_scatter(self) -> Floats:
        """The standard error, as a share, of the power-weighted speed that the samples give.

        It comes from the scatter of observed over fitted power in blocks of up to 15 days, and is
        widened by Student's t for their number.
        """
        if not len(self.seconds):
            return np.full(self.fitted.shape[1], np.nan)
        elapsed = self.seconds - self.seconds[0]
        blocks = max(np.ceil(elapsed[-1] / _LONGEST_BLOCK), _FEWEST_BLOCKS)
        starts = run_starts(elapsed * blocks // (elapsed[-1] + 1))
        speeds = (np.fmax(np.abs(flow), 0) for flow in (self.observed, self.fitted))
        observed, fitted = (run_sums(each * each * each, starts).astype(float) for each in speeds)
        total, count = observed.sum(axis=0), np.count_nonzero(fitted, axis=0)
        excess = observed - fitted * ratio(total, fitted.sum(axis=0))
        freedom = (count - 1).clip(min=1)
        error = (
            np.sqrt((excess**2).sum(axis=0) * count / freedom)
            * scipy.special.stdtrit(freedom, 0.975)
            / Z_95
        )
        return ratio(error, 3 * total)

    def _stage_of(self, tide: Complexes) -> Integers:
        return _stages(tide, self._axis.real, self._axis.imag, self._slack)


def with_unexplained(long_term: Floats, observed: Floats, fitted: Floats) -> Floats:
    """A long-term mean of the tide, changed as the record's was by the flow that the tide left out.

    The change is a ratio where it is small. It tends to a sum where the tide alone gives little, as
    for a turbine that only eddies can start.
    """
    change = observed - fitted
    share = ratio(long_term + np.abs(change), fitted + np.abs(change))
    return (long_term + np.nan_to_num(change * share)).clip(min=0)


def _noise(count: Floats, nugget: Floats, passing: bool) -> Floats:
    """Its variance, from those of `_scatter`."""
    nugget = np.nan_to_num(nugget).clip(min=0)
    pooled = np.nan_to_num(ratio((count * nugget).sum(axis=0), count.sum(axis=0)))
    if passing:
        return nugget
    margin = (_PLAINLY + 1) * _NUGGET_ERROR / np.sqrt(count.clip(min=1))
    ceilings = np.where(margin < 1, nugget / (1 - margin).clip(min=1e-9), np.inf)
    return np.broadcast_to(np.minimum(pooled, ceilings.min(axis=0)), nugget.shape)


@compiled(np.complex64, np.float32, np.float32, np.float32)
def _stages(tide: Complexes, east: Floats, north: Floats, slack: Floats) -> Integers:
    """0, 1 or 2, from against each series' axis to along it. That axis is (`east`, `north`)."""
    stage = np.empty(tide.shape, np.int8)
    for t in range(len(tide)):
        for n in range(tide.shape[1]):
            along = tide[t, n].real * east[n] + tide[t, n].imag * north[n]
            stage[t, n] = (along > -slack[n]) + (along > slack[n])
    return stage


@compiled(np.float32, np.int8)
def _scatter(residual: Floats, stage: Integers) -> Floats:
    """The count, mean square and nugget of (time, series, 2) residuals, as (stage, series, 2)."""
    series = residual.shape[1]
    sums = np.zeros((3, _STAGES, series, 2))
    before, last = np.zeros((series, 2)), np.zeros((series, 2))
    last_stage = np.zeros(series, np.int8)
    seen = np.zeros(series, np.int64)
    for t in range(len(residual)):
        for n in range(series):
            if not np.isfinite(residual[t, n, 0] + residual[t, n, 1]):
                continue
            for k in range(2):
                now, then, at = residual[t, n, k], last[n, k], last_stage[n]
                if seen[n] > 1:
                    sums[0, at, n, k] += 1
                    sums[1, at, n, k] += then * then
                    sums[2, at, n, k] += (then - before[n, k]) * (then - now)
                before[n, k], last[n, k] = then, now
            seen[n], last_stage[n] = seen[n] + 1, stage[t, n]
    for at in range(_STAGES):
        for n in range(series):
            for k in range(2):
                sums[1, at, n, k] /= sums[0, at, n, k]
                sums[2, at, n, k] /= sums[0, at, n, k]
    return sums


def _scaled(residual: Floats, stage: Integers, kept: Floats) -> Complexes:
    """(time, series, 2) residuals, each times the (stage, series, 2) share that is `kept` of it."""
    table = np.ascontiguousarray(kept, np.float32).view(np.complex64).ravel()
    shares = table.take(
        stage.astype(np.int32) * kept.shape[1] + np.arange(kept.shape[1], dtype="i4")
    )
    return (residual * components(shares)).view(np.complex64)[..., 0]


@compiled(np.complex64, np.int8, np.complex64, np.int8)
def _with_residuals(
    tide: Complexes, stage: Integers, residual: Complexes, residual_stage: Integers
) -> Complexes:
    flow = np.empty_like(tide)
    pools = np.empty((_SERIES_AT_ONCE * _STAGES, len(residual) + 1), np.complex64)
    for first in range(0, tide.shape[1], _SERIES_AT_ONCE):
        width = min(_SERIES_AT_ONCE, tide.shape[1] - first)
        counts, draws = np.zeros(len(pools), np.uint64), np.zeros(len(pools), np.uint32)
        pools[:, 0] = 0  # for a stage that the record never saw
        for t in range(len(residual)):
            for n in range(width):
                series = np.uint64(first + n)  # an unsigned index needs no test of its sign
                if np.isfinite(residual[t, series].real):
                    pool = np.uint64(_STAGES * n + residual_stage[t, series])
                    pools[pool, counts[pool]] = residual[t, series]
                    counts[pool] += np.uint64(1)
        for t in range(len(tide)):
            for n in range(width):
                series = np.uint64(first + n)
                pool = np.uint64(_STAGES * n + stage[t, series])
                # Steps of the golden ratio visit a record evenly, however many are taken.
                draws[pool] += _GOLDEN
                place = (np.uint64(draws[pool]) * counts[pool]) >> np.uint64(32)
                flow[t, series] = tide[t, series] + pools[pool, place]
    return flow
