"""The flow that a tide model leaves out. Eddies, rivers and weather add energy; noise does not.

Noise is the part of the residuals that is new in every sample. It is found from how each step of
the residual undoes the one before (the nugget of its variogram), along and across the flow.
"""

from functools import cached_property, partial

import numpy as np
import scipy

from tideatlas.science.arrays import (
    Complexes,
    Floats,
    Integers,
    by_series,
    evenly_among,
    ratio,
    run_starts,
)
from tideatlas.science.compiled import compiled
from tideatlas.science.resource.statistics import axis_of
from tideatlas.science.runs import run_means
from tideatlas.science.tallies import flow_means, speeds_of
from tideatlas.science.tides.ellipses import Z_95

_STAGES = 3  # of the tide: one way, slack, and the other way
_SLACK = 0.7  # of the root mean square speed, so that each stage has a third of a sine
# Standard errors of the nugget, and of the variance less the nugget, in n samples of white noise,
# as multiples of its variance over √n.
_NUGGET_ERROR, _REMAINDER_ERROR = 3.0, 2.3
_PLAINLY = 2.0  # standard errors
_LUNAR_DAY = 24.84 * 3600
_LONGEST_BLOCK, _FEWEST_BLOCKS = 15 * 86400, 6
_MOST_RESIDUALS = 2000  # to draw from; more would fall out of the processor's cache
_GOLDEN = (np.sqrt(5) - 1) / 2
_means = partial(flow_means, precision=np.float32)


class Observations:
    """The (time, series) averages that were `observed`, and the tide `fitted` at the same times.

    Both are NaN in the gaps, and `seconds` ascend. An instrument's noise does not change with the
    flow, so only what is there at every stage of the tide is taken for noise. But the samples of a
    `passing` vessel are too brief to average out turbulence, so all that is new in each is noise.
    """

    def __init__(
        self, seconds: Floats, observed: Complexes, fitted: Complexes, passing: bool = False
    ) -> None:
        self.seconds = seconds
        self.observed, self.fitted = (by_series(each).T for each in (observed, fitted))
        self.fitted_means = _means(self.fitted)
        self._axis = np.nan_to_num(axis_of(self.fitted_means), nan=1).astype(np.complex64)
        self._slack = _SLACK * np.sqrt(self.fitted_means.speed_squared)
        self._stage = _stages(self.fitted.T, self._axis, self._slack)
        turned = (self.observed - self.fitted).astype(np.complex64, copy=False)
        turned *= self._axis.conj()
        count, variance, nugget = _scatter(turned.T, self._stage)
        self.rms_residual = np.sqrt(_means(turned).speed_squared)
        noise = _noise(count, nugget, passing)
        flowing = variance - noise
        plain = flowing * np.sqrt(count) > _PLAINLY * _REMAINDER_ERROR * noise
        kept = np.sqrt(np.where(plain, ratio(flowing, variance), 0))
        self._residual = _scaled(turned.T, self._stage, kept, self._axis).T

    @cached_property
    def without_noise(self) -> Complexes:
        """The observed flow, with its residuals shrunk to the size that they have without noise."""
        return self.fitted + self._residual

    def added_to(self, tide: Floats, series: Integers) -> Floats:
        """Some numbered series of a tide, with residuals drawn evenly from the same stage of the
        record. Both are `parts`.
        """
        rows, record = evenly_among(len(self.seconds), _MOST_RESIDUALS), self._residual.T
        return _with_residuals(tide, series, self._axis, self._slack, record, self._stage, rows)

    def slow_flow(self) -> tuple[Floats, Floats]:
        """For each series, from the mean flow of each lunar day.

        First, the share of its power that it would lose without that. Then how much that varies,
        beyond what the tide model has, as a share of its root mean square speed.
        """
        starts = run_starts((self.seconds - self.seconds[:1]) // _LUNAR_DAY)
        varying, whole = run_means(self._residual, starts)[0], _means(self.without_noise)
        slow = by_series(varying + self.fitted_means.flow.astype(np.complex64))
        lengths = np.diff(np.r_[starts, len(self.seconds)])
        steps = slow.repeat(lengths, axis=1).T
        tidal = _means(np.subtract(self.without_noise, steps, out=steps))
        share = (1 - ratio(tidal.speed_cubed, whole.speed_cubed)).clip(min=0)
        return share, np.sqrt(ratio(_means(varying).speed_squared, whole.speed_squared))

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
        cubes = (np.fmax(speeds_of(flow, cubed=True), 0) for flow in (self.observed, self.fitted))
        observed, fitted = (
            np.add.reduceat(each.T, starts, axis=1).T.astype(float) for each in cubes
        )
        total, count = observed.sum(axis=0), np.count_nonzero(fitted, axis=0)
        excess = observed - fitted * ratio(total, fitted.sum(axis=0))
        freedom = (count - 1).clip(min=1)
        distinct, which = np.unique(freedom, return_inverse=True)
        widening = scipy.special.stdtrit(distinct, 0.975)[which] / Z_95
        return ratio(np.sqrt((excess**2).sum(axis=0) * count / freedom) * widening, 3 * total)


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


@compiled(np.complex64, np.complex64, np.float32)
def _stages(tide: Complexes, axis: Complexes, slack: Floats) -> Integers:
    """Of a (series, time) tide: 0, 1 or 2, from against each series' axis to along it."""
    stage = np.empty(tide.shape, np.uint8)
    for n in range(len(tide)):
        east, north, limit = axis[n].real, axis[n].imag, slack[n]
        for t in range(tide.shape[1]):
            along = tide[n, t].real * east + tide[n, t].imag * north
            stage[n, t] = np.uint8(along > -limit) + np.uint8(along > limit)
    return stage


@compiled(np.complex64, np.uint8)
def _scatter(residual: Complexes, stage: Integers) -> Floats:
    """The count, mean square and nugget of (series, time) residuals, as (stage, series, 2)."""
    found, zero = np.empty((3, _STAGES, len(residual), 2)), np.float32(0)
    parts, stages = np.empty((2, residual.shape[1]), np.float32), np.empty(stage.shape[1], np.uint8)
    for n in range(len(residual)):
        seen = np.uint64(0)
        for t in range(len(stages)):  # the gaps are closed up
            parts[0, seen], parts[1, seen] = residual[n, t].real, residual[n, t].imag
            stages[seen] = stage[n, t]
            seen += np.uint64(abs(residual[n, t].real + residual[n, t].imag) < np.inf)
        for at in range(_STAGES):
            for k in range(2):
                count = squares = nugget = zero
                for t in range(np.int64(seen) - 2):
                    before, now, after = parts[k, t], parts[k, t + 1], parts[k, t + 2]
                    weight = np.float32(stages[t + 1] == at)
                    count, squares = count + weight, squares + weight * now * now
                    nugget += weight * (now - before) * (now - after)
                for row, total in enumerate((count, squares / count, nugget / count)):
                    found[row, at, n, k] = total
    return found


@compiled(np.complex64, np.uint8, np.float32, np.complex64)
def _scaled(residual: Complexes, stage: Integers, kept: Floats, axis: Complexes) -> Complexes:
    """(series, time) residuals along and across an axis, as east + i north.

    Each part is times the (stage, series, 2) share that is `kept` of it.
    """
    flow = np.empty_like(residual)
    for n in range(len(residual)):
        for t in range(residual.shape[1]):
            along = residual[n, t].real * kept[stage[n, t], n, 0]
            across = residual[n, t].imag * kept[stage[n, t], n, 1]
            flow[n, t] = complex(along, across) * axis[n]
    return flow


@compiled(np.float32, np.int64, np.complex64, np.float32, np.complex64, np.uint8, np.uint64)
def _with_residuals(
    tide: Floats,
    series: Integers,
    axis: Complexes,
    slack: Floats,
    residual: Complexes,
    stage: Integers,
    rows: Integers,
) -> Floats:
    """The (series, time) residuals are drawn from those at the numbered `rows`."""
    times, room = tide.shape[2], len(rows) + 1
    flow, places = np.empty((len(series), 2, times), np.float32), np.empty(times, np.uint32)
    pools, drawn = np.empty(_STAGES * room, np.complex64), np.empty(times, np.complex64)
    # As whole numbers, a residual's two parts are moved in one step.
    pooled, taken, given = pools.view(np.int64), drawn.view(np.int64), residual.view(np.int64)
    # Steps of the golden ratio visit a record evenly, however many are taken.
    fractions = np.empty(times, np.float32)
    for t in range(times):
        fractions[t] = (int(t * _GOLDEN * 2**16) & 0xFFFF) / 2**16
    firsts = (room * np.arange(_STAGES)).astype(np.uint32)
    first_weak, first_along, zero = np.float32(room), np.float32(2 * room), np.float32(0)
    for at, n in enumerate(series):
        ends, own, stages = firsts.copy(), given[n], stage[n]
        for t in rows:
            end = ends[stages[t]]
            pooled[end], ends[stages[t]] = own[t], end + np.isfinite(residual[n, t].real)
        pooled[ends] = 0  # for a stage that the record never saw
        against, weak, along = (ends - firsts).astype(np.float32)
        east, north, limit, u, v = axis[n].real, axis[n].imag, slack[n], tide[n, 0], tide[n, 1]
        for t in range(times):
            speed = u[t] * east + v[t] * north
            size = along if speed > limit else weak if speed > -limit else against
            first = first_along if speed > limit else first_weak if speed > -limit else zero
            places[t] = np.int32(first + np.floor(fractions[t] * size))
        for t in range(times):
            taken[t] = pooled[places[t]]
        new_u, new_v = flow[at, 0], flow[at, 1]
        for t in range(times):
            new_u[t], new_v[t] = u[t] + drawn[t].real, v[t] + drawn[t].imag
    return flow
