"""The forcing and exponent of `friction`'s model, fitted to one series along its principal axis.

A fortnight cannot resolve the lines of a species. But the sea's response changes smoothly with
frequency (Munk and Cartwright 1966), so the lines' sizes and phases, over those of the equilibrium
tide, are given a prior that says so.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats
from tideatlas.science.compiled import compiled
from tideatlas.science.inner_products import inner_products
from tideatlas.science.tides import constituents
from tideatlas.science.tides.cholesky import cholesky_solutions
from tideatlas.science.tides.forcing_slopes import (
    UNKNOWNS,
    WAVES,
    by_line,
    power_gradients,
    slopes_of_each,
)
from tideatlas.science.tides.friction import DIURNAL, LINES, SEMIDIURNAL
from tideatlas.science.tides.periods import BRIEF_CYCLE
from tideatlas.science.tides.self_test import thirds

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
_TOGETHER = 24  # series that take their steps together
_EQUILIBRIUM = np.array([*DIURNAL.values(), *SEMIDIURNAL.values()])
_IS_DIURNAL = np.arange(len(LINES)) < len(DIURNAL)
_PRIOR_MEAN = np.r_[np.zeros(UNKNOWNS - 1), _EXPONENT]


class ForcingFits(NamedTuple):
    """Those of some series. `waves` is (series, part, line) and `exponent` is (series, part).

    The first part is the whole series, and the others lack each fold's unseen rows. `speed_error`
    is the standard error of the long-term power-weighted speed, as a share of it.
    """

    waves: Complexes
    exponent: Floats
    converged: Booleans
    speed_error: Floats


class ForcingFitter:
    """Fits series at the rows of one design matrix of `LINES`.

    So many samples, the `redundancy`, count as one independent sample. A series that is much like
    one just fitted, as a model's next cells are, starts from that fit and needs fewer steps.
    """

    def __init__(self, basis: Floats, redundancy: float, lat: float) -> None:
        self._lines, self._redundancy = by_line(basis), redundancy
        self._long_term = by_line(BRIEF_CYCLE.basis(LINES, lat))
        self._parts = thirds(len(basis))
        lines = self._lines.astype(float)
        penalty = _prior_precision()[:WAVES, :WAVES] * _FIRST_NOISE**2 * redundancy
        self._linear = np.linalg.inv(lines @ lines.T + penalty)
        self._last: tuple[Complexes, Floats] | None = None

    def fit(self, speeds: Floats) -> ForcingFits:
        """From (series, time) signed speeds, each scaled to an amplitude of about 1."""
        groups = np.split(speeds, range(1, len(speeds), _TOGETHER))
        return ForcingFits._make(map(np.concatenate, zip(*map(self._fit, groups), strict=True)))

    def _fit(self, speeds: Floats) -> ForcingFits:
        """By Gauss and Newton's steps."""
        count, mean, speeds = len(speeds), speeds.mean(axis=1), speeds.astype(np.float32)
        varying = speeds - mean[:, None].astype(np.float32)
        linear = (varying @ self._lines.T @ self._linear).view(complex)
        start, scales = self._start(linear, mean), _prior_scales(np.abs(linear))
        unknowns, gain, damping = start.copy(), np.full(count, np.inf), np.ones(count)
        parts = np.empty((len(self._parts), count, UNKNOWNS + 1, UNKNOWNS + 1), np.float32)
        going = np.arange(count)
        for _ in range(_MOST_STEPS):
            start[going], last_gain = unknowns[going], gain[going]
            parts[:, going] = own = self._products(start[going], speeds[going])
            unknowns[going], gain[going] = _stepped(start[going], own, scales[going])
            # Where the data hardly fix p, whole steps swing to and fro across the answer.
            swinging, going = going[gain[going] > last_gain / 2], going[gain[going] >= _SETTLED]
            if not len(going):
                break
            damping[swinging] = np.maximum(damping[swinging] / 2, _LEAST_DAMPING)
            unknowns[going] = start[going] + damping[going, None] * (unknowns - start)[going]
        converged = gain < _SETTLED
        self._last = (linear[converged][-1], unknowns[converged][-1]) if converged.any() else None

        # Each is one step from the fit of the whole, which is enough for a test.
        without = (_stepped(start, seen, scales)[0] for seen in (parts[1:], parts[:-1]))
        found = np.stack([unknowns, *without], axis=1)
        gradients = power_gradients(start, self._long_term)
        spread = cholesky_solutions(_curvature(parts, scales, _prior_precision()), gradients)
        error = np.sqrt((gradients * spread).sum(axis=1))
        return ForcingFits(found[..., :WAVES].view(complex), found[..., -1], converged, error)

    def _start(self, linear: Complexes, mean: Floats) -> Floats:
        unknowns = np.tile(_PRIOR_MEAN, (len(linear), 1))
        unknowns[:, :WAVES], unknowns[:, -2] = linear.view(float), mean
        if self._last:
            before, fitted = self._last
            delay = (linear @ before.conj() / np.vdot(before, before))[:, None]
            alike = np.linalg.norm(linear - delay * before, axis=1) < _ALIKE
            alike &= abs(delay[:, 0] - 1) < 1
            waves = linear + delay * (fitted[:WAVES].view(complex) - before)
            unknowns[alike, :WAVES] = waves[alike].view(float)
            unknowns[alike, WAVES:] = fitted[WAVES:]
        return unknowns

    def _products(self, unknowns: Floats, speeds: Floats) -> Floats:
        """As (part, series, …): the inner products of the slopes and residuals, over the noise."""
        products = np.empty((len(self._parts), len(speeds), *[UNKNOWNS + 1] * 2), np.float32)
        for n, slopes in enumerate(slopes_of_each(unknowns, self._lines, speeds)):
            own = slopes[None]
            products[:, n] = inner_products(own, own, self._parts, np.float32)[:, 0]
        noise = np.maximum(products[..., -1, -1].sum(axis=0) / speeds.shape[1], _LEAST_NOISE**2)
        products *= 1 / (noise * np.float32(self._redundancy))[:, None, None]
        return products


def _stepped(unknowns: Floats, parts: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """Each series' next unknowns, and by how much they should lower χ², from some `_products`."""
    prior = _prior_precision()
    held_back = ((unknowns - _PRIOR_MEAN) * scales) @ prior * scales
    pull = parts[:, :, -1, :-1].sum(axis=0, dtype=float) - held_back
    curvature = _curvature(parts, scales, prior)
    step = cholesky_solutions(curvature, pull)
    allowed = (unknowns[:, -1] + step[:, -1]).clip(_LEAST_EXPONENT, _MOST_EXPONENT)
    if (held := allowed != unknowns[:, -1] + step[:, -1]).any():  # p stops, and the rest go on
        step[held, -1] = (allowed - unknowns[:, -1])[held]
        rest = pull[held, :-1] - curvature[held, -1, :-1] * step[held, -1:]
        step[held, :-1] = cholesky_solutions(curvature[held, :-1, :-1], rest)
    return unknowns + step, (step * pull).sum(axis=1)


@compiled(np.float32, np.float64, np.float64)
def _curvature(parts: Floats, scales: Floats, prior: Floats) -> Floats:
    """Of χ², as (series, unknown, unknown): the scaled prior's, and that of each of the parts."""
    found = np.empty((len(scales), *prior.shape))
    for n in range(len(scales)):
        for i in range(len(prior)):
            row = found[n, i]
            for j in range(len(row)):
                row[j] = prior[i, j] * scales[n, i] * scales[n, j]
            for part in range(len(parts)):
                for j in range(len(row)):
                    row[j] += parts[part, n, i, j]
    return found


def _prior_scales(amplitudes: Floats) -> Floats:
    """What multiplies each unknown in the prior, for species as large as a first guess of (series,
    line) makes them.
    """
    size = dict(zip(LINES, amplitudes.T[..., None], strict=True))
    diurnal, semidiurnal = np.maximum(size["K1"], size["O1"]), np.maximum(size["M2"], size["S2"])
    species = np.where(_IS_DIURNAL, diurnal, semidiurnal).clip(min=_LEAST_SPECIES)
    scales = np.ones((len(amplitudes), UNKNOWNS))
    scales[:, :WAVES] = 1 / species.repeat(2, axis=1)
    return scales


@cache
def _prior_precision() -> Floats:
    """The inverse of the unknowns' covariance, were both species of amplitude 1."""
    per_day = 24 * constituents.frequencies(LINES)
    apart = per_day[:, None] - per_day
    smooth = np.exp(-0.5 * (apart / _SMOOTH_OVER) ** 2 + 2j * np.pi * apart * _AGE_OF_THE_TIDE)
    response = smooth * (_IS_DIURNAL[:, None] == _IS_DIURNAL) + _ROUGHNESS**2 * np.eye(len(LINES))
    lines = response * np.outer(_EQUILIBRIUM, _EQUILIBRIUM) / 2
    covariance = np.diag(np.r_[np.full(UNKNOWNS - 2, _OVERTIDE_SPREAD), 10, _EXPONENT_SPREAD] ** 2)
    covariance[:WAVES, :WAVES] = np.kron(lines.real, np.eye(2)) + np.kron(
        lines.imag, [[0, -1], [1, 0]]
    )
    return np.linalg.inv(covariance)
