"""The rate at which turbulent energy is dissipated, in W/kg, from an inertial range."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tideatlas.science.arrays import Floats, Integers, ratio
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
_STRUCTURE = 2.1
LAGS = np.arange(1, 5)

_BANDS_IN_A_RANGE = 6  # two octaves
_FLAT = 1 / 3  # the most that the exponent may depart from -5/3, or its error be
_NOISE_ERROR = 4.0  # the relative error of a noise variance, times the root of its samples
_MOST_EXCESS = 1.25  # over what the range predicts for the octave above it
_MOST_SCATTER = (
    4.0  # of its bands, in variance, over what chance gives; more is a peak, as from waves
)
_LARGEST_EDDY = 30.0  # m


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


def from_spectrum(
    spectrum: Spectrum, speed: Floats, sampling: Sampling, fixed: tuple[float, float] | None
) -> tuple[Dissipation, Floats, Floats]:
    """By S = α ε^(2/3) (U / 2π)^(2/3) f^(-5/3), with the lowest and highest frequency used.

    The range is the two octaves in which S f^(5/3) is most surely flat, or the bands whose centres
    lie within `fixed`. It must be flat, and above the noise.
    """
    edges = sampling.edges
    centres, width, first = np.sqrt(edges[1:] * edges[:-1]), _BANDS_IN_A_RANGE, 0
    if fixed:
        inside = np.flatnonzero((centres >= fixed[0]) & (centres <= fixed[1]))
        first, width = (inside[0], len(inside)) if len(inside) > 1 else (0, 0)
    if not 0 < width <= len(centres):
        nothing = np.full(speed.shape, np.nan)
        return _result(nothing, nothing), nothing, nothing

    def ranges(bands: Floats) -> Floats:
        every = sliding_window_view(bands, width, axis=-1)
        return every[..., first : first + 1, :] if fixed else every

    in_ranges = spectrum._replace(signal=ranges(spectrum.signal), noise=ranges(spectrum.noise))
    level, slope, error, slope_error, plain = _fit_ranges(
        in_ranges, ranges(sampling.inertial), ranges(sampling.white[BANDS]), ranges(centres)
    )
    low, high = ranges(edges[:-1])[:, 0], ranges(edges[1:])[:, -1]
    sound = plain & (np.abs(slope) <= np.maximum(_FLAT, 2 * slope_error))
    if not fixed:
        # A shallower spectrum can pass for a while, with its excess taken for noise.
        signal, noise, due = (
            _next_octave(each)[..., width - 1 :] for each in (*spectrum[:2], sampling.inertial)
        )
        sound &= signal + noise <= _MOST_EXCESS * (level * due + noise)
        sound &= np.abs(slope) <= _FLAT
        sound &= (slope_error <= _FLAT) & (low * _LARGEST_EDDY >= speed[..., None])
        sound &= high * spectrum.resolution[..., None] <= speed[..., None]
    best = np.where(sound, slope**2 + 9 * slope_error**2, np.inf).argmin(axis=-1)

    def chosen(values: Floats) -> Floats:
        picked = np.take_along_axis(values + np.zeros(sound.shape), best[..., None], axis=-1)
        return np.where(sound.any(axis=-1), picked[..., 0], np.nan)

    rate = ratio(2 * np.pi * (chosen(level) / spectrum.constant) ** 1.5, speed)
    return _result(rate, 1.5 * Z_95 * chosen(error) * rate), chosen(low), chosen(high)


def _next_octave(bands: Floats) -> Floats:
    """For each band, the sum of those in the octave above it."""
    padded = np.pad(bands[..., 1:], [(0, 0)] * (bands.ndim - 1) + [(0, BANDS_PER_OCTAVE)])
    return sliding_window_view(padded, BANDS_PER_OCTAVE, axis=-1).sum(axis=-1)


def _fit_ranges(
    spectrum: Spectrum, inertial: Floats, widths: Floats, centres: Floats
) -> tuple[Floats, Floats, Floats, Floats, np.ndarray]:
    """Over each (..., range, band): the compensated level, its slope against ln f, the relative
    error of each, and whether it stands above the noise throughout and has no peak.
    `widths` are shares of the Nyquist frequency.
    """
    signal, noise, samples = spectrum[:3]
    compensated, share = signal / inertial, widths / widths.sum(axis=-1, keepdims=True)
    level = (share * compensated).sum(axis=-1)
    level = np.where(level > 0, level, np.nan)
    spread = np.log(centres) - (share * np.log(centres)).sum(axis=-1, keepdims=True)
    lever = share * spread / (share * spread**2).sum(axis=-1, keepdims=True)
    noise_share = noise / inertial / level[..., None]
    # A band's variance has one degree of freedom for each cosine in it.
    variance = ratio(2 * (1 + noise_share) ** 2, widths * samples[..., None, None])
    error, slope_error = (np.sqrt((each**2 * variance).sum(axis=-1)) for each in (share, lever))
    error = np.hypot(
        error, ratio(_NOISE_ERROR * (share * noise_share).sum(axis=-1), np.sqrt(samples)[..., None])
    )
    slope = (lever * compensated).sum(axis=-1) / level
    scatter = ((compensated / level[..., None] - 1) ** 2 / variance).mean(axis=-1)
    return (
        level,
        slope,
        error,
        slope_error,
        (noise_share[..., -1] <= 1) & (scatter <= _MOST_SCATTER),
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
    the inertial range at large eddies. The beams are averaged. The middle term must be surely
    positive, and the last must not outweigh it.
    """
    scaled = (functions / step[..., None, None] ** (2 / 3)).mean(axis=-3)
    terms = np.c_[LAGS ** (2 / 3), LAGS**2, LAGS**0]
    slope, bend = np.einsum("tl,...ls->t...s", np.linalg.pinv(terms)[:2], scaled)
    sound = slope[..., TOTAL] > interval_of(slope)
    sound &= np.abs(bend[..., TOTAL]) * terms[-1, 1] <= slope[..., TOTAL] * terms[-1, 0]
    level = np.where(sound, slope[..., TOTAL], np.nan)
    rate = (level / _STRUCTURE) ** 1.5
    found = _result(rate, 1.5 * rate * interval_of(slope) / level)
    return found.refused(np.isnan(slope[..., TOTAL]), DissipationStatus.NOT_APPLICABLE)


def _result(rate: Floats, ci: Floats) -> Dissipation:
    status = np.where(
        np.isnan(rate), DissipationStatus.NO_INERTIAL_RANGE, DissipationStatus.COMPUTED
    )
    return Dissipation(rate, ci, status)
