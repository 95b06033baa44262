"""A Gaussian process in time for many series at once, as a Kalman smoother with two states.

Arrays are (step, series). An observation's noise has variance σ²/weight, and weight 0 means none.
The signal has zero mean and variance σ² × `strength`. σ² is each series' most likely.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats
from tideatlas.science.compiled import compiled

_SEASON_DAYS = 60.0
_SERIES_AT_ONCE = 64
# Logarithms are slow, so variances are multiplied together until the product might overflow.
_STEPS_BETWEEN_CHECKS, _LARGEST_PRODUCT = 16, 1e60


class Process(NamedTuple):
    """A signal of unit variance, which is the first state: its (2, 2) step and covariance."""

    transition: Floats
    covariance: Floats


def rough(days: float, step_days: float) -> Process:
    """Weather that forgets in `days`, plus as much again that takes a season."""
    fast, slow = np.exp(-step_days / np.array([days, _SEASON_DAYS]))
    return Process(np.array([[fast, slow - fast], [0, slow]]), np.array([[1, 0.5], [0.5, 0.5]]))


def smooth(days: float, step_days: float) -> Process:
    """Matérn's process of order 3/2. The second state is the rate of change."""
    s = np.sqrt(3) * step_days / days
    return Process(np.exp(-s) * np.array([[1 + s, s], [-s, 1 - s]]), np.eye(2))


def log_likelihood(values: Floats, weights: Floats, process: Process, strength: Floats) -> Floats:
    """For each series, up to a constant. `strength` is (…, series), or broadcasts to that."""
    strength = strength * np.ones(values.shape[1])
    squares, logs = np.empty((2, *strength.shape))
    for some, observed in _in_parts(values, weights):
        for trial in np.ndindex(strength.shape[:-1]):
            at, no_forecasts = (*trial, some), np.empty((0, 0, 0))
            squares[at], logs[at] = _filter(*observed, *process, strength[at], no_forecasts)
    count = np.count_nonzero(weights, axis=0)
    return -(count * np.log(squares.clip(min=1e-30)) + logs) / 2


def smoothed(
    values: Floats, weights: Floats, process: Process, strength: Floats
) -> tuple[Floats, Floats]:
    """The signal's mean and variance at each step, given all the observations."""
    strength = strength * np.ones(values.shape[1])
    mean, variance = np.empty((2, *values.shape), np.float32)
    for some, observed in _in_parts(values, weights):
        forecasts = np.empty((len(values), 3, len(strength[some])))
        squares, _ = _filter(*observed, *process, strength[some], forecasts)
        noise = squares / np.count_nonzero(observed[1], axis=0).clip(min=1)
        mean[:, some], variance[:, some] = _smooth(*observed, process.transition, forecasts, noise)
    return mean, variance


def _in_parts(values: Floats, weights: Floats) -> Iterator[tuple[slice, tuple[Floats, Floats]]]:
    """Few enough series to stay in the processor's cache."""
    for first in range(0, values.shape[1], _SERIES_AT_ONCE):
        some = slice(first, first + _SERIES_AT_ONCE)
        yield some, (values[:, some].copy(), weights[:, some].copy())


@compiled(np.float32, np.float32, np.float64, np.float64, np.float64, np.float64)
def _filter(
    values: Floats,
    weights: Floats,
    transition: Floats,
    covariance: Floats,
    strength: Floats,
    forecasts: Floats,
) -> tuple[Floats, Floats]:
    """The sums of the innovations' squares over their variances, and of those variances' logs.

    Unless `forecasts` is empty, it is filled with each step's x1, p11 and p12 before its sample.
    """
    a, b, c, d = transition[0, 0], transition[0, 1], transition[1, 0], transition[1, 1]
    c11, c12 = covariance[0, 0], covariance[0, 1]
    steps, series = values.shape
    # The states, and how far their covariance lies below the process's own.
    x1, x2 = np.zeros(series), np.zeros(series)
    k11, k12, k22 = np.zeros(series), np.zeros(series), np.zeros(series)
    squares, logs, product = np.zeros(series), np.zeros(series), np.ones(series)
    for step in range(steps):
        if len(forecasts):
            for n in range(series):
                forecasts[step, 0, n] = x1[n]
                forecasts[step, 1, n] = strength[n] * c11 - k11[n]
                forecasts[step, 2, n] = strength[n] * c12 - k12[n]
        for n in range(series):
            p11, p12 = strength[n] * c11 - k11[n], strength[n] * c12 - k12[n]
            relative = weights[step, n] * p11 + 1
            innovation, precision = values[step, n] - x1[n], weights[step, n] / relative
            squares[n] += innovation * innovation * precision
            product[n] *= relative
            g1, g2 = p11 * precision, p12 * precision
            y1, y2 = x1[n] + g1 * innovation, x2[n] + g2 * innovation
            m11, m12, m22 = k11[n] + g1 * p11, k12[n] + g1 * p12, k22[n] + g2 * p12
            x1[n], x2[n] = a * y1 + b * y2, c * y1 + d * y2
            k11[n] = a * a * m11 + 2 * a * b * m12 + b * b * m22
            k12[n] = a * c * m11 + (a * d + b * c) * m12 + b * d * m22
            k22[n] = c * c * m11 + 2 * c * d * m12 + d * d * m22
        if step % _STEPS_BETWEEN_CHECKS == 0:
            for n in range(series):
                if product[n] > _LARGEST_PRODUCT:
                    logs[n], product[n] = logs[n] + np.log(product[n]), 1
    return squares, logs + np.log(product)


@compiled(np.float32, np.float32, np.float64, np.float64, np.float64)
def _smooth(
    values: Floats, weights: Floats, transition: Floats, forecasts: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """The backward pass of Durbin and Koopman, which inverts no matrix."""
    a, b, c, d = transition[0, 0], transition[0, 1], transition[1, 0], transition[1, 1]
    steps, series = values.shape
    mean, variance = np.empty_like(values), np.empty_like(values)
    r1, r2 = np.zeros(series), np.zeros(series)
    n11, n12, n22 = np.zeros(series), np.zeros(series), np.zeros(series)
    for step in range(steps - 1, -1, -1):
        for n in range(series):
            x1, p11, p12 = forecasts[step, 0, n], forecasts[step, 1, n], forecasts[step, 2, n]
            precision = weights[step, n] / (weights[step, n] * p11 + 1)
            l11, l21 = a - (a * p11 + b * p12) * precision, c - (c * p11 + d * p12) * precision
            s1 = (values[step, n] - x1) * precision + l11 * r1[n] + l21 * r2[n]
            s2 = b * r1[n] + d * r2[n]
            first, second = n11[n] * l11 + n12[n] * l21, n12[n] * l11 + n22[n] * l21
            m11, m12 = precision + l11 * first + l21 * second, b * first + d * second
            m22 = b * b * n11[n] + 2 * b * d * n12[n] + d * d * n22[n]
            r1[n], r2[n], n11[n], n12[n], n22[n] = s1, s2, m11, m12, m22
            mean[step, n] = x1 + p11 * s1 + p12 * s2
            left = p11 - p11 * (p11 * m11 + 2 * p12 * m12) - p12 * p12 * m22
            variance[step, n] = max(left, 0.0) * noise[n]
    return mean, variance
