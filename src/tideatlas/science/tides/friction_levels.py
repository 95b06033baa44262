"""Each level of some water columns, regressed on the terms of its column's frictional model."""

import numpy as np

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.inner_products import inner_products
from tideatlas.science.parts import parts_of
from tideatlas.science.tides.cholesky import symmetric_solutions
from tideatlas.science.tides.friction import TERMS, in_cache, terms_of_each
from tideatlas.science.tides.normal_equations import masked_grams

# Penalties on the weights of the terms, for each sample. The envelope is nearly the mean, and
# unchecked it would take up a change of weather for one of springs and neaps.
RIDGE = np.where(np.equal(TERMS, "envelope"), 1e-3, 1e-7)


def regress_levels(
    basis: Floats, flow: Complexes, forcing: Complexes, exponent: Floats
) -> tuple[Floats, Floats]:
    """The (column, level, term, 2) weights, and the share of each level's variance that is left.

    `flow` is (time, column, level), at the rows of a design matrix of `LINES`.
    """
    found = [
        _regressed(basis, flow[:, some], forcing[some], exponent[some])
        for some in in_cache(len(exponent), len(flow))
    ]
    weights, left = map(np.concatenate, zip(*found, strict=True))
    return weights, left


def _regressed(
    basis: Floats, flow: Complexes, forcing: Complexes, exponent: Floats
) -> tuple[Floats, Floats]:
    sums = [
        _sums(terms_of_each(basis[rows], forcing, exponent), flow[rows])
        for rows in in_cache(len(flow))
    ]
    gram, moments, squares = (sum(parts[1:], parts[0]) for parts in zip(*sums, strict=True))
    count = gram[..., 0, 0].clip(min=1)
    ridge = count[..., None] * RIDGE
    weights = symmetric_solutions(
        gram.reshape(-1, len(TERMS), len(TERMS)),
        moments.reshape(count.size, -1, len(TERMS)),
        ridge.reshape(-1, len(TERMS)),
    ).reshape(moments.shape)
    left = squares - np.einsum("clkn,clkn->cl", weights, moments + ridge[:, :, None] * weights)
    return weights.mT, left / (squares - (moments[..., 0] ** 2).sum(axis=2) / count).clip(min=1e-30)


def _sums(terms: Floats, flow: Complexes) -> tuple[Floats, Floats, Floats]:
    """The normal equations' two sides, and Σ speed². Levels with no gaps share the first."""
    (rows, columns, levels), whole = flow.shape, [slice(None)]
    parts = parts_of(flow.reshape(rows, -1)).reshape(columns, levels, 2, rows)
    if (valid := np.isfinite(parts[:, :, 0] + parts[:, :, 1])).all():
        gram = inner_products(terms, terms, whole).swapaxes(0, 1)
    else:
        parts = np.where(valid[:, :, None], parts, 0)
        gram = np.empty((columns, levels, len(TERMS), len(TERMS)))
        for column in range(columns):
            gram[column] = masked_grams(terms[column].T.astype(float), valid[column].T)
    moments = inner_products(parts.reshape(columns, -1, rows), terms, whole)
    by_level = parts.reshape(columns, levels, -1)
    squares = np.einsum("clt,clt->cl", by_level, by_level, dtype=float)
    return gram, moments.reshape(columns, levels, 2, len(TERMS)), squares
