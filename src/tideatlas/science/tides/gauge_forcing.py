"""The forcing and exponent of `friction`'s model, from a day's flow and a gauge's tide.

The gauge gives the lines within each species. The day gives the two species' sizes and timings. It
is too short to show how speed grows with the range, but friction also shapes each tide. In a
channel where it balances a share s of the head, speed grows as the power 1 / (1 + s²), and the
third harmonic is -s / (7.5 s + 15i √(1 - s²)) of the first.
"""

import numpy as np
import scipy

from tideatlas.science.arrays import Complexes, Floats, run_starts
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.fit import VISIT_SECONDS
from tideatlas.science.tides.friction import DIURNAL, LINES, SOFTENING, Forcing
from tideatlas.science.tides.reference import ReferenceTide

EXPONENT_DOUBT = 0.15  # what is left of it after the fit
_IS_DIURNAL = np.arange(len(LINES)) < len(DIURNAL)
_NOISE = 0.08  # of the amplitude, in one hour's mean
_GREATEST_GAIN = 5.0  # more, and the flow follows a species that the gauge hardly has
_OTHER_THIRD_HARMONICS = 0.02
# How much further from 1 the model's exponent lies: its weak tides are linear, and real channels
# have 0.3 to 0.4 where this theory has a half.
_FURTHER = 1.22

# The unknowns: the gain of the semidiurnal tide; that of the diurnal over it, which is 0.5 in a
# standing wave and 1 in a progressive one; the second and third harmonics; the mean; and p.
_GAIN, _DIURNAL_GAIN, _THIRD = slice(0, 2), slice(2, 4), slice(6, 8)
_USUAL = np.array([0, 0, 0.7, 0, 0, 0, 0, 0, 0, 0.7])
_SPREAD = np.array([10, 10, 0.4, 0.4, 0.2, 0.2, 0.2, 0.2, 0.1, 0.25])


def forcing_from_gauge(seconds: Floats, speed: Floats, gauge: ReferenceTide) -> Forcing | None:
    """From signed speeds along the flow's axis. None if the gauge has another kind of tide."""
    speed = speed / max(np.sqrt(2 * np.mean(speed**2)), 1e-9)
    lines = np.ascontiguousarray(design_matrix(seconds, LINES, gauge.lat)[:, 1:]).view(complex)
    species = [lines[:, own] @ gauge.forcing[own].conj() for own in (~_IS_DIURNAL, _IS_DIURNAL)]
    noise = _NOISE * np.sqrt(len(seconds) / len(run_starts(seconds // VISIT_SECONDS)))

    def fit(start: Floats, usual: Floats, spread: Floats) -> tuple[Floats, Floats]:
        def misfits(unknowns: Floats) -> Floats:
            return np.r_[(_speed(unknowns, *species) - speed) / noise, (unknowns - usual) / spread]

        found = scipy.optimize.least_squares(misfits, start, method="lm", ftol=1e-4, max_nfev=400)
        return found.x, np.linalg.inv(found.jac.T @ found.jac)

    start, usual_tide = _USUAL.copy(), species[0] + _USUAL[_DIURNAL_GAIN][0] * species[1]
    parts = np.c_[usual_tide.real, -usual_tide.imag]
    start[_GAIN] = np.linalg.solve(parts.T @ parts + noise**2 * np.eye(2), parts.T @ speed)
    first, covariance = fit(start, _USUAL, _SPREAD)
    scatter = min(np.std(_speed(first, *species) - speed) / _NOISE, 1)
    doubt = np.hypot(_OTHER_THIRD_HARMONICS, scatter * np.sqrt(covariance[_THIRD, _THIRD][0, 0]))
    usual, spread = _USUAL.copy(), _SPREAD.copy()
    usual[-1], spread[-1] = _exponent_by_shape(complex(*first[_THIRD]), doubt), 0.1
    found, _ = fit(first, usual, spread)

    forcing = gauge.forcing * np.where(_IS_DIURNAL, complex(*found[_DIURNAL_GAIN]).conjugate(), 1)
    size = np.linalg.norm(forcing)
    if not abs(complex(*found[_GAIN])) <= _GREATEST_GAIN:
        return None
    return Forcing(forcing / size, float(np.clip(found[-1], 0.2, 1.2)))


def _speed(unknowns: Floats, semidiurnal: Complexes, diurnal: Complexes) -> Floats:
    gain, diurnal_gain, second, third = np.ascontiguousarray(unknowns[:-2]).view(complex)
    forcing = gain * (semidiurnal + diurnal_gain * diurnal)
    size = np.hypot(np.abs(forcing), SOFTENING)
    wave = forcing / size
    return size ** unknowns[-1] * (wave * (1 + wave * (second + wave * third))).real + unknowns[-2]


def _exponent_by_shape(third: complex, doubt: float) -> float:
    """The mean over channels, by how well each gives this third harmonic."""
    share = np.sqrt(np.linspace(0, 1, 41))
    expected = -share / (7.5 * share + 15j * np.sqrt(1 - share**2))
    misfit = np.abs(expected - third) ** 2 / (2 * doubt**2)
    exponents = 1 - _FURTHER * share**2 / (1 + share**2)
    return float(np.average(exponents, weights=np.exp(misfit.min() - misfit)))
