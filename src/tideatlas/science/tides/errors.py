"""The errors of a fit, with no model of its residuals.

A coefficient's error is the sum over time of its influence times the noise. Multiply the terms of
that sum by a slow cosine and the result is another draw of the same error, which the residuals can
supply. A few dozen cosines give a few dozen such replicates. They hold whatever the noise does near
the constituent's own frequency and its aliases: colour, errors that a crossing shares, and
turbulence that grows with the current. This is the equal-weighted cosine estimator of a sandwich
covariance.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from tideatlas.science.arrays import Booleans, Floats, Integers
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.normal_equations import SharedBasis

# Cosines per day of record, and the fewest, for each `Band`. Half a one spans ±0.25 cycles a day.
# The spectrum is steep near zero frequency, so what lies or aliases there gets a narrower band.
_COSINES = np.array([(0.5, 12), (1 / 5, 12), (1 / 12, 6)])
_MOST_COSINES = 40
_KNOTS_PER_COSINE = 2
_FEWEST_DEGREES_OF_FREEDOM = 2.0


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


def replicate_errors(
    basis: SharedBasis,
    scores: Floats,
    inverse: Floats,
    penalty: Floats,
    spare: Floats,
    band: Integers,
    visit: Integers,
    days: float,
) -> Replicates:
    """`scores` are the (weighted) residuals, and `visit` numbers the rows' visits from 0.

    `spare` is the share of each series' visits that its unknowns leave over, and `band` holds each
    column's `Band`. `penalty` is what the fit added to the diagonal of its normal equations.
    """
    counts = (_COSINES[:, 0] * days).clip(_COSINES[:, 1], _MOST_COSINES).astype(int)
    count = int(counts.max())
    knots = _KNOTS_PER_COSINE * count
    # Time is counted in visits, so that long gaps take up none of the cosines.
    position = knots * (visit + 0.5) / (visit[-1] + 1)
    fullest = int(basis.valid.sum(axis=0).argmax())
    local_scores, local_grams = basis.local_products(
        position, scores.reshape(len(scores), -1), basis.valid[:, fullest]
    )

    cosines = np.cos(
        np.pi * np.outer(np.arange(1, count + 1), np.arange(len(local_scores))) / knots
    )
    power = (cosines[:, :-1] ** 2 + cosines[:, :-1] * cosines[:, 1:] + cosines[:, 1:] ** 2).mean(
        axis=1
    ) / 3
    cosines /= np.sqrt(power)[:, None]
    series, columns = inverse.shape[:2]
    tapered = np.tensordot(cosines, local_scores, 1).reshape(count, columns, series, 2)
    draws = inverse @ tapered.transpose(2, 1, 0, 3).reshape(series, columns, -1)

    used = np.diagonal(inverse[fullest]) > 0
    kept = _share_kept(
        np.tensordot(cosines, local_grams, 1), local_grams.sum(axis=0), penalty[fullest], used
    )
    in_band = np.arange(count)[:, None] < counts[band]
    freedom = (kept * in_band).sum(axis=0) * (spare / spare[fullest])[:, None]
    freedom = freedom.clip(min=0.1)
    widening = stdtrit(freedom.clip(min=_FEWEST_DEGREES_OF_FREEDOM), 0.975) / Z_95
    scale = in_band * (widening / np.sqrt(freedom))[:, None]
    return Replicates(draws.reshape(series, columns, count, 2).swapaxes(1, 2), scale)


def _share_kept(tapered_grams: Floats, gram: Floats, penalty: Floats, used: Booleans) -> Floats:
    """Per (cosine, column): how much of a replicate's variance the fit leaves in the residuals.

    A fitted constituent takes the noise at its own frequency with it, and neighbours lie close.
    """
    # The fit's own inverse has any robust weights in it, which these products do not.
    both = np.outer(used, used)
    inverse = np.linalg.inv(np.where(both, gram + np.diag(penalty), np.eye(len(gram)))) * both
    covariance = inverse @ gram @ inverse
    leaked = tapered_grams @ inverse
    taken = (leaked * ((2 * inverse - covariance) @ leaked)).sum(axis=1)
    taken /= np.where(used, np.diagonal(covariance), 1)
    taken[:, ~used] = taken[:, used].mean(axis=1, keepdims=True)
    # A constituent's cosine and sine share one figure, so that its ellipse is scaled evenly.
    taken[:, 1:] = np.repeat((taken[:, 1::2] + taken[:, 2::2]) / 2, 2, axis=1)
    return (1 - taken).clip(min=0)
