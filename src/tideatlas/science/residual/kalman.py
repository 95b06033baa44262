"""A Gaussian process in time for many series at once, as a Kalman smoother with two states.

Arrays are (step, series). An observation's noise has variance σ²/weight, and weight 0 means none.
The signal has zero mean and variance σ² × `strength`. σ² is each series' most likely.
"""

from typing import Any, NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats

_SEASON_DAYS = 60.0
_STEPS_AT_ONCE = 32


class Process(NamedTuple):
    """A signal of unit variance, which is the first state: its (..., 2, 2) step and covariance."""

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
    """For each series, up to a constant. Processes and strengths broadcast against the series.

    Several processes lie along the first axis.
    """
    state = _Filter(process, strength, values.shape[1], np.float32)
    squares, logs = np.zeros((2, *state.shape))
    for first in range(0, len(values), _STEPS_AT_ONCE):
        # Single precision will do for choosing, if the long sums are in double.
        part = slice(first, first + _STEPS_AT_ONCE)
        sums = np.zeros((2, *state.shape), np.float32)
        for value, weight in np.stack([values[part], weights[part]], 1, dtype=np.float32):
            innovation, precision, relative = state.take(value, weight)
            sums[0] += innovation * innovation * precision
            sums[1] += np.log(relative)
        squares, logs = squares + sums[0], logs + sums[1]
    count = (weights > 0).sum(axis=0)
    return -(count * np.log(squares.clip(min=1e-30)) + logs) / 2


def smoothed(
    values: Floats, weights: Floats, process: Process, strength: Floats
) -> tuple[Floats, Floats]:
    """The signal's mean and variance at each step, given all the observations."""
    state = _Filter(process, strength, values.shape[1], np.float64)
    squares, steps = np.zeros(state.shape), []
    for value, weight in zip(values, weights, strict=True):
        before = state.now[[0, 2, 3]]
        innovation, precision, _ = state.take(value, weight)
        steps.append((*before, innovation, precision))
        squares += innovation * innovation * precision
    (a, b), (c, d) = process.transition.tolist()
    mean, variance = np.empty((2, *values.shape), np.float32)
    r1 = r2 = n11 = n12 = n22 = np.zeros(values.shape[1])
    # The backward pass of Durbin and Koopman, which inverts no matrix.
    for step in reversed(range(len(values))):
        predicted, p11, p12, innovation, precision = steps[step]
        l11, l21 = a - (a * p11 + b * p12) * precision, c - (c * p11 + d * p12) * precision
        r1, r2 = innovation * precision + l11 * r1 + l21 * r2, b * r1 + d * r2
        first, second = n11 * l11 + n12 * l21, n12 * l11 + n22 * l21
        n11, n12, n22 = (
            precision + l11 * first + l21 * second,
            b * first + d * second,
            b * b * n11 + 2 * b * d * n12 + d * d * n22,
        )
        mean[step] = predicted + p11 * r1 + p12 * r2
        variance[step] = p11 - p11 * (p11 * n11 + 2 * p12 * n12) - p12 * p12 * n22
    return mean, variance.clip(min=0) * (squares / (weights > 0).sum(axis=0).clip(min=1))


class _Filter:
    """`now` is the forecast: its two states, then p11, p12 and p22 of their covariance."""

    def __init__(
        self, process: Process, strength: Floats, series: int, dtype: type[np.floating[Any]]
    ) -> None:
        transition, covariance = process
        renewal = covariance - transition @ covariance @ np.swapaxes(transition, -1, -2)
        self.shape = np.broadcast_shapes(renewal.shape[:-2], np.shape(strength), (series,))
        self.now, self._next, renewed = np.zeros((3, 5, *self.shape), dtype)
        for row, (i, j) in enumerate([(0, 0), (0, 1), (1, 1)], start=2):
            self.now[row], renewed[row] = (strength * m[..., i, j] for m in (covariance, renewal))
        self._renewed = renewed
        self._step = np.array([_step_matrix(each) for each in transition.reshape(-1, 2, 2)], dtype)
        self._source, self._target = (
            each.reshape(5, len(self._step), -1).swapaxes(0, 1) for each in (self.now, self._next)
        )

    def take(self, value: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """Use one step's observations, and forecast the next.

        Returns the innovation, its precision, and its variance over the noise's.
        """
        now = self.now
        relative = weight * now[2] + 1
        innovation, precision = value - now[0], weight / relative
        gain = now[2:4] * precision
        now[:2] += gain * innovation
        now[4] -= gain[1] * now[3]
        now[2:4] /= relative
        np.matmul(self._step, self._source, out=self._target)
        np.add(self._next, self._renewed, out=now)
        return innovation, precision, relative


def _step_matrix(transition: Floats) -> Floats:
    """T·x and T·P·Tᵀ as one linear map of `_Filter.now`."""
    (a, b), (c, d) = transition
    matrix = np.zeros((5, 5))
    matrix[:2, :2] = transition
    matrix[2:, 2:] = [
        [a * a, 2 * a * b, b * b],
        [a * c, a * d + b * c, b * d],
        [c * c, 2 * c * d, d * d],
    ]
    return matrix
