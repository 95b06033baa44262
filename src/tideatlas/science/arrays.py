"""Array types and small reductions that the methods share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]
Times = NDArray[np.datetime64]

_EPOCH = np.datetime64("1970-01-01", "ns")
_ROWS_IN_CACHE = 1024


def to_seconds(time: Times) -> Floats:
    """Seconds since 1970; NaN for NaT."""
    return (time - _EPOCH) / np.timedelta64(1, "s")


def from_seconds(seconds: Floats) -> Times:
    """The inverse of `to_seconds`, to the millisecond."""
    return _EPOCH + duration(seconds)


def duration(seconds: Floats) -> NDArray[np.timedelta64]:
    """Seconds as a time difference, to the millisecond; NaT for NaN."""
    return np.round(np.asarray(seconds, float) * 1e3).astype("timedelta64[ms]")


def ratio(
    numerator: NDArray[Any] | np.number[Any], denominator: NDArray[Any] | np.number[Any]
) -> NDArray[Any]:
    """The quotient, and NaN where the denominator is 0."""
    if np.any(is_zero := denominator == 0) or np.result_type(denominator).kind not in "fc":
        denominator = np.where(is_zero, np.nan, denominator)
    with np.errstate(invalid="ignore"):  # complex division warns of NaN
        return numerator / denominator


def finite_mean(values: NDArray[Any], axis: int) -> NDArray[Any]:
    """The mean of the finite values; NaN, with no warning, where there are none."""
    wide = np.promote_types(values.dtype, float)
    if (known := np.isfinite(values)).all():
        return ratio(values.sum(axis, wide), np.array(values.shape[axis]))
    return ratio(np.where(known, values, 0).sum(axis, wide), known.sum(axis))


def mean_square(values: NDArray[Any]) -> Floats:
    """That of the size of real or complex values, along their last axis. They have no gaps."""
    return np.vecdot(values, values).real / values.shape[-1]


def variance(values: NDArray[Any]) -> Floats:
    """As `np.var` along the last axis, but several times quicker."""
    return mean_square(values - values.mean(axis=-1, keepdims=True))


def unwrapped(values: Floats, period: float) -> Floats:
    """As `np.unwrap`, which is slow, for values with no gaps."""
    return values - period * np.cumsum(np.rint(np.diff(values, prepend=values[:1]) / period))


def run_starts(labels: NDArray[Any]) -> Integers:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.r_[len(labels) > 0, labels[1:] != labels[:-1]])


def evenly_among(count: int, most: int) -> Integers:
    """At `most` so many of the numbers below `count`, in order and spread evenly through them."""
    if count <= most:
        return np.arange(count)
    # Exactly even steps could fall in step with a tide, so each is shifted by another fraction.
    steps = np.arange(most)
    return np.unique(((steps + steps**2 * (np.sqrt(5) - 1) / 2 % 1) * count / most).astype(int))


def as_flow(u: Floats, v: Floats) -> Complexes:
    """East + i north, in their own precision."""
    flow = np.empty(u.shape, np.result_type(u, v, np.complex64))
    flow.real, flow.imag = u, v
    return flow


def components(flow: Complexes) -> Floats:
    """A view of a flow, with east and north on a new last axis."""
    return flow[..., None].view(flow.real.dtype)


def from_components(velocity: Floats) -> Complexes:
    """The inverse of `components`."""
    paired = velocity if velocity.strides[-1] == velocity.itemsize else velocity.copy()
    return paired.view(np.result_type(velocity, np.complex64))[..., 0]


def by_series(values: NDArray[Any]) -> NDArray[Any]:
    """(time, series) values as (series, time), with each series in one piece of memory.

    Loops over time are quickest so. Values that lie so already, as predictions do, are not copied.
    """
    if values.T.flags.c_contiguous:
        return values.T
    turned = np.empty(values.shape[::-1], values.dtype)
    for first in range(0, len(values), _ROWS_IN_CACHE):
        turned[:, first : first + _ROWS_IN_CACHE] = values[first : first + _ROWS_IN_CACHE].T
    return turned


def first_of_each(time: Times) -> Integers:
    """Indices that put times in order and drop repeats."""
    return np.unique(time, return_index=True)[1]


def merge_times(time: Times, u: Floats, v: Floats) -> tuple[Times, Floats, Floats]:
    """(time, level) rows in order, with those of one time as one row that has all their levels."""
    order = np.argsort(time, kind="stable")
    starts = run_starts(time[order])
    if len(starts) == len(time):
        return time[order], u[order], v[order]
    merged = np.full((len(starts), u.shape[1]), np.nan, np.result_type(u, np.complex64))
    flow, row = (
        (u + 1j * v)[order],
        np.repeat(np.arange(len(starts)), np.diff(np.r_[starts, len(time)])),
    )
    source, level = np.nonzero(np.isfinite(flow))
    merged[row[source], level] = flow[source, level]
    return time[order][starts], merged.real, np.where(np.isnan(merged), np.nan, merged.imag)


def without_strays(time: Times, counts: Integers | None = None) -> Booleans:
    """False for the few sorted times that lie months from the rest, as a reset clock's do.

    Each time stands for `counts` records, or for one.
    """
    cluster = np.cumsum(np.diff(time, prepend=time[:1]) > np.timedelta64(90, "D"))
    size = np.bincount(cluster, counts)
    return size[cluster] >= 0.002 * size.sum()


def typical_interval(time: Times) -> float:
    """The median step between distinct times, in seconds; infinite for a single time."""
    steps = np.diff(np.sort(time, kind="stable")) / np.timedelta64(1, "s")
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf


def interpolate_short_gaps(at: Floats, known_at: Floats, known: Floats, max_gap: float) -> Floats:
    """Linear interpolation between sorted points; NaN beyond them and in gaps over `max_gap`."""
    if not len(known_at):
        return np.full(len(at), np.nan)
    before = np.searchsorted(known_at, at, side="right") - 1
    after = np.searchsorted(known_at, at, side="left")
    gap = known_at[after.clip(max=len(known_at) - 1)] - known_at[before.clip(min=0)]
    between = np.interp(at, known_at, known, left=np.nan, right=np.nan)
    return np.where(gap <= max_gap, between, np.nan)
