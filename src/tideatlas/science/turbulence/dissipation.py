"""The rate at which turbulent energy is dissipated, in W/kg, from an inertial range."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, ratio
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.turbulence.moments import BANDS, BANDS_PER_OCTAVE, Sampling

# Kolmogorov's constants: of the spectrum of a component across the flow, and of the structure
# function along a beam. That of the component along the flow is three quarters of the first.
ACROSS = 0.69
STRUCTURE = 2.1

_OCTAVES_IN_A_RANGE = (2, 3, 4)
_LARGEST_EDDY = 30.0  # m
_SMALL_EDDY = 6.0  # m; the few bands below a peak are no range, unless they reach this
_FLAT = 0.25  # how far the exponent may lie from -5/3, unless its error is more
_MOST_SLOPE_ERROR = 0.5
_MOST_ERROR = 0.35  # of the level
_LEAST_KNEE = 0.6
_KNEE_DOUBT = 2.0  # over what the knee takes from a band; as neighbours share it, it is over 1
_FAULT_OF_FORM = 0.04  # of the level; a real spectrum only nears the inertial range's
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
    WAVES_OR_MOTION = 6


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

    `kept` is the share of an inertial range that the range cells leave, and `knee` that which the
    largest eddies do. The bands of waves or motion are `hidden`. `constant` is Kolmogorov's for
    the component, and `resolution` the sampled volume's length.
    """

    signal: Floats
    noise: Floats
    kept: Floats
    knee: Floats
    hidden: Booleans
    samples: Floats
    constant: Floats
    resolution: Floats


def constant_along(cosine: Floats) -> Floats:
    """For a component at an angle to the flow that has this cosine."""
    return ACROSS * (1 - cosine**2 / 4)


class _Compensated(NamedTuple):
    """(..., band) variances over the `shape` of an inertial range, with their degrees of freedom,
    and the relative `doubt` of that shape.
    """

    signal: Floats
    noise: Floats
    freedom: Floats
    shape: Floats
    doubt: Floats

    def of(self, bands: slice) -> "_Compensated":
        return _Compensated._make(each[..., bands] for each in self)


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
    shape = sampling.inertial * spectrum.kept * (1 if fixed else spectrum.knee)
    # A band's variance has one degree of freedom for each cosine in it.
    freedom = sampling.white[BANDS] * spectrum.samples[..., None] * ~spectrum.hidden
    doubt = _KNEE_DOUBT * (1 - spectrum.knee) * (not fixed)
    bands = _Compensated(spectrum.signal / shape, spectrum.noise / shape, freedom, shape, doubt)
    edges, best = sampling.edges, np.full(speed.shape, np.inf)
    has_peak = spectrum.hidden.any(axis=-1)
    level, error, low, high = np.full((4, *speed.shape), np.nan)
    for within in _candidates(edges, speed, fixed):
        fit = _fit_range(bands.of(within), edges[within], spectrum.samples)
        clear = ~spectrum.hidden[..., within]
        first = within.start + clear.argmax(axis=-1)
        lowest, highest = edges[first], edges[within.stop - clear[..., ::-1].argmax(axis=-1)]
        sound = fit.sound & (np.abs(fit.slope) <= np.maximum(_FLAT, 2 * fit.slope_error))
        score = fit.slope**2 + (3 * fit.slope_error) ** 2
        if not fixed:
            knee = np.take_along_axis(spectrum.knee, first[..., None], axis=-1)[..., 0]
            sound &= (lowest * _LARGEST_EDDY >= speed) & (highest * spectrum.resolution <= speed)
            sound &= (fit.slope_error <= _MOST_SLOPE_ERROR) | (
                clear.sum(axis=-1) < len(edges[within])
            )
            sound &= ~has_peak | (highest * _SMALL_EDDY >= speed)
            sound &= (knee >= _LEAST_KNEE) & (fit.error <= _MOST_ERROR)
            octave = bands.of(slice(within.stop, within.stop + BANDS_PER_OCTAVE))
            sound &= _falls_on(octave, fit.level)
        score = np.where(sound, score, np.inf)
        better, best = score < best, np.fmin(score, best)
        level[better], error[better] = fit.level[better], fit.error[better]
        low[better], high[better] = lowest[better], highest[better]
    rate = ratio(2 * np.pi * (level / spectrum.constant) ** 1.5, speed)
    found = rated(rate, 1.5 * Z_95 * np.hypot(error, _FAULT_OF_FORM) * rate)
    covered = np.isnan(rate) & has_peak
    return found.refused(covered, DissipationStatus.WAVES_OR_MOTION), low, high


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


def _fit_range(bands: _Compensated, hertz: Floats, samples: Floats) -> _Range:
    """Each band counts by its precision. It is sound if above the noise, and with no peak."""
    weight, noise = bands.freedom, bands.noise.clip(min=0)
    for _ in range(2):
        level = ratio(np.vecdot(weight, bands.signal), weight.sum(axis=-1))
        level = np.where(level > 0, level, np.nan)
        noise_share = noise / level[..., None]
        weight = bands.freedom / (2 * (1 + noise_share) ** 2)
    total, departure = weight.sum(axis=-1), bands.signal / level[..., None] - 1
    spread = np.log(hertz) - (weight @ np.log(hertz) / total)[..., None]
    leverage, clear = np.vecdot(weight, spread**2) + 1e-9, np.count_nonzero(bands.freedom, axis=-1)
    surer = weight / (1 + weight * bands.doubt**2)  # for the level, small eddies count more
    from_noise = _NOISE_ERROR * np.vecdot(surer, noise_share) / surer.sum(axis=-1)
    scatter = ratio(np.vecdot(weight, departure**2), clear)
    return _Range(
        level * (1 + np.vecdot(surer, departure) / surer.sum(axis=-1)),
        np.sqrt(1 / surer.sum(axis=-1) + ratio(from_noise**2, samples)),
        np.vecdot(weight * spread, departure) / leverage,
        leverage**-0.5,
        (noise_share[..., -1] <= 1) & (scatter <= _MOST_SCATTER) & (clear >= min(3, len(hertz))),
    )


def _falls_on(octave: _Compensated, level: Floats) -> Booleans:
    """A shallower spectrum can pass for a while, with its excess taken for noise."""
    shape = octave.shape * (octave.freedom > 0)
    signal, noise = np.vecdot(octave.signal, shape), np.vecdot(octave.noise, shape)
    chance = 2 * np.sqrt(2 / octave.freedom.sum(axis=-1).clip(min=1e-9))
    return signal + noise <= (_MOST_EXCESS + chance) * (level * shape.sum(axis=-1) + noise)


def rated(rate: Floats, ci: Floats) -> Dissipation:
    status = np.where(
        np.isnan(rate), DissipationStatus.NO_INERTIAL_RANGE, DissipationStatus.COMPUTED
    )
    return Dissipation(rate, ci, status)
