"""Each level of some water columns, regressed on the terms of its column's frictional model."""

import numpy as np

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.tides.friction import TERMS, VALUES_IN_CACHE, terms_of_each
from tideatlas.science.tides.normal_equations import masked_grams

# Penalties on the weights of the terms, for each sample. The envelope is nearly the mean, and
# unchecked it would take up a change of weather for one of springs and neaps.
RIDGE = np.diag(np.where(np.equal(TERMS, "envelope"), 1e-3, 1e-7))


def regress_levels(
    basis: Floats, flow: Complexes, forcing: Complexes, exponent: Floats
) -> tuple[Floats, Floats]:
    """The (column, level, term, 2) weights, and the share of each level's variance that is left.

    `flow` is (time, column, level), at the rows of a design matrix of `LINES`.
    """
    step = max(VALUES_IN_CACHE // len(exponent), 1)
    sums = [
        _sums(terms_of_each(basis[rows], forcing, exponent).astype(float), flow[rows])
        for rows in (slice(first, first + step) for first in range(0, len(flow), step))
    ]
    gram, moments, squares = (sum(parts[1:], parts[0]) for parts in zip(*sums, strict=True))
    count = gram[..., 0, 0].clip(min=1)
    weights = np.linalg.inv(gram + count[..., None, None] * RIDGE) @ moments
    left = squares - (weights * (2 * moments - gram @ weights)).sum(axis=(2, 3))
    return weights, left / (squares - (moments[:, :, 0] ** 2).sum(axis=2) / count).clip(min=1e-30)


def _sums(terms: Floats, flow: Complexes) -> tuple[Floats, Floats, Floats]:
    """The normal equations' two sides, and Σ speed². Levels with no gaps share the first."""
    flow, (_, columns, levels) = flow.swapaxes(0, 1).astype(complex, order="C"), flow.shape
    if (valid := np.isfinite(flow)).all():
        gram = (terms @ terms.swapaxes(1, 2))[:, None]
    else:
        flow[~valid], gram = 0, np.empty((columns, levels, len(TERMS), len(TERMS)))
        for column in range(columns):
            gram[column] = masked_grams(terms[column].T, valid[column])
    velocity = flow.view(float)
    moments = (terms @ velocity).reshape(columns, len(TERMS), levels, 2).swapaxes(1, 2)
    squares = np.einsum("ctn,ctn->cn", velocity, velocity).reshape(columns, levels, 2).sum(axis=2)
    return gram, moments, squares
