"""The forcing and exponent of `friction`'s model, fitted to one series along its principal axis.

A fortnight cannot resolve the lines of a species. But the sea's response changes smoothly with
frequency (Munk and Cartwright 1966), so the lines' sizes and phases, over those of the equilibrium
tide, are given a prior that says so.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.compiled import compiled
from tideatlas.science.tides import constituents
from tideatlas.science.tides.friction import DIURNAL, HARMONICS, LINES, SEMIDIURNAL, SOFTENING
from tideatlas.science.tides.normal_equations import cholesky_solution
from tideatlas.science.tides.periods import BRIEF_CYCLE
from tideatlas.science.tides.self_test import folds

_SMOOTH_OVER = 0.15  # cycles a day
_AGE_OF_THE_TIDE = 1.5  # days; the usual delay of springs after new or full moon
_ROUGHNESS = 0.05  # each line's own departure from the smooth response
_LEAST_SPECIES = 0.02  # of the series' amplitude
_EXPONENT, _EXPONENT_SPREAD = 0.75, 0.25
_LEAST_EXPONENT, _MOST_EXPONENT = 0.0, 1.5
_OVERTIDE_SPREAD = 0.2
_FIRST_NOISE, _LEAST_NOISE = 0.2, 0.01
_MOST_STEPS, _LEAST_DAMPING = 30, 0.25
_ALIKE = 0.1  # how far apart two series' linear fits may lie, for one to start from the other
_SETTLED = 1.0  # the last step's gain in χ², which is a small part of one standard error

# The unknowns are the lines' cosine and sine parts, then the weights of the overtides' cosines and
# sines, of the envelope and of the mean, and last p. The first harmonic's weight is 1.
_WAVES = 2 * len(LINES)
_UNKNOWNS = _WAVES + 2 * (HARMONICS - 1) + 3
_EQUILIBRIUM = np.array([*DIURNAL.values(), *SEMIDIURNAL.values()])
_IS_DIURNAL = np.arange(len(LINES)) < len(DIURNAL)
_PRIOR_MEAN = np.r_[np.zeros(_UNKNOWNS - 1), _EXPONENT]


class Forcing(NamedTuple):
    """As `FrictionalTide` has them for one column."""

    waves: Complexes
    exponent: float

    @classmethod
    def of(cls, unknowns: Floats) -> "Forcing":
        return cls(unknowns[:_WAVES].view(complex), float(unknowns[-1]))


class ForcingFit(NamedTuple):
    """The fit of the `whole` series, and those without each fold's unseen part.

    `speed_error` is the standard error of the long-term power-weighted speed, as a share of it.
    """

    whole: Forcing
    without: list[Forcing]
    converged: bool
    speed_error: float


class ForcingFitter:
    """Fits series at the rows of one design matrix of `LINES`.

    So many samples, the `redundancy`, count as one independent sample. A series that is much like
    the last, as a model's next cell is, starts from that one's fit and needs fewer steps.
    """

    def __init__(self, basis: Floats, redundancy: float, lat: float) -> None:
        self._lines, self._redundancy = _by_line(basis), redundancy
        self._long_term = _by_line(BRIEF_CYCLE.basis(LINES, lat))
        self._unseen = [fold.unseen for fold in folds(len(basis))]
        self._middle = slice(self._unseen[0].stop, self._unseen[1].start)
        penalty = _prior_precision()[:_WAVES, :_WAVES] * _FIRST_NOISE**2 * redundancy
        self._linear = np.linalg.inv(_products(self._lines.astype(float), 1) + penalty)
        self._last: tuple[Complexes, Floats] | None = None

    def fit(self, speed: Floats) -> ForcingFit:
        """From signed speeds, scaled to an amplitude of about 1, by Gauss and Newton's steps."""
        mean, speed = float(speed.mean()), speed.astype(np.float32)
        linear = (self._linear @ (self._lines @ (speed - mean))).view(complex)
        unknowns, precision = self._start(linear, mean), _scaled_precision(np.abs(linear))
        gain, damping = np.inf, 1.0
        for _ in range(_MOST_STEPS):
            slopes = _linearised(unknowns, self._lines, speed)
            noise = (
                max(float(slopes[-1] @ slopes[-1]) / len(speed), _LEAST_NOISE**2) * self._redundancy
            )
            parts = [
                _products(slopes[:, rows], 1 / noise) for rows in (*self._unseen, self._middle)
            ]
            products, start = parts[0] + parts[1] + parts[2], unknowns
            last_gain, (unknowns, gain) = gain, _stepped(start, products, precision)
            if not gain >= _SETTLED:
                break
            # Where the data hardly fix p, whole steps swing to and fro across the answer.
            damping = max(damping / 2, _LEAST_DAMPING) if gain > last_gain / 2 else damping
            unknowns = start + damping * (unknowns - start)
        converged = gain < _SETTLED
        self._last = (linear, unknowns) if converged else None
        # Each is one step from the fit of the whole, which is enough for a test.
        without = [_stepped(start, products - part, precision)[0] for part in parts[:2]]
        error = self._speed_error(start, products[:-1, :-1] + precision)
        return ForcingFit(Forcing.of(unknowns), [*map(Forcing.of, without)], converged, error)

    def _start(self, linear: Complexes, mean: float) -> Floats:
        unknowns = _PRIOR_MEAN.copy()
        if self._last:
            before, fitted = self._last
            delay = np.vdot(before, linear) / np.vdot(before, before)
            if abs(delay - 1) < 1 and np.linalg.norm(linear - delay * before) < _ALIKE:
                unknowns = fitted.copy()
                linear = linear + delay * (Forcing.of(fitted).waves - before)
                mean = fitted[-2]
        unknowns[:_WAVES], unknowns[-2] = linear.view(float), mean
        return unknowns

    def _speed_error(self, unknowns: Floats, curvature: Floats) -> float:
        slopes = _linearised(unknowns, self._long_term, np.zeros(self._long_term.shape[1]))
        squares = slopes[-1] * np.abs(slopes[-1])
        gradient = slopes[:-1] @ squares / (slopes[-1] @ squares)
        return float(np.sqrt(gradient @ cholesky_solution(curvature, gradient)))


def _stepped(unknowns: Floats, products: Floats, precision: Floats) -> tuple[Floats, float]:
    """The next unknowns, and by how much they should lower χ². `products` are of the slopes."""
    pull = products[-1, :-1] - precision @ (unknowns - _PRIOR_MEAN)
    curvature = products[:-1, :-1] + precision
    step = cholesky_solution(curvature, pull)
    allowed = min(max(unknowns[-1] + step[-1], _LEAST_EXPONENT), _MOST_EXPONENT)
    if allowed != unknowns[-1] + step[-1]:  # p stops at its limit, and the rest go on
        step[-1] = allowed - unknowns[-1]
        step[:-1] = cholesky_solution(
            curvature[:-1, :-1], pull[:-1] - curvature[-1, :-1] * step[-1]
        )
    return unknowns + step, float(step @ pull)


def _by_line(basis: Floats) -> Floats:
    return np.ascontiguousarray(basis[:, 1:].T, np.float32)


def _products(rows: Floats, scale: float) -> Floats:
    """The inner products of these rows."""
    return np.multiply(rows @ rows.T, scale, dtype=float)


def _scaled_precision(amplitudes: Floats) -> Floats:
    """The prior's, with each species as large as a first guess of its lines makes it."""
    size = dict(zip(LINES, amplitudes.tolist(), strict=True))
    species = np.where(_IS_DIURNAL, max(size["K1"], size["O1"]), max(size["M2"], size["S2"]))
    scale = np.ones(_UNKNOWNS)
    scale[:_WAVES] = species.clip(min=_LEAST_SPECIES).repeat(2)
    return _prior_precision() / np.outer(scale, scale)


@cache
def _prior_precision() -> Floats:
    """The inverse of the unknowns' covariance, were both species of amplitude 1."""
    per_day = 24 * constituents.frequencies(LINES)
    apart = per_day[:, None] - per_day
    smooth = np.exp(-0.5 * (apart / _SMOOTH_OVER) ** 2 + 2j * np.pi * apart * _AGE_OF_THE_TIDE)
    response = smooth * (_IS_DIURNAL[:, None] == _IS_DIURNAL) + _ROUGHNESS**2 * np.eye(len(LINES))
    lines = response * np.outer(_EQUILIBRIUM, _EQUILIBRIUM) / 2
    covariance = np.diag(np.r_[np.full(_UNKNOWNS - 2, _OVERTIDE_SPREAD), 10, _EXPONENT_SPREAD] ** 2)
    covariance[:_WAVES, :_WAVES] = np.kron(lines.real, np.eye(2)) + np.kron(
        lines.imag, [[0, -1], [1, 0]]
    )
    return np.linalg.inv(covariance)


def _linearised(unknowns: Floats, lines: Floats, speed: Floats) -> Floats:
    """As (unknown, time): the model's slopes, and then its residuals. `lines` is `_by_line`."""
    unknowns = unknowns.astype(np.float32)
    waves = unknowns[:_WAVES]
    real, imag = waves @ lines, (1j * waves.view(np.complex64)).view(np.float32) @ lines
    size = np.sqrt(real**2 + imag**2 + SOFTENING**2)
    logarithm = np.log(size)
    return _slopes(
        unknowns, lines, real, imag, size, logarithm, np.exp(unknowns[-1] * logarithm), speed
    )


@compiled(*[np.float32] * 8)
def _slopes(
    unknowns: Floats,
    lines: Floats,
    forcing_real: Floats,
    forcing_imag: Floats,
    size: Floats,
    logarithm: Floats,
    envelope: Floats,
    speed: Floats,
) -> Floats:
    """Of the model a^p Re Σ Bₙ (A/a)ⁿ + mean, given A, a, ln a and a^p."""
    cosine, sine = forcing_real / size, forcing_imag / size
    first, count = len(lines), len(speed)
    b_envelope, mean, exponent = unknowns[-3], unknowns[-2], unknowns[-1]
    slopes = np.empty((len(unknowns) + 1, count), np.float32)
    # The last harmonic; the model less its mean; and the sum of n Bₙ a^p (A/a)ⁿ⁻¹.
    real, imag, model = np.empty_like(size), np.empty_like(size), np.empty_like(size)
    sum_real, sum_imag = envelope.copy(), np.zeros_like(size)
    for t in range(count):
        real[t], imag[t] = envelope[t] * cosine[t], envelope[t] * sine[t]
        model[t] = real[t] + b_envelope * envelope[t]
    for row in range(first, len(unknowns) - 3, 2):
        n, b_cos, b_sin = np.float32(2 + (row - first) // 2), unknowns[row], unknowns[row + 1]
        by_cos, by_sin = slopes[row], slopes[row + 1]
        for t in range(count):
            x, y = real[t], imag[t]
            sum_real[t] += n * (b_cos * x + b_sin * y)
            sum_imag[t] += n * (b_cos * y - b_sin * x)
            real[t] = by_cos[t] = x * cosine[t] - y * sine[t]
            imag[t] = by_sin[t] = x * sine[t] + y * cosine[t]
            model[t] += b_cos * real[t] + b_sin * imag[t]
    for t in range(count):
        slopes[-4, t], slopes[-3, t] = envelope[t], 1.0
    for t in range(count):
        slopes[-2, t], slopes[-1, t] = model[t] * logarithm[t], speed[t] - model[t] - mean
    for t in range(count):
        growth = exponent * model[t] - (sum_real[t] * cosine[t] - sum_imag[t] * sine[t])
        # From here these are the derivatives by the real and imaginary parts of A.
        real[t] = (growth * cosine[t] + sum_real[t]) / size[t]
        imag[t] = (growth * sine[t] - sum_imag[t]) / size[t]
    for row in range(0, first, 2):
        cos_line, sin_line = lines[row], lines[row + 1]
        by_cos, by_sin = slopes[row], slopes[row + 1]
        for t in range(count):
            by_cos[t] = real[t] * cos_line[t] + imag[t] * sin_line[t]
            by_sin[t] = real[t] * sin_line[t] - imag[t] * cos_line[t]
    return slopes
