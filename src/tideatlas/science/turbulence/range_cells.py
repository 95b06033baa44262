"""What a profiler's range cells keep of the eddies in an inertial range.

A cell's weight falls from its own centre to nothing at the next cell's, as when the pulse is as
long as the cell. The eddies are isotropic, and pass unchanged. A beam's `cosine` is that of its
angle to the flow, and its `step` the metres between its cells.
"""

from functools import cache

import numpy as np
import scipy

from tideatlas.science.arrays import Floats, Integers

LAGS = np.arange(1, 5)  # cells

_COSINES = np.linspace(0, 0.9, 19)
_LOG_PHASES = np.linspace(np.log(1e-3), np.log(1e3), 121)  # radians of an eddy in one cell
_PLACES = (np.arange(-48, 48) + 0.5) / 8  # cells along the beam


def share_kept(hertz: Floats, speed: Floats, step: Floats, cosine: Floats) -> Floats:
    """Of the spectrum at a point, as (..., frequency). It is 1 for a step of 0."""
    phase = np.log(np.nan_to_num(2 * np.pi * step / speed).clip(min=1e-9))[..., None]
    place = (phase + np.log(hertz) - _LOG_PHASES[0]) / (_LOG_PHASES[1] - _LOG_PHASES[0])
    place = place.clip(0, len(_LOG_PHASES) - 1.001)
    row = np.rint(np.abs(np.nan_to_num(cosine)).clip(max=_COSINES[-1]) / _COSINES[1]).astype(int)
    table, below = _shares().ravel(), place.astype(int)
    at = row[..., None] * len(_LOG_PHASES) + below
    return table[at] + (place - below) * (table[at + 1] - table[at])


@cache
def _shares() -> Floats:
    """As (cosine, phase). Wavenumbers are in units of the one along the flow."""
    stretched = np.linspace(-9, 9, 721)
    along, cosine = np.sinh(stretched), _COSINES[:, None]
    across = (1 - along * cosine) / np.sqrt(1 - cosine**2)
    # The spectral tensor along the beam, integrated over the third wavenumber.
    size = along**2 + across**2
    energy = scipy.special.beta(1 / 2, 7 / 3) * across**2 * size ** (-7 / 3) + scipy.special.beta(
        3 / 2, 4 / 3
    ) * size ** (-4 / 3)
    energy *= np.cosh(stretched)
    kept = np.sinc(np.outer(along, np.exp(_LOG_PHASES)) / (2 * np.pi)) ** 4
    return energy @ kept / energy.sum(axis=1, keepdims=True)


def lagged_structure(drift: Floats, step: Floats, cosine: Floats) -> Floats:
    """The mean product of the difference between two cells with that in the next record, over
    C ε^(2/3), as (..., lag) in m^(2/3). The water moves `drift` metres between the records.

    Between points, and with no drift, it would be r^(2/3).
    """
    along = step[..., None] * _PLACES + (drift * cosine)[..., None]
    squared = (along**2 + (drift**2 * (1 - cosine**2))[..., None]).astype(np.float32)
    return (4 * squared - along**2) / (3 * np.cbrt(squared) ** 2) @ _pair_weights()


@cache
def _pair_weights() -> Floats:
    """As (place, lag). The distance between two cells' scatterers is spread as a cubic spline."""

    def about(lag: Integers | int) -> Floats:
        apart = np.abs(_PLACES[:, None] - lag)
        spline = ((2 - apart).clip(min=0) ** 3 - 4 * (1 - apart).clip(min=0) ** 3) / 6
        return spline * (_PLACES[1] - _PLACES[0])

    return (about(LAGS) + about(-LAGS)) / 2 - about(0)
