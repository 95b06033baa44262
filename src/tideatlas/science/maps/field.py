"""A Gaussian process for the logarithm of the speed, on the flood and on the ebb.

It is a(x, y) ± b(x, y). Both have Matérn's 5/2 covariance (Rasmussen and Williams 2006), with one
length along the flow and another across it. The data choose the sizes and the lengths.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers

# From the logarithms of the `Scales`, to those of a, b over a, along, across over along and nugget.
_CONTRASTS = np.eye(5) - np.eye(5, k=-1) * [1, 0, 1, 0, 0]
_SPREADS = np.array([0.7, 1.0, 0.8, 0.4, 1.0])
_PLACES_AT_ONCE, _BROAD_LENGTH = 2000, 2500.0  # and metres


class Scales(NamedTuple):
    """The standard deviations of a and b, the lengths in metres, and each point's own deviation."""

    common: float
    difference: float
    along: float
    across: float
    nugget: float


class Belief(NamedTuple):
    """What is expected before any data: the `usual` scales, and the deviations of a's own mean and
    of a `broad` part of it, which changes only over kilometres; and that of b's mean, the
    `asymmetry`.
    """

    usual: Scales
    offset: float
    broad: float
    asymmetry: float


OF_A_FLOW = Belief(Scales(0.4, 0.12, 1200.0, 700.0, 0.01), offset=2.0, broad=0.0, asymmetry=0.1)
OF_A_MODEL_S_ERROR = Belief(
    Scales(0.03, 0.012, 1500.0, 1000.0, 0.01), offset=0.09, broad=0.05, asymmetry=0.04
)


class Estimate(NamedTuple):
    """(stream, place) means, ebb first, and their (stream, stream, place) covariance."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True)
class Field:
    """Positions are metres along + i across the flow. `stream` is 1 on the flood and -1 on the ebb.

    `noise` is the covariance of the `values`' errors.
    """

    position: Complexes
    stream: Floats
    values: Floats
    noise: Floats
    scales: Scales
    belief: Belief

    @classmethod
    def fit(
        cls, position: Complexes, flood: Booleans, values: Floats, noise: Floats, belief: Belief
    ) -> "Field":
        """With the most probable scales."""
        stream, usual = np.where(flood, 1.0, -1.0), np.log(belief.usual)

        def field(logarithms: Floats) -> Field:
            return cls(position, stream, values, noise, Scales(*np.exp(logarithms)), belief)

        def cost(logarithms: Floats) -> tuple[float, Floats]:
            misfit, gradient = field(logarithms)._misfit()
            strange = _CONTRASTS @ (logarithms - usual) / _SPREADS
            return misfit + strange @ strange / 2, gradient + _CONTRASTS.T @ (strange / _SPREADS)

        if not len(values):
            return field(usual)
        limits, until = np.column_stack([usual - 3.5, usual + 3.5]), {"ftol": 1e-5, "maxfun": 40}
        return field(scipy.optimize.minimize(cost, usual, jac=True, bounds=limits, options=until).x)

    @property
    def prior_variance(self) -> float:
        """Of a, far from all data but with its mean known as well as a model's is."""
        offset = min(self.belief.offset, OF_A_MODEL_S_ERROR.offset)
        return self.scales.common**2 + self.belief.broad**2 + offset**2

    def correlation(self, one: Complexes, other: Complexes, shrunk: float = 1.0) -> Floats:
        """As (one, other), over lengths that are `shrunk` by this factor."""
        distance = np.sqrt(5 * sum(self._squares(one, other))) * shrunk
        return (1 + distance + distance**2 / 3) * np.exp(-distance)

    def at(self, places: Complexes) -> Estimate:
        means, covariances = [], []
        common, difference = self._covariances(np.zeros(1, complex), np.zeros(1, complex))
        prior = common + difference * np.array([[1, -1], [-1, 1]])
        for part in np.array_split(places, len(places) // _PLACES_AT_ONCE + 1):
            a, b = self._covariances(part, self.position)
            across = np.stack([a - b * self.stream, a + b * self.stream])
            means.append(across @ self._weights)
            explained = np.einsum("ipn,jpn->ijp", across @ self._inverse, across)
            covariances.append(prior[..., None] - explained)
        return Estimate(np.concatenate(means, axis=-1), np.concatenate(covariances, axis=-1))

    def covariance_of_common(self, places: Complexes) -> Floats:
        """That of a, given the data."""
        across = self._covariances(places, self.position)[0]
        return self._covariances(places, places)[0] - across @ self._inverse @ across.T

    def left_out(self, rows: Integers) -> tuple[float, float]:
        """How far the rest overestimate the mean of these values, and the deviation they expect."""
        covariance = scipy.linalg.inv(self._inverse[np.ix_(rows, rows)])
        return -float(np.mean(covariance @ self._weights[rows])), float(np.sqrt(covariance.mean()))

    def _squares(self, one: Complexes, other: Complexes) -> tuple[Floats, Floats]:
        along = np.subtract.outer(one.real, other.real) / self.scales.along
        across = np.subtract.outer(one.imag, other.imag) / self.scales.across
        return along**2, across**2

    def _covariances(
        self, one: Complexes, other: Complexes, correlation: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Those of a and of b."""
        correlation = self.correlation(one, other) if correlation is None else correlation
        common = self.belief.offset**2 + self.scales.common**2 * correlation
        if self.belief.broad:
            apart = np.abs(np.subtract.outer(one, other)) / _BROAD_LENGTH
            common += self.belief.broad**2 * np.exp(-(apart**2) / 2)
        return common, self.belief.asymmetry**2 + self.scales.difference**2 * correlation

    @cached_property
    def _own_correlation(self) -> Floats:
        return self.correlation(self.position, self.position)

    @cached_property
    def _factor(self) -> Floats:
        a, b = self._covariances(self.position, self.position, self._own_correlation)
        whole = a + b * np.outer(self.stream, self.stream) + self.noise
        return scipy.linalg.cholesky(whole + self.scales.nugget**2 * np.eye(len(whole)), lower=True)

    @cached_property
    def _inverse(self) -> Floats:
        if not len(self.values):
            return np.zeros((0, 0))
        lower = np.tril(scipy.linalg.lapack.dpotri(self._factor, lower=True)[0])
        return lower + np.tril(lower, -1).T

    @cached_property
    def _weights(self) -> Floats:
        return self._inverse @ self.values

    def _misfit(self) -> tuple[float, Floats]:
        """Minus the log likelihood, and its gradient by the logarithms of the scales."""
        scales, signs = self.scales, np.outer(self.stream, self.stream)
        slope = self._inverse - np.outer(self._weights, self._weights)
        squares = self._squares(self.position, self.position)
        distance = np.sqrt(5 * sum(squares))
        by_length = (scales.common**2 + scales.difference**2 * signs) * (1 + distance)
        by_length *= 5 / 6 * np.exp(-distance) * slope
        gradient = [
            scales.common**2 * np.vdot(slope, self._own_correlation),
            scales.difference**2 * np.vdot(slope * signs, self._own_correlation),
            *(np.vdot(by_length, each) for each in squares),
            scales.nugget**2 * np.trace(slope),
        ]
        misfit = self.values @ self._weights / 2 + np.log(np.diag(self._factor)).sum()
        return float(misfit), np.array(gradient)
