"""The sizes of eddies, from (..., band) variances of the flow along its own axis.

A frequency f is an eddy of length U / f, carried past unchanged (Taylor's hypothesis).
"""

import numpy as np
import scipy

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.turbulence.moments import BANDS_PER_OCTAVE

LENGTHS = 2.0 ** np.arange(-2, 11)  # m; the centres of octaves, whose outermost are open-ended
_LAGS = 120


def variance_by_length(bands: Floats, edges: Floats, speed: Floats) -> Floats:
    """As (..., length), for `LENGTHS`. These sum to the whole."""
    bounds = np.r_[0, LENGTHS[:-1] * np.sqrt(2), np.inf]
    return variance_between(
        bands, edges, ratio(speed[..., None], bounds.clip(1e-9, 1e9))[..., ::-1]
    )[..., ::-1]


def variance_between(bands: Floats, edges: Floats, frequencies: Floats) -> Floats:
    """Between each of some ascending (..., n) frequencies and the next."""
    below = np.concatenate([np.zeros((*bands.shape[:-1], 1)), np.cumsum(bands, axis=-1)], axis=-1)
    place = np.interp(
        np.log(np.nan_to_num(frequencies).clip(min=1e-30)), np.log(edges), np.arange(len(edges))
    )
    place = np.broadcast_to(place, (*bands.shape[:-1], frequencies.shape[-1]))
    band = place.astype(int).clip(max=len(edges) - 2)
    within = (place - band) * np.take_along_axis(bands, band, axis=-1)
    return (
        np.diff(np.take_along_axis(below, band, axis=-1) + within, axis=-1)
        + 0 * frequencies[..., 1:]
    )


def peak_length(bands: Floats, edges: Floats, speed: Floats) -> Floats:
    """Of the octave that holds the most variance."""
    octaves = scipy.ndimage.uniform_filter1d(
        np.nan_to_num(bands), BANDS_PER_OCTAVE, axis=-1, mode="constant"
    )
    centres = np.sqrt(edges[1:] * edges[:-1])
    return np.where(bands.sum(axis=-1) > 0, speed / centres[octaves.argmax(axis=-1)], np.nan)


def integral_length(bands: Floats, edges: Floats, speed: Floats, seconds: float) -> Floats:
    """U times the autocorrelation's integral up to its first zero, within half of `seconds`."""
    lags = seconds / 2 * np.linspace(0, 1, _LAGS + 1)[1:, None] ** 2
    widths = 2 * np.pi * np.diff(edges)
    covariance = bands @ (np.diff(np.sin(2 * np.pi * edges * lags)) / (widths * lags)).T
    integral = bands @ (np.diff(scipy.special.sici(2 * np.pi * edges * lags)[0]) / widths).T
    crossed, variance = covariance <= 0, bands.sum(axis=-1)
    area = np.take_along_axis(integral, crossed.argmax(axis=-1)[..., None], axis=-1)[..., 0]
    sound = crossed.any(axis=-1) & (variance > 0) & (area > 0)
    return np.where(sound, speed * ratio(area, variance), np.nan)
