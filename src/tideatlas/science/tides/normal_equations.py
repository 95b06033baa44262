"""Least squares for many series that share sample times but not gaps."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, run_starts
from tideatlas.science.tides.basis import design_matrix

_ROWS_AT_ONCE = 50_000


class SharedBasis:
    """One design matrix A for all the series, taken in blocks of rows to bound memory.

    `velocity` is (time, series, 2) with 0 where `valid` (time, series) is false.
    """

    def __init__(
        self, seconds: Floats, velocity: Floats, valid: Booleans, names: Sequence[str], lat: float
    ) -> None:
        self.seconds, self.velocity, self.valid = seconds, velocity, valid
        self._names, self._lat = names, lat
        self._first_block = design_matrix(seconds[:_ROWS_AT_ONCE], names, lat)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        yield slice(0, _ROWS_AT_ONCE), self._first_block
        for start in range(_ROWS_AT_ONCE, len(self.seconds), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            yield rows, design_matrix(self.seconds[rows], self._names, self._lat)

    def normal_equations(self, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """AᵀWA as (series, column, column) and AᵀWy as (series, column, 2)."""
        series, columns = self.valid.shape[1], self._first_block.shape[1]
        gram, moments = np.zeros((series, columns, columns)), np.zeros((columns, series * 2))
        for rows, matrix in self.blocks():
            velocity = self.velocity[rows]
            if weights is None:
                gram += _masked_grams(matrix, self.valid[rows])
            else:
                gram += np.stack([(matrix.T * each) @ matrix for each in weights[rows].T])
                velocity = velocity * weights[rows, :, None]
            moments += matrix.T @ velocity.reshape(len(matrix), -1)
        return gram, moments.reshape(columns, series, 2).swapaxes(0, 1)

    def residuals(self, coefficients: Floats) -> Floats:
        """As (time, series, 2), with 0 where there is no sample."""
        series, columns, _ = coefficients.shape
        weights = coefficients.swapaxes(0, 1).reshape(columns, -1)
        residual = np.empty_like(self.velocity)
        for rows, matrix in self.blocks():
            residual[rows] = self.velocity[rows] - (matrix @ weights).reshape(-1, series, 2)
        residual *= self.valid[..., None]
        return residual

    def local_products(
        self, position: Floats, values: Floats, mask: Booleans
    ) -> tuple[Floats, Floats]:
        """Aᵀ·values and AᵀA over `mask`, weighted by a triangle about each whole `position`.

        `position` ascends from 0 along the rows, and `values` is (time, n). The results are (knot,
        column, n) and (knot, column, column).
        """
        knot, fraction = np.divmod(position, 1)
        width = values.shape[1]
        columns = self._first_block.shape[1]
        sums = np.zeros((int(knot[-1]) + 2, columns, width + columns))
        for rows, matrix in self.blocks():
            knots, fractions = knot[rows], fraction[rows]
            for start, stop in pairwise([*run_starts(knots), len(matrix)]):
                part, at = matrix[start:stop], int(knots[start])
                right = np.hstack([values[rows][start:stop], part * mask[rows][start:stop, None]])
                sums[at] += (part.T * (1 - fractions[start:stop])) @ right
                sums[at + 1] += (part.T * fractions[start:stop]) @ right
        return sums[..., :width], sums[..., width:]


def _masked_grams(matrix: Floats, valid: Booleans) -> Floats:
    """Neighbouring depths have nearly the same gaps, so each updates the one before."""
    grams = np.empty((valid.shape[1], matrix.shape[1], matrix.shape[1]))
    previous = np.zeros(len(matrix), bool)
    gram = np.zeros(grams.shape[1:])
    for series, mask in enumerate(np.ascontiguousarray(valid.T)):
        if np.count_nonzero(mask != previous) < np.count_nonzero(mask):
            gained, lost = matrix[mask & ~previous], matrix[previous & ~mask]
            gram = gram + gained.T @ gained - lost.T @ lost
        else:
            rows = matrix[mask]
            gram = rows.T @ rows
        grams[series], previous = gram, mask
    return grams


def solve_subset(
    gram: Floats, moments: Floats, used: Booleans, penalty: Floats | None = None
) -> tuple[Floats, Floats]:
    """Coefficients and (AᵀA)⁻¹ on each series' own columns, with 0 for those it leaves out.

    A (series, column) `penalty` is added to the diagonal of AᵀA.
    """
    columns, part, both = _in_use(gram, used)
    identity, inverse = np.eye(len(columns)), np.zeros_like(gram)
    if penalty is not None:
        part = part + penalty[:, None, columns] * identity
    inverse[:, columns[:, None], columns] = np.linalg.inv(np.where(both, part, identity)) * both
    return inverse @ moments, inverse


def _in_use(gram: Floats, used: Booleans) -> tuple[Integers, Floats, Booleans]:
    """The columns that any series uses, their products, and which of those each series uses."""
    columns = np.flatnonzero(used.any(axis=0))
    own = used[:, columns]
    return columns, gram[:, columns[:, None], columns], own[:, :, None] & own[:, None, :]


def condition_number(gram: Floats, used: Booleans) -> Floats:
    """Of each series' design matrix with its columns scaled to one length; 1 is ideal."""
    _, gram, both = _in_use(gram, used)
    length = np.sqrt(np.diagonal(gram, axis1=1, axis2=2)).clip(min=1e-12)
    scaled = np.where(both, gram / length[:, :, None] / length[:, None, :], np.eye(gram.shape[1]))
    powers = np.linalg.eigvalsh(scaled)
    return np.sqrt(powers[:, -1] / powers[:, 0].clip(min=1e-16))
