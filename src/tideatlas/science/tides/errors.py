"""The errors of a fit, with no model of its residuals.

A coefficient's error is the sum over time of its influence times the noise. Multiply the terms of
that sum by a slow cosine and the result is another draw of the same error, which the residuals can
supply. A few dozen cosines give a few dozen such replicates. They hold whatever the noise does near
the constituent's own frequency and its aliases: colour, errors that a crossing shares, and
turbulence that grows with the current. This is the equal-weighted cosine estimator of a sandwich
covariance.
"""

from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Floats, Integers, run_starts
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.normal_equations import (
    Inverses,
    SharedBasis,
    complete_gram,
    distinct,
    numbered,
    subset_inverse,
)

# Cosines per day of record, and the fewest, for each `Band`. Half a one spans ±0.25 cycles a day.
# The spectrum is steep near zero frequency, so what lies or aliases there gets a narrower band.
_COSINES = np.array([(0.5, 12), (1 / 5, 12), (1 / 12, 6)])
MOST_COSINES = 40
_STEPS_PER_COSINE = 4  # the fastest cosine then keeps 95% of its power at its own frequency
_FEWEST_DEGREES_OF_FREEDOM = 2.0


class Band(IntEnum):
    """Where a column's noise comes from."""

    TIDAL = 0
    ALIAS_OF_SLOW = 1
    SLOW = 2


class Replicates(NamedTuple):
    """Draws of the errors of some fits, as (draw, series, 2, column), in single precision.

    The squares of the `scaled` draws add up to a variance whose 1.96 deviations cover 95%. Their
    `scale` is (series, column), and only those `in_band` (draw, column) count. The draws of
    `others` errors need no scaling.
    """

    draws: Floats
    scale: Floats
    in_band: Booleans
    others: Floats

    def scaled(self) -> Floats:
        """This overwrites the draws."""
        np.multiply(self.draws, self.scale[:, None], out=self.draws)
        draw, column = np.nonzero(~self.in_band)
        self.draws[draw, :, :, column] = 0
        return self.draws

    def variance(self, waves: Floats, column: int) -> Floats:
        """For each series, from `wave_of` a column in the draws and then in any others."""
        flat = np.square(waves).reshape(*waves.shape[:2], -1)
        squares = np.tensordot(flat, np.ones(flat.shape[2], np.float32), 1)  # `sum` is far slower
        squares[: len(self.draws)] *= np.outer(self.in_band[:, column], self.scale[:, column] ** 2)
        return squares.sum(axis=0)


def wave_of(values: Floats, column: int) -> Floats:
    """A cosine's column and its sine's, from values whose last axis is over columns."""
    return values[..., column : column + 2]


class Tapered(NamedTuple):
    """Aᵀ·residuals under each cosine, as (cosine, series, 2, column).

    `kept` (cosine, column) is the share of a draw's variance that the fit left in the residuals.
    """

    products: Floats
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

    def products(self, scores: Floats, mixing: Floats | None = None) -> Floats:
        """As `Tapered` holds them, or times a `mixing`. `scores` are the (weighted) residuals."""
        local = self._basis.local_products(self._edges, scores.reshape(len(scores), -1), mixing)
        return np.tensordot(self._cosines, local, 1).reshape(-1, *scores.shape[1:], local.shape[2])

    def grams(self, rows: Booleans) -> Floats:
        """The AᵀA of these rows under each cosine."""
        local = self._basis.local_grams(self._edges, rows)
        return np.tensordot(self._cosines, local, 1)


class Replicator:
    """Draws the errors of fits to one basis, whose `gram` is that of `normal_equations`.

    `band` holds each column's `Band`. `visit` numbers the rows' visits. If the basis holds only the
    end of a record, `before` stands for the `visit[0]` visits that it lacks, and `gram` has them.

    The share of the noise that a fit takes with it is found for the fullest series, and the others
    follow. For `independent` series it is found for each, as if it had every row.
    """

    def __init__(
        self,
        basis: SharedBasis,
        gram: Floats,
        band: Integers,
        visit: Integers,
        days: float,
        before: Tapered | None = None,
        independent: bool = False,
    ) -> None:
        counts = (_COSINES[:, 0] * days).clip(_COSINES[:, 1], MOST_COSINES).astype(int)
        self.cosines = int(counts[Band.TIDAL])
        self._in_band = np.arange(counts.max())[:, None] < counts[band]
        self._span = visit[0] if before else visit[-1] + 1
        self._tapers, self._before = Tapers(basis, visit, self._span, counts.max()), before
        self._fullest, self._independent = int(gram[:, 0, 0].argmax()), independent
        self._rows, self._gram = basis.valid[:, self._fullest], gram[self._fullest]
        if independent and not self._rows.all():
            self._rows = np.ones(len(visit), bool)
            self._gram = complete_gram(basis.seconds, basis.names, basis.lat)

    @cached_property
    def _tapered_grams(self) -> Floats:
        return self._tapers.grams(self._rows)

    def errors(
        self, scores: Floats, inverse: Inverses, penalty: Floats, visits: Integers, width: int
    ) -> Replicates:
        """Those of the first `width` columns. `scores` are the (weighted) residuals.

        `penalty` is what the fit added to the diagonal of AᵀA, and each series has `visits`.
        """
        if self._before:
            draws = inverse.times(self._tapers.products(scores) + self._before.products, width)
        elif len(inverse.matrices) == 1:  # it then costs less to take it with the basis
            draws = self._tapers.products(scores, inverse.matrices[0, :, :width].astype(np.float32))
        else:
            draws = inverse.times(self._tapers.products(scores), width)
        freedom = self._freedom(inverse.diagonal, penalty, visits, width).clip(min=0.1)
        firsts, which = distinct(freedom)
        scale = (_widening(freedom[firsts]) / np.sqrt(freedom[firsts])).astype(np.float32)[which]
        return Replicates(draws, scale, self._in_band[:, :width], draws[:0])

    def _freedom(self, diagonal: Floats, penalty: Floats, visits: Integers, width: int) -> Floats:
        """The degrees of freedom that each (series, column)'s draws keep."""
        used, in_band = diagonal > 0, self._in_band[:, :width]
        unknowns = used.sum(axis=1) - (diagonal * penalty).sum(axis=1)
        spare = 1 - unknowns / visits

        def of(series: int) -> Floats:
            if self._before:
                return (self._before.kept[:, :width] * in_band).sum(axis=0)
            kept = share_kept(self._tapered_grams, self._gram, penalty[series], used[series], width)
            return (kept * in_band).sum(axis=0)

        if not self._independent:
            return of(self._fullest) * (spare / spare[self._fullest])[:, None]
        firsts, which = numbered(used, penalty)
        with_every_row = np.stack([of(series) for series in firsts.tolist()])[which]
        return with_every_row * (spare / (1 - unknowns / self._span))[:, None]


def _widening(freedom: Floats) -> Floats:
    """Student's 95% point over the normal one."""
    return np.interp(1 / freedom, *_widenings())


@cache
def _widenings() -> tuple[Floats, Floats]:
    """A table by 1 / freedom is right to 1e-6, and far quicker than inverting the distribution."""
    reciprocals = np.linspace(1e-6, 1 / _FEWEST_DEGREES_OF_FREEDOM, 1000)
    return reciprocals, scipy.special.stdtrit(1 / reciprocals, 0.975) / Z_95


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
