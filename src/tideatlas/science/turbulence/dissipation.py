"""The rate at which turbulent energy is dissipated, in W/kg, from an inertial range."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, ratio
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.turbulence.moments import (
    BANDS,
    BANDS_PER_OCTAVE,
    TOTAL,
    Sampling,
    block_means,
    interval_of,
)

# Kolmogorov's constants: of the spectrum of a component across the flow, and of the structure
# function along a beam. That of the component along the flow is three quarters of the first.
ACROSS = 0.69
STRUCTURE = 2.1
LAGS = np.arange(1, 5)
LONGEST_SEPARATION = 10.0  # m; a wider one is seldom in the inertial range

_OCTAVES_IN_A_RANGE = (2, 3, 4)
_LARGEST_EDDY = 30.0  # m
_FLAT = 0.25  # how far the exponent may lie from -5/3, unless its error is more
_MOST_SLOPE_ERROR = 0.5
_MOST_EXCESS = 1.05  # over what the range predicts for the octave above it, chance apart
_MOST_SCATTER = 4.0  # of its bands, over the variance of chance; more is a peak, as from waves
_NOISE_ERROR = 4.0  # the relative error of a noise variance, times the root of its samples


class DissipationStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    COMPUTED = 1
    NO_INERTIAL_RANGE = 2
    TOO_SLOW = 3
    GAPS = 4
    NOT_APPLICABLE = 5


class Dissipation(NamedTuple):
    """`rate` and the half-width of its 95% interval are NaN unless `status` is COMPUTED."""

    rate: Floats
    ci: Floats
    status: Integers

    def refused(self, where: np.ndarray | bool, status: DissipationStatus) -> "Dissipation":
        rate, ci = (np.where(where, np.nan, each) for each in self[:2])
        return Dissipation(rate, ci, np.where(where, status, self.status))


class Spectrum(NamedTuple):
    """(..., band) variances with the noise removed, and that noise, from `samples` samples.

    `constant` is Kolmogorov's for the component, and `resolution` the sampled volume's length.
    """

    signal: Floats
    noise: Floats
    samples: Floats
    constant: Floats
    resolution: Floats


def constant_along(cosine: Floats) -> Floats:
    """For a component at an angle to the flow that has this cosine."""
    return ACROSS * (1 - cosine**2 / 4)


class _Range(NamedTuple):
    """S f^(5/3) over some bands: its level with the relative error, and its slope against ln f."""

    level: Floats
    error: Floats
    slope: Floats
    slope_error: Floats
    sound: Booleans


def from_spectrum(
    spectrum: Spectrum, speed: Floats, sampling: Sampling, fixed: tuple[float, float] | None
) -> tuple[Dissipation, Floats, Floats]:
    """By S = α ε^(2/3) (U / 2π)^(2/3) f^(-5/3), with the lowest and highest frequency used.

    The range is that in which S f^(5/3) is most surely flat, or the bands whose centres lie within
    `fixed`.
    """
    edges, best = sampling.edges, np.full(speed.shape, np.inf)
    level, error, low, high = np.full((4, *speed.shape), np.nan)
    for bands in _candidates(edges, speed, fixed):
        fit = _fit_range(spectrum, sampling, bands)
        lowest, highest = edges[bands.start], edges[bands.stop]
        sound = fit.sound & (np.abs(fit.slope) <= np.maximum(_FLAT, 2 * fit.slope_error))
        if not fixed:
            sound &= (lowest * _LARGEST_EDDY >= speed) & (highest * spectrum.resolution <= speed)
            sound &= fit.slope_error <= _MOST_SLOPE_ERROR
            sound &= _falls_on(spectrum, sampling, bands.stop, fit.level)
        score = np.where(sound, fit.slope**2 + (3 * fit.slope_error) ** 2, np.inf)
        better, best = score < best, np.fmin(score, best)
        level[better], error[better] = fit.level[better], fit.error[better]
        low[better], high[better] = lowest, highest
    rate = ratio(2 * np.pi * (level / spectrum.constant) ** 1.5, speed)
    return rated(rate, 1.5 * Z_95 * error * rate), low, high


def _candidates(edges: Floats, speed: Floats, fixed: tuple[float, float] | None) -> list[slice]:
    """The last octave is left to tell the noise, and may hold aliases."""
    if fixed:
        first, last = np.searchsorted(np.sqrt(edges[1:] * edges[:-1]), fixed).tolist()
        return [slice(first, last)] * (last - first > 1)
    slowest = int(np.searchsorted(edges, np.fmin.reduce(speed, axis=None) / _LARGEST_EDDY))
    return [
        slice(first, first + width)
        for width in BANDS_PER_OCTAVE * np.array(_OCTAVES_IN_A_RANGE)
        for first in range(slowest, len(edges) - BANDS_PER_OCTAVE - width)
    ]


def _fit_range(spectrum: Spectrum, sampling: Sampling, bands: slice) -> _Range:
    """Each band counts by its precision. It is sound if above the noise, and with no peak."""
    compensated, noise = (each[..., bands] / sampling.inertial[bands] for each in spectrum[:2])
    # A band's variance has one degree of freedom for each cosine in it.
    freedom = sampling.white[BANDS][bands] * spectrum.samples[..., None]
    weight = freedom
    for _ in range(2):
        level = ratio((weight * compensated).sum(axis=-1), weight.sum(axis=-1))
        level = np.where(level > 0, level, np.nan)
        noise_share = noise.clip(min=0) / level[..., None]
        weight = freedom / (2 * (1 + noise_share) ** 2)
    total, departure = weight.sum(axis=-1), compensated / level[..., None] - 1
    spread = np.log(sampling.edges[bands])
    spread = spread - ((weight * spread).sum(axis=-1) / total)[..., None]
    leverage = (weight * spread**2).sum(axis=-1)
    from_noise = _NOISE_ERROR * (weight * noise_share).sum(axis=-1) / total
    scatter = (weight * departure**2).mean(axis=-1)
    return _Range(
        level,
        np.sqrt(1 / total + ratio(from_noise**2, spectrum.samples)),
        (weight * spread * departure).sum(axis=-1) / leverage,
        leverage**-0.5,
        (noise_share[..., -1] <= 1) & (scatter <= _MOST_SCATTER),
    )


def _falls_on(spectrum: Spectrum, sampling: Sampling, first: int, level: Floats) -> Booleans:
    """A shallower spectrum can pass for a while, with its excess taken for noise."""
    octave = slice(first, first + BANDS_PER_OCTAVE)
    signal, noise = (each[..., octave].sum(axis=-1) for each in spectrum[:2])
    chance = 2 * np.sqrt(ratio(np.array(2), sampling.white[BANDS][octave].sum() * spectrum.samples))
    return signal + noise <= (_MOST_EXCESS + chance) * (
        level * sampling.inertial[octave].sum() + noise
    )


def structure_functions(along_beam: Floats) -> Floats:
    """From (burst, cell, beam, time) fluctuations: mean squared differences over each of `LAGS`
    cells, centred on each cell, as (burst, cell, beam, lag, slot).
    """
    cells, found = along_beam.shape[1], []
    for lag in LAGS:
        pairs = block_means(np.square(along_beam[:, lag:] - along_beam[:, : max(cells - lag, 0)]))
        if lag % 2:
            pairs = (pairs[:, 1:] + pairs[:, :-1]) / 2
        centred = np.full((len(pairs), cells, *pairs.shape[2:]), np.nan)
        centred[:, (lag + 1) // 2 :][:, : pairs.shape[1]] = pairs
        found.append(centred)
    return np.stack(found, axis=-2)


def from_structure(functions: Floats, step: Floats) -> Dissipation:
    """By D = N + C ε^(2/3) r^(2/3) + B r², from (..., beam, lag, slot) and (..., beam) spacings.

    N takes up the noise, and the eddies that a cell averages away. B takes up waves, and the end of
    the inertial range at large eddies. The beams are averaged. D must surely rise, and the last
    term must not outweigh the middle one.
    """
    scaled = (functions / step[..., None, None] ** (2 / 3)).mean(axis=-3)
    terms = np.c_[LAGS ** (2 / 3), LAGS**2, LAGS**0]
    slope, bend = np.einsum("tl,...ls->t...s", np.linalg.pinv(terms)[:2], scaled)
    # The tests rest on a fit without B, which is far surer, lest they pass only lucky highs.
    rough = np.einsum("l,...ls->...s", np.linalg.pinv(terms[:, ::2])[0], scaled)
    sound = rough[..., TOTAL] > np.maximum(2 * interval_of(rough), interval_of(slope))
    sound &= np.abs(bend[..., TOTAL]) * terms[-1, 1] < slope[..., TOTAL] * terms[-1, 0]
    level = np.where(sound, slope[..., TOTAL], np.nan)
    rate = (level / STRUCTURE) ** 1.5
    found = rated(rate, 1.5 * rate * interval_of(slope) / level)
    return found.refused(np.isnan(slope[..., TOTAL]), DissipationStatus.NOT_APPLICABLE)


def rated(rate: Floats, ci: Floats) -> Dissipation:
    status = np.where(
        np.isnan(rate), DissipationStatus.NO_INERTIAL_RANGE, DissipationStatus.COMPUTED
    )
    return Dissipation(rate, ci, status)
