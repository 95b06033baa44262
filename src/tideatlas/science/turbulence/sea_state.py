"""The height and period of the waves in a burst, by linear theory.

A current lengthens the waves that run with it, so that they reach deeper. How much is found from
how they fade between the layers and the pressure sensor.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.surface_waves import head_variance, orbit_variances, wavenumber
from tideatlas.science.turbulence.layers import Layers
from tideatlas.science.turbulence.moments import BANDS_PER_OCTAVE
from tideatlas.science.turbulence.peaks import WAVE_HERTZ, Peaks

_ANGLES = np.radians(np.arange(10, 180, 20))  # between the waves and the current
_SPREAD = np.radians(25)  # of the waves' directions, as a standard deviation
_SCATTER = 0.12  # of a burst's height about the sea's, by chance and for the width of the bands
_DISAGREEMENT = 0.15  # between two sensors of the same waves, as a share of their variance
_FAINTEST = 0.01  # of the surface's variance; a fainter signal is not scaled up
_CLEAR = 2.0  # standard errors, for a band's variance to count
_TAIL = 2 ** (-4 / BANDS_PER_OCTAVE)  # from band to band, for a spectrum that falls as f^-5
_MOST_IN_THE_TAIL = 0.25
_MOST_DOUBT = 0.2  # of the height, from not knowing the waves' direction


class SeaState(NamedTuple):
    """Each burst's significant `height` in metres, with its 95% half-width, and its peak `period`
    in seconds at a fixed point.
    """

    height: Floats
    height_ci: Floats
    period: Floats


def sea_state(
    layers: Layers, peaks: Peaks, heights: Floats, base: Floats, depth: Floats
) -> SeaState:
    """`heights` are above the instrument. That is `base` above the bed, in each burst's `depth`.

    The height is NaN if the peak fades out before it reaches any sensor.
    """
    spectra = layers.spectra
    bands = (spectra.hertz >= WAVE_HERTZ[0]) & (spectra.hertz <= WAVE_HERTZ[1])
    hertz, found = spectra.hertz[bands], np.any(peaks.waves[..., bands], axis=1)[:, None]
    excess = np.concatenate(
        [spectra.variance - peaks.background.whole, peaks.head[:, None]], axis=1
    )
    error = np.concatenate([peaks.background.whole * spectra.error, peaks.head_error[:, None]], 1)
    excess, error = np.nan_to_num(excess[:, None, :, bands]), error[:, None, :, bands]
    weight = np.nan_to_num(1 / (error**2 + (_DISAGREEMENT * excess) ** 2)) * found[:, None]
    weight[:, :, :-1] *= np.isfinite(spectra.speed)[:, None, :, None]

    following = np.fmax.reduce(spectra.speed, axis=1)[:, None] * np.cos(_ANGLES)
    k, depth = wavenumber(hertz, depth[:, None], following)[:, :, None], depth[:, None, None, None]
    base, upright = base[:, None, None, None], layers.upright[:, None, None, None]
    level, vertical = orbit_variances(k, depth, base + heights[:, None])
    response = np.nan_to_num(layers.weights)[:, None] @ (
        upright * vertical + (1 - upright) / 2 * level
    )
    response = np.concatenate([response, head_variance(k, depth, base)], axis=2)
    spreading = np.exp(-(((_ANGLES[:, None] - _ANGLES) / _SPREAD) ** 2) / 2)
    spreading /= spreading.sum(axis=1, keepdims=True)
    response = np.einsum("ma,balf->bmlf", spreading, np.nan_to_num(response))
    strength = np.maximum(
        response[:, :, :-1].max(axis=2) / (2 * np.pi * hertz) ** 2, response[:, :, -1]
    )

    precision = (weight * response**2).sum(axis=2)
    surface = np.nan_to_num(ratio((weight * response * excess).sum(axis=2), precision)).clip(min=0)
    misfit = (weight * (excess - response * surface[:, :, None]) ** 2).sum(axis=(2, 3))
    chance = np.exp((misfit.min(axis=1, keepdims=True) - misfit) / 2)
    chance /= chance.sum(axis=1, keepdims=True)
    seen = (surface * np.sqrt(precision) > _CLEAR) & (strength > _FAINTEST)
    surface = surface * seen
    last = seen.shape[-1] - 1 - seen[..., ::-1].argmax(axis=-1, keepdims=True)
    tail = np.take_along_axis(surface, last, axis=-1)[..., 0] * _TAIL / (1 - _TAIL)
    whole = surface.sum(axis=-1) + tail

    height = np.vecdot(chance, 4 * np.sqrt(whole))
    doubt = np.sqrt(np.vecdot(chance, (4 * np.sqrt(whole) - height[:, None]) ** 2))
    sound = np.vecdot(chance, tail) < _MOST_IN_THE_TAIL * np.vecdot(chance, whole)
    sound &= doubt < _MOST_DOUBT * height
    density = (chance[:, None] @ surface)[:, 0] / hertz
    period = ratio((density**4).sum(axis=-1), density**4 @ hertz)
    found = height, 2 * np.hypot(doubt, _SCATTER * height), period
    return SeaState._make(np.where(sound, each, np.nan) for each in found)
