"""The bands of a burst's spectra that hold waves, or a frame's motion.

Turbulence has a smooth spectrum, and these make peaks on it. A profile is judged in a few layers,
from the lowest up. Arrays are (burst, layer, band).
"""

from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Floats, ratio
from tideatlas.science.surface_waves import GRAVITY
from tideatlas.science.turbulence.background import Background, Measured, fit_background

WAVE_HERTZ = 0.04, 0.63
KEPT_FOR_NOISE = 2  # bands at the top, which are never left out

_SURE = 3.7  # standard errors
_RISE = 2.2  # the same, for a spectrum that is known to be uneven
_CHANCE = 1e-4
_SKIRT = 1.15  # a peak reaches as far as the bands are this much above the background
_FELT = 0.05  # of a band's variance; waves that would add less are left in
_GROWTH = 1.8  # from the lowest layer to the highest; waves grow more, and a frame's motion less
_STEEPEST = 0.02  # mean square slope in one band; five times a growing sea's at its peak
_SHORTEST_WAVES = 1.0  # Hz
_PASSES = 3


class Peaks(NamedTuple):
    """The bands that hold `waves` or `motion`, and the `background` of the rest.

    Peaks are `inseparable`, as (burst, layer), if they reach the highest frequencies. `head` is the
    (burst, band) variance that waves add to the pressure, in m², and `head_error` its standard
    error.
    """

    waves: Booleans
    motion: Booleans
    background: Background
    inseparable: Booleans
    head: Floats
    head_error: Floats


def find_peaks(layers: Measured, heights: Floats, pressure: Measured, depth: Floats) -> Peaks:
    """`heights` are the layers' in metres above the instrument, which lies at each burst's `depth`.

    That may be NaN, and so may the `pressure`, which has one layer.
    """
    hertz = layers.hertz
    usable = (layers.freedom >= 1) & np.isfinite(layers.variance)
    sought = (hertz >= WAVE_HERTZ[0]) & (np.arange(len(hertz))[::-1] >= KEPT_FOR_NOISE)
    wave_band = sought & (hertz <= WAVE_HERTZ[1])
    pressed, head, head_error = _in_pressure(pressure, wave_band)

    plain = no_peaks(layers)
    disturbed = pressed.any(axis=(1, 2)) | _is_uneven(layers, plain.background, sought & usable)
    if not disturbed.any():
        return plain
    sought, k = sought & disturbed[:, None, None], _least_wavenumber(layers)
    below = np.nan_to_num(depth[:, None] - heights).clip(min=0)[..., None]
    steepest = _STEEPEST * GRAVITY / k * np.exp(-2 * k * below)
    peaks = wave_band & usable
    for _ in range(_PASSES):
        background = fit_background(layers, usable & ~peaks)
        excess = np.nan_to_num(layers.variance - background.whole)
        crests = _crests(layers, background) & sought & usable
        # Long waves move the water √(g/h) times as fast as they raise it; h is taken as 30 m.
        felt = pressed & (GRAVITY / 30 * head > _FELT * background.whole) & usable
        from_waves = (pressed | _grows(excess, layers, pressure)) & (hertz <= _SHORTEST_WAVES)
        from_waves &= ~(crests & (excess > steepest)).any(axis=1, keepdims=True)
        reached = _reach(np.where(crests & from_waves, excess, 0), heights, k)
        seeds = crests | felt | (reached > _FELT * background.whole) & usable
        peaks = _with_skirts(seeds, layers.variance > _SKIRT * background.whole) & sought & usable
    waves = peaks & _at_the_crest(from_waves, peaks, excess / background.whole)
    inseparable = (crests & _raised(layers, background))[..., -KEPT_FOR_NOISE - 1]
    background = fit_background(layers, usable & ~peaks)
    return Peaks(waves, peaks & ~waves, background, inseparable, head[:, 0], head_error[:, 0])


def no_peaks(layers: Measured) -> Peaks:
    """Where none are sought."""
    background = fit_background(layers, (layers.freedom >= 1) & np.isfinite(layers.variance))
    none = np.zeros(layers.variance.shape, bool)
    return Peaks(none, none, background, none[..., 0], 0.0 * none[:, 0], 0.0 * none[:, 0])


def _in_pressure(pressure: Measured, wave_band: Booleans) -> tuple[Booleans, Floats, Floats]:
    """The bands in which it shows waves, and their variance in every band, with its error."""
    usable = (pressure.freedom >= 1) & (pressure.variance > 0)
    if not usable.any():
        return usable, np.zeros(usable.shape), np.full(usable.shape, np.nan)
    usable &= _is_uneven(pressure, fit_background(pressure, usable), usable)[:, None, None]
    peaks = wave_band
    for _ in range(_PASSES):
        background = fit_background(pressure, usable & ~peaks)
        crests = _crests(pressure, background) & wave_band & usable
        peaks = _with_skirts(crests, pressure.variance > _SKIRT * background.whole) & wave_band
    error = np.where(usable, background.whole * pressure.error, np.nan)
    excess = np.nan_to_num(pressure.variance - background.whole)
    return crests & _raised(pressure, background), excess, error


def _is_uneven(measured: Measured, background: Background, bands: Booleans) -> Booleans:
    """Whether each burst has a layer whose `bands` rise, and fit no smooth spectrum."""
    level = np.where(bands, measured.variance / background.whole, 1).clip(min=1e-3)
    deviance = np.vecdot(level - 1 - np.log(level), 2 / measured.error**2)
    misfits = deviance > scipy.special.chdtri(bands.sum(axis=-1).clip(min=1), _CHANCE)
    misfits |= (_crests(measured, background) & bands).any(axis=-1)
    return (misfits & (_rises(measured) & bands).any(axis=-1)).any(axis=1)


def _rises(measured: Measured) -> Booleans:
    """Where the density is surely above that a little slower, which turbulence's never is.

    Each band is tried alone, and together with its neighbours.
    """
    rises = np.zeros(measured.variance.shape, bool)
    own = measured.variance, measured.white + 0 * measured.freedom, measured.freedom
    for variance, width, freedom in (own, map(_with_neighbours, own)):
        density, doubt = np.log(ratio(variance, width).clip(min=1e-30)), ratio(np.array(2), freedom)
        for lag in range(1, 5):
            step = density[..., lag:] - density[..., :-lag]
            rises[..., lag:] |= step > _RISE * np.sqrt(doubt[..., lag:] + doubt[..., :-lag])
    return rises


def _raised(measured: Measured, background: Background) -> Booleans:
    return measured.variance > background.whole * (1 + measured.error)


def _crests(measured: Measured, background: Background) -> Booleans:
    """Bands that surely stand above the background, alone or with their two neighbours."""
    level = np.nan_to_num(measured.variance / background.whole, nan=1)
    precision = measured.error**-2

    def sure(level: Floats, precision: Floats) -> Booleans:
        # The cube root of a variance is nearly normal.
        return 3 * (np.cbrt(level) - 1) * np.sqrt(precision) > _SURE

    wider = _with_neighbours(precision)
    together = sure(_with_neighbours(level * precision) / wider, wider)
    return sure(level, precision) | together & _raised(measured, background)


def _grows(excess: Floats, layers: Measured, pressure: Measured) -> Booleans:
    """Whether each band's excess grows towards the surface, faster than the flow's square does.

    A single layer cannot tell. Its peaks are taken as waves, unless a pressure would show those.
    """
    if excess.shape[1] == 1:
        return ~(pressure.variance > 0) & np.ones(excess.shape, bool)
    known = np.isfinite(layers.variance[..., -1])
    place = np.cumsum(known, axis=1) - (known.sum(axis=1, keepdims=True) + 1) / 2
    relative = np.nan_to_num(ratio(_with_neighbours(excess), layers.speed[..., None] ** 2))
    ends = (place == place[:, -1:]) & known, (place == place[:, -1:] * -1) & known
    upper, lower = ((relative * end[..., None]).sum(axis=1, keepdims=True) for end in ends)
    return (upper > _GROWTH * lower) | (place[:, -1:, None] == 0) | np.zeros(excess.shape, bool)


def _least_wavenumber(layers: Measured) -> Floats:
    """In rad/m, as (burst, 1, band). Waves that run with the current are the longest."""
    turning, speed = (
        2 * np.pi * layers.hertz,
        np.nan_to_num(layers.speed).max(axis=1)[:, None, None],
    )
    return (2 * turning / (np.sqrt(GRAVITY) + np.sqrt(GRAVITY + 4 * speed * turning))) ** 2


def _reach(excess: Floats, heights: Floats, k: Floats) -> Floats:
    """The most that the waves found in any layer could add to each."""
    below = np.nan_to_num(heights[:, None] - heights[..., None]).clip(min=0)
    return (excess[:, None] * np.exp(-2 * k[:, None] * below[..., None])).max(axis=2)


def _with_neighbours(values: np.ndarray) -> np.ndarray:
    """Each band's sum with those beside it; for flags, whether any is set."""
    summed = values.copy()
    summed[..., 1:] += values[..., :-1]
    summed[..., :-1] += values[..., 1:]
    return summed


def _with_skirts(seeds: Booleans, raised: Booleans) -> Booleans:
    """The seeds, the raised bands that join them, and one more on each side."""
    while ((wider := _with_neighbours(seeds)) & raised & ~seeds).any():
        seeds = seeds | wider & raised
    return wider


def _at_the_crest(flags: Booleans, peaks: Booleans, height: Floats) -> Booleans:
    """For each band of a peak, the flag of that peak's highest band."""
    number = np.cumsum(~peaks, axis=-1, dtype=np.int8)
    together = (number[..., None] == number[..., None, :]) & peaks[..., None, :]
    crest = np.where(together, height[..., None, :], -np.inf).argmax(axis=-1)
    return np.take_along_axis(flags, crest, axis=-1)
