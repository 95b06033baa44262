"""Iteratively reweighted least squares with Cauchy weights, tuned as in UTide."""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.tides.normal_equations import Inverses, SharedBasis, solve_subset

_TUNING = 2.385 / 0.6745  # times the median size of the residuals
_MOST_ROUNDS = 30
_SETTLED = 1e-5  # m/s


def reweight(
    basis: SharedBasis, coefficients: Floats, used: Booleans, penalty: Floats
) -> tuple[Floats, Inverses, Floats]:
    """From ordinary coefficients: robust ones, (AᵀWA)⁻¹, and the scores behind their errors."""
    for _ in range(_MOST_ROUNDS):
        residual = basis.residuals(coefficients)
        size = np.sqrt(np.einsum("tsk,tsk->ts", residual, residual))
        typical = np.nanmedian(np.where(basis.valid, size, np.nan), axis=0).clip(min=1e-9)
        weights = basis.valid / (1 + (size / (_TUNING * typical)) ** 2)
        previous = coefficients
        coefficients, inverse = solve_subset(*basis.normal_equations(weights), used, penalty)
        if np.abs(coefficients - previous).max() < _SETTLED:
            break
    # A weight falls as its residual grows, so the fit holds less firmly than the weights suggest.
    slack = weights.sum(axis=0) / (weights**2).sum(axis=0)
    return coefficients, inverse, basis.residuals(coefficients) * (weights * slack)[..., None]
