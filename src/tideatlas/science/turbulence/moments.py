"""Variances and covariances of a burst: in all, by block of time, and by band of frequency.

They lie side by side on a last axis of *slots*. Most later steps are linear, so one pass gives a
statistic, its spread between blocks and its spectrum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Floats, Integers, finite_mean, ratio, run_starts
from tideatlas.science.compiled import compiled
from tideatlas.science.turbulence.gaps import fill_gaps, find_gaps

BANDS_PER_OCTAVE = 3
_BLOCKS = 10
TOTAL, BLOCKS, BANDS = 0, slice(1, 1 + _BLOCKS), slice(1 + _BLOCKS, None)
_SHORTEST_SPECTRUM = 1 / 3  # of the burst


def band_edges(burst_seconds: float, interval: float) -> Floats:
    """In Hz, from below a burst's slowest motion to about the Nyquist frequency."""
    lowest = np.floor(BANDS_PER_OCTAVE * np.log2(0.24 / burst_seconds))
    highest = round(BANDS_PER_OCTAVE * np.log2(0.5 / interval))
    return 2 ** (np.arange(lowest, highest + 1) / BANDS_PER_OCTAVE)


@dataclass(frozen=True)
class Sampling:
    """Bursts of `burst_seconds` at most, in which gaps of `longest_gap` samples may be bridged."""

    interval: float
    burst_seconds: float
    longest_gap: int

    @cached_property
    def edges(self) -> Floats:
        return np.r_[band_edges(self.burst_seconds, self.interval)[:-1], 0.5 / self.interval]

    @cached_property
    def white(self) -> Floats:
        """The slots of white noise of unit variance."""
        return np.r_[np.ones(1 + _BLOCKS), np.diff(self.edges) * 2 * self.interval]

    @cached_property
    def inertial(self) -> Floats:
        """The integral of f^(-5/3) over each band."""
        return -1.5 * np.diff(self.edges ** (-2 / 3))

    @cached_property
    def centres(self) -> Floats:
        """Of the bands, in Hz."""
        return np.sqrt(self.edges[1:] * self.edges[:-1])


def block_means(values: Floats) -> Floats:
    """The mean of (..., time) values, then those of the blocks. An empty block takes the mean."""
    rows = values.reshape(-1, values.shape[-1])
    means = means_of_blocks(*_block_sums(rows, block_edges(values.shape[-1])))
    return means.reshape(*values.shape[:-1], 1 + _BLOCKS)


def block_edges(length: int) -> Integers:
    return np.arange(_BLOCKS + 1) * length // _BLOCKS


@compiled(np.float32, np.int64)
def _block_sums(values: Floats, edges: Integers) -> tuple[Floats, Floats]:
    """Of (series, time) values between each two edges: the sum of those measured, and how many."""
    shape = len(values), len(edges) - 1
    sums, counts = np.empty(shape), np.empty(shape)
    for series in range(len(values)):
        for block in range(len(edges) - 1):
            part, total, count = values[series, edges[block] : edges[block + 1]], 0.0, 0
            for n in range(len(part)):
                total += 0.0 if np.isnan(part[n]) else part[n]
                count += not np.isnan(part[n])
            sums[series, block], counts[series, block] = total, count
    return sums, counts


def means_of_blocks(sums: Floats, counts: Floats) -> Floats:
    """As `block_means`, from each block's sum and count."""
    total = ratio(sums.sum(axis=-1, keepdims=True), counts.sum(axis=-1, keepdims=True))
    return np.concatenate([total, np.where(counts > 0, ratio(sums, counts), total)], axis=-1)


def interval_of(slots: Floats) -> Floats:
    """The half-width of the 95% interval of the total, from the spread of the blocks."""
    return (
        scipy.special.stdtrit(_BLOCKS - 1, 0.975)
        * slots[..., BLOCKS].std(axis=-1, ddof=1)
        / np.sqrt(_BLOCKS)
    )


def fluctuations(values: Floats, mean: Floats, detrend: bool) -> Floats:
    """(..., time) values less their `mean`, or less their straight line."""
    values = values - mean[..., None].astype(values.dtype)
    if detrend:
        time = 0 * values + np.arange(values.shape[-1], dtype=values.dtype)
        time -= finite_mean(time, axis=-1)[..., None].astype(values.dtype)
        slope = ratio(finite_mean(time * values, axis=-1), finite_mean(time * time, axis=-1))
        values = values - slope[..., None].astype(values.dtype) * time
    return values


def cosines_of(values: Floats) -> Floats:
    """The cosine transform along the last axis, with every gap bridged.

    It keeps the variance exactly, and leaks little without a taper.
    """
    return scipy.fft.dct(fill_gaps(values), norm="ortho", overwrite_x=True)


def second_moments(values: Floats, cosines: Floats, sampling: Sampling) -> Floats:
    """Of (..., component, time) fluctuations whose components share their gaps, and their
    `cosines_of`, as (..., component, component, slot).

    Totals and blocks use only measured samples. The bands use the longest stretch with no gap that
    is too long to bridge; they are NaN if that is under a third of the burst.
    """
    *leading, components, length = values.shape
    values = values.reshape(-1, components, length)
    pairs = np.triu_indices(components)
    moments = np.full((len(values), len(pairs[0]), len(sampling.white)), np.nan)
    edges = block_edges(length)
    counts = _block_sums(values[:, 0], edges)[1][:, None]
    moments[..., : BANDS.start] = means_of_blocks(
        _product_sums(values, *pairs, edges.astype(float)), counts
    )

    moments[..., BANDS] = _by_band(cosines.reshape(values.shape), sampling)
    gaps = find_gaps(values[:, 0])
    broken = np.unique(gaps.first[gaps.size > min(sampling.longest_gap, length - 1)] // length)
    moments[broken, :, BANDS] = np.nan
    for series in broken[np.isfinite(moments[broken, 0, TOTAL])]:
        bridged = fill_gaps(values[series], sampling.longest_gap)
        stretch = bridged[None, :, _longest_run(np.isfinite(bridged[0]))]
        if stretch.shape[-1] >= _SHORTEST_SPECTRUM * length:
            moments[series, :, BANDS] = _by_band(cosines_of(stretch), sampling)

    return moments[:, _square(components)].reshape(*leading, components, components, -1)


def interleaved_sums(cosines: Floats, weights: Floats, sampling: Sampling) -> Floats:
    """Independent estimates of a sum of the bands of `second_moments` by (..., band) `weights`, as
    (..., component, component, block). Each is from every tenth cosine.
    """
    *leading, components, length = cosines.shape
    cosines = cosines.reshape(-1, components, length)
    band = np.searchsorted(
        sampling.edges[1:-1], np.arange(length) / (2 * length * sampling.interval)
    )
    # To and fro, so that a falling spectrum favours no block.
    turn = (np.arange(length) - 1) % (2 * _BLOCKS)
    block, weights = np.minimum(turn, 2 * _BLOCKS - 1 - turn), weights.reshape(len(cosines), -1)
    sums = _weighted_sums(cosines, *np.triu_indices(components), weights, band, block)
    return sums[:, _square(components)].reshape(*leading, components, components, -1) / length


@compiled(np.float32, np.int64, np.int64, np.float32, np.int64, np.int64)
def _weighted_sums(
    values: Floats,
    first: Integers,
    second: Integers,
    weights: Floats,
    band: Integers,
    block: Integers,
) -> Floats:
    sums = np.zeros((len(values), len(first), _BLOCKS))
    for series in range(len(values)):
        for pair in range(len(first)):
            one, other = values[series, first[pair]], values[series, second[pair]]
            for n in range(1, len(one)):
                sums[series, pair, block[n]] += weights[series, band[n]] * one[n] * other[n]
    return _BLOCKS * sums


def _square(components: int) -> Integers:
    """The number of each two components' pair, among those of the upper triangle."""
    pairs, square = np.triu_indices(components), np.zeros((components, components), int)
    square[pairs] = square[pairs[::-1]] = np.arange(len(pairs[0]))
    return square


def bridged_noise(values: Floats, sampling: Sampling) -> tuple[Floats, Floats]:
    """For (..., time) samples: the share outside long gaps that was measured, and the slots that
    white noise of unit variance would have with those gaps.

    A bridge holds no noise of its own, and spreads that of its ends towards low frequencies.
    """
    length, (first, size) = values.shape[-1], find_gaps(values)
    series, row = values.size // length, first // length
    known, short = length - np.bincount(row, size, series), size <= sampling.longest_gap
    gaps, lag = np.zeros((series, sampling.longest_gap)), np.arange(1, sampling.longest_gap + 1)
    np.add.at(gaps, (row[short], size[short] - 1), 1)
    measured = ratio(known, (known + gaps @ lag) * (known > 0))[:, None]
    # Each sample's noise is a tent that reaches across the gaps on its two sides.
    gaps = ratio(gaps, known[:, None])
    turn = np.pi * sampling.interval * (sampling.edges[1:] + sampling.edges[:-1])
    side = (1 - lag / (lag[:, None] + 1)).clip(min=0) @ np.exp(1j * np.outer(lag, turn))
    mean, power = gaps @ side, gaps @ np.abs(side) ** 2
    white = np.tile(sampling.white, (series, 1))
    white[:, BANDS] *= measured * ((1 + 2 * mean.real) ** 2 + 2 * (power - np.abs(mean) ** 2))
    return measured.reshape(values.shape[:-1]), white.reshape(*values.shape[:-1], -1)


def _by_band(cosines: Floats, sampling: Sampling) -> Floats:
    _, components, length = cosines.shape
    # Cosine k stands for the frequencies within half a step of k. The first is the mean.
    edges = (sampling.edges * 2 * length * sampling.interval + 0.5).clip(1, length)
    return _product_sums(cosines, *np.triu_indices(components), edges) / length


@compiled(np.float32, np.int64, np.int64, np.float64)
def _product_sums(values: Floats, first: Integers, second: Integers, edges: Floats) -> Floats:
    """Of pairs of (series, component, n) values between each two edges, as (series, pair, part).

    Value n reaches from n to n + 1, so an edge inside it shares it out. NaN counts as 0.
    """
    sums = np.zeros((len(values), len(first), len(edges) - 1))
    products = np.zeros(values.shape[2] + 1, np.float32)
    for series in range(len(values)):
        for pair in range(len(first)):
            one, other = values[series, first[pair]], values[series, second[pair]]
            for n in range(len(one)):
                product = one[n] * other[n]
                products[n] = np.float32(0) if np.isnan(product) else product
            for part in range(len(edges) - 1):
                low, high = edges[part], edges[part + 1]
                start, stop = int(low), int(high)
                total = (high - stop) * products[stop] - (low - start) * products[start]
                whole = products[start:stop]
                for n in range(len(whole)):
                    total += whole[n]
                sums[series, pair, part] = total
    return sums


def _longest_run(flags: Booleans) -> slice:
    starts = run_starts(flags)
    lengths = np.diff(np.r_[starts, len(flags)]) * flags[starts]
    return slice(starts[lengths.argmax()], starts[lengths.argmax()] + lengths.max())
