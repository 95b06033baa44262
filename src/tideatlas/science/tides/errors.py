"""The errors of a fit, with no model of its residuals.

A coefficient's error is the sum over time of its influence times the noise. Multiply the terms of
that sum by a slow cosine and the result is another draw of the same error, which the residuals can
supply. A few dozen cosines give a few dozen such replicates. They hold whatever the noise does near
the constituent's own frequency and its aliases: colour, errors that a crossing shares, and
turbulence that grows with the current. This is the equal-weighted cosine estimator of a sandwich
covariance.
"""

from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, components, run_starts
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.normal_equations import SharedBasis, subset_inverse

# Cosines per day of record, and the fewest, for each `Band`. Half a one spans ±0.25 cycles a day.
# The spectrum is steep near zero frequency, so what lies or aliases there gets a narrower band.
_COSINES = np.array([(0.5, 12), (1 / 5, 12), (1 / 12, 6)])
MOST_COSINES = 40
_STEPS_PER_COSINE = 4  # the fastest cosine then keeps 95% of its power at its own frequency
_FEWEST_DEGREES_OF_FREEDOM = 2.0
# A table is right to 1e-6, and far quicker than inverting Student's distribution each time.
_RECIPROCAL_FREEDOMS = np.linspace(1e-6, 1 / _FEWEST_DEGREES_OF_FREEDOM, 1000)
_WIDENINGS = stdtrit(1 / _RECIPROCAL_FREEDOMS, 0.975) / Z_95


class Band(IntEnum):
    """Where a column's noise comes from."""

    TIDAL = 0
    ALIAS_OF_SLOW = 1
    SLOW = 2


class Replicates(NamedTuple):
    """`draws` is (series, cosine, column, 2), and `scale` (series, cosine, column).

    The squares of draws times scale add up to a variance whose 1.96 deviations cover 95%.
    """

    draws: Floats
    scale: Floats

    def plus(self, draws: Floats) -> "Replicates":
        """With the draws of another error, which need no scaling."""
        ones = np.ones(draws.shape[:-1])
        return Replicates(np.hstack([self.draws, draws]), np.hstack([self.scale, ones]))


class Tapered(NamedTuple):
    """Aᵀ·residuals under each cosine, as (cosine, column, series) with east + i north.

    `kept` (cosine, column) is the share of a draw's variance that the fit left in the residuals.
    """

    products: Complexes
    kept: Floats


class Tapers:
    """Slow cosines over a basis's rows, whose `visit` numbers ascend.

    The first cosine falls from 1 to -1 over `span` visits from 0. Time is counted in visits, so
    that long gaps take up none of them.
    """

    def __init__(self, basis: SharedBasis, visit: Integers, span: int, count: int) -> None:
        steps = _STEPS_PER_COSINE * count
        step = steps * (2 * visit + 1) // (2 * span)
        starts = run_starts(step)
        self._basis, self._edges = basis, np.r_[starts, len(step)]
        angles = np.pi * np.outer(np.arange(1, count + 1), step[starts] + 0.5) / steps
        self._cosines = (np.sqrt(2) * np.cos(angles)).astype(np.float32)

    def products(self, scores: Floats) -> Complexes:
        """As `Tapered` holds them. `scores` are the (weighted) residuals."""
        local = self._basis.local_products(self._edges, scores.reshape(len(scores), -1))
        return np.tensordot(self._cosines, local, 1).view(np.complex64)

    def grams(self, series: int) -> Floats:
        """One series' AᵀA under each cosine."""
        local = self._basis.local_grams(self._edges, self._basis.valid[:, series])
        return np.tensordot(self._cosines, local, 1)


class Replicator:
    """Draws the errors of fits to one basis, whose `gram` is that of `normal_equations`.

    `band` holds each column's `Band`. `visit` numbers the rows' visits. If the basis holds only the
    end of a record, `before` stands for the `visit[0]` visits that it lacks, and `gram` has them.
    """

    def __init__(
        self,
        basis: SharedBasis,
        gram: Floats,
        band: Integers,
        visit: Integers,
        days: float,
        before: Tapered | None = None,
    ) -> None:
        counts = (_COSINES[:, 0] * days).clip(_COSINES[:, 1], MOST_COSINES).astype(int)
        self._in_band = np.arange(counts.max())[:, None] < counts[band]
        span = visit[0] if before else visit[-1] + 1
        self._tapers, self._before = Tapers(basis, visit, span, counts.max()), before
        self._fullest = int(gram[:, 0, 0].argmax())
        self._gram = gram[self._fullest]

    @cached_property
    def _tapered_grams(self) -> Floats:
        return self._tapers.grams(self._fullest)

    def errors(
        self, scores: Floats, inverse: Floats, penalty: Floats, spare: Floats, width: int
    ) -> Replicates:
        """Those of the first `width` columns. `scores` are the (weighted) residuals.

        `penalty` is what the fit added to the diagonal of AᵀA.
        `spare` is the share of each series' visits that its unknowns leave over.
        """
        fullest, in_band = self._fullest, self._in_band[:, :width]
        products = self._tapers.products(scores)
        if self._before:
            products, kept = products + self._before.products, self._before.kept[:, :width]
        else:
            used = np.diagonal(inverse[fullest]) > 0
            kept = share_kept(self._tapered_grams, self._gram, penalty[fullest], used, width)
        # A complex view keeps east and north together while the other axes turn.
        by_series = np.ascontiguousarray(products.T, complex).view(float)
        draws = (inverse[:, :width] @ by_series).view(complex).swapaxes(1, 2)

        freedom = ((kept * in_band).sum(axis=0) * (spare / spare[fullest])[:, None]).clip(min=0.1)
        scale = in_band * (_widening(freedom) / np.sqrt(freedom))[:, None]
        return Replicates(components(np.ascontiguousarray(draws)), scale)


def _widening(freedom: Floats) -> Floats:
    """Student's 95% point over the normal one."""
    return np.interp(1 / freedom, _RECIPROCAL_FREEDOMS, _WIDENINGS)


def share_kept(
    tapered_grams: Floats, gram: Floats, penalty: Floats, used: Booleans, width: int
) -> Floats:
    """Per (cosine, column): how much of a replicate's variance the fit leaves in the residuals.

    A fitted constituent takes the noise at its own frequency with it, and neighbours lie close.
    """
    # The fit's own inverse has any robust weights in it, which these products do not.
    inverse = subset_inverse(gram, used, penalty)
    covariance = inverse @ gram @ inverse
    shown = np.flatnonzero(used[:width])
    leaked = inverse[shown].astype(np.float32) @ tapered_grams
    weighted = leaked @ (2 * inverse - covariance).astype(np.float32)
    own = np.einsum("kcj,kcj->kc", weighted, leaked) / np.diagonal(covariance)[shown]
    taken = own.mean(axis=1, keepdims=True).repeat(width, axis=1)
    taken[:, shown] = own
    # A constituent's cosine and sine share one figure, so that its ellipse is scaled evenly.
    taken[:, 1:] = np.repeat((taken[:, 1::2] + taken[:, 2::2]) / 2, 2, axis=1)
    return (1 - taken).clip(min=0)
