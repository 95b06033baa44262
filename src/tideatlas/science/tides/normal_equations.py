"""Least squares for many series that share sample times but not gaps."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from tideatlas.science.arrays import Booleans, Floats, Integers, run_starts
from tideatlas.science.tides.basis import design_matrix

_ROWS_AT_ONCE = 32_768
_BLOCKS_KEPT = 12
_ROWS_IN_CACHE = 1024


class SharedBasis:
    """One design matrix A for all the series, taken in blocks of rows to bound memory.

    `velocity` is (time, series, 2) with 0 where `valid` (time, series) is false. The normal
    equations are in double precision. Residuals, which only give errors, are in single.
    """

    def __init__(
        self, seconds: Floats, velocity: Floats, valid: Booleans, names: Sequence[str], lat: float
    ) -> None:
        self.seconds, self.velocity, self.valid = seconds, velocity, valid
        self._names, self._lat, self._columns = names, lat, 1 + 2 * len(names)
        self._kept: dict[int, Floats] = {}

    def _block(self, number: int) -> Floats:
        if number not in self._kept:
            self._kept = {n: each for n, each in self._kept.items() if n < _BLOCKS_KEPT}
            seconds = self.seconds[number * _ROWS_AT_ONCE :][:_ROWS_AT_ONCE]
            self._kept[number] = design_matrix(seconds, self._names, self._lat, np.float32)
        return self._kept[number]

    def _matrix(self, rows: slice) -> Floats:
        """Whole even across blocks, so that their size never changes how a sum rounds."""
        first = rows.start - rows.start % _ROWS_AT_ONCE
        parts = [
            self._block(edge // _ROWS_AT_ONCE)[max(rows.start - edge, 0) : rows.stop - edge]
            for edge in range(first, rows.stop, _ROWS_AT_ONCE)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def normal_equations(self, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """AᵀWA as (series, column, column) and AᵀWy as (series, column, 2)."""
        series, columns = self.valid.shape[1], self._columns
        gram, moments = np.zeros((series, columns, columns)), np.zeros((columns, series * 2))
        for rows in _slices(len(self.seconds), _ROWS_AT_ONCE):
            matrix, velocity = self._matrix(rows), self.velocity[rows]
            if weights is None:
                _add_masked_grams(gram, matrix, self.valid[rows])
            else:
                roots = np.sqrt(weights[rows].T, dtype=float)
                gram += np.stack([_gram(matrix * root[:, None]) for root in roots])
                velocity = velocity * (roots.T**2)[..., None]
            flat = velocity.reshape(len(matrix), -1)
            for part in _slices(len(matrix)):
                moments += matrix[part].astype(float).T @ flat[part].astype(float)
        return gram, moments.reshape(columns, series, 2).swapaxes(0, 1)

    def residuals(self, coefficients: Floats) -> Floats:
        """As (time, series, 2), with 0 where there is no sample."""
        weights = coefficients.swapaxes(0, 1).reshape(self._columns, -1).astype(np.float32)
        residual = np.empty(self.velocity.shape, np.float32)
        for rows in _slices(len(residual)):
            fitted = self._matrix(rows) @ weights
            residual[rows] = self.velocity[rows] - fitted.reshape(len(fitted), -1, 2)
        residual.view(np.complex64)[~self.valid] = 0
        return residual

    def local_products(self, position: Floats, values: Floats) -> Floats:
        """Aᵀ·values as (knot, column, n), weighted by a triangle about each whole `position`.

        `position` ascends from 0 along the rows, and `values` is (time, n).
        """
        sums = np.zeros((int(position[-1]) + 2, self._columns, values.shape[1]), np.float32)
        for knot, rows, part, fraction in self._between_knots(position):
            later = values[rows] * fraction
            sums[knot] += part.T @ (values[rows] - later)
            sums[knot + 1] += part.T @ later
        return sums

    def local_grams(self, position: Floats, mask: Booleans) -> Floats:
        """AᵀA over the rows in `mask`, weighted likewise, as (knot, column, column)."""
        sums = np.zeros((int(position[-1]) + 2, self._columns, self._columns), np.float32)
        for knot, rows, part, fraction in self._between_knots(position):
            for at, weight in ((knot, 1 - fraction), (knot + 1, fraction)):
                weighted = part * np.sqrt(weight * mask[rows, None])
                sums[at] += weighted.T @ weighted
        return sums

    def _between_knots(self, position: Floats) -> Iterator[tuple[int, slice, Floats, Floats]]:
        """A knot, the rows up to the next, their part of A, and how far along each lies."""
        knots, fraction = np.divmod(position, 1)
        fraction = fraction.astype(np.float32)[:, None]
        for start, stop in pairwise([*run_starts(knots).tolist(), len(knots)]):
            rows = slice(start, stop)
            yield int(knots[start]), rows, self._matrix(rows), fraction[rows]


def _slices(count: int, step: int = _ROWS_IN_CACHE) -> Iterator[slice]:
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _gram(matrix: Floats) -> Floats:
    parts = (matrix[rows].astype(float, copy=False) for rows in _slices(len(matrix)))
    return sum((part.T @ part for part in parts), np.zeros(matrix.shape[1:] * 2))


def _add_masked_grams(grams: Floats, matrix: Floats, valid: Booleans) -> None:
    """Neighbouring depths have nearly the same gaps, so each updates the one before."""
    previous = np.zeros(len(matrix), bool)
    gram: Floats = np.zeros(grams.shape[1:])
    for total, mask in zip(grams, np.ascontiguousarray(valid.T), strict=True):
        changed = np.flatnonzero(mask != previous)
        if len(changed) >= np.count_nonzero(mask):
            gram = _gram(matrix[mask])
        elif len(changed):
            gained = mask[changed]
            gram += _gram(matrix[changed[gained]]) - _gram(matrix[changed[~gained]])
        total += gram
        previous = mask


def distinct(*arrays: NDArray[Any]) -> tuple[Integers, Integers]:
    """The series that differ from the one before in any array, and which of them each series is.

    A model's cells, and most of a mooring's levels, have the same gaps and so share their algebra.
    """
    new = np.arange(len(arrays[0])) == 0
    for each in arrays:
        new[1:] |= (each[1:] != each[:-1]).any(axis=tuple(range(1, each.ndim)))
    return np.flatnonzero(new), np.cumsum(new) - 1


def solve_subset(
    gram: Floats, moments: Floats, used: Booleans, penalty: Floats | None = None
) -> tuple[Floats, Floats]:
    """Coefficients and (AᵀA)⁻¹ on each series' own columns, with 0 for those it leaves out.

    A (series, column) `penalty` is added to the diagonal of AᵀA.
    """
    penalty = np.zeros(used.shape) if penalty is None else penalty
    firsts, which = distinct(gram, used, penalty)
    inverse = np.stack([subset_inverse(gram[n], used[n], penalty[n]) for n in firsts])[which]
    return inverse @ moments, inverse


def subset_inverse(gram: Floats, used: Booleans, penalty: Floats) -> Floats:
    """For one series, as `solve_subset` gives it."""
    own = np.flatnonzero(used)
    part = gram.take(own, axis=0).take(own, axis=1)
    part.flat[:: len(own) + 1] += penalty[own]
    factor, failed = lapack.dpotrf(part.T, lower=True)
    if failed:  # only rounding can do this, as `separable` has chosen the columns
        found = np.linalg.pinv(part, hermitian=True)
    else:
        root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        found = root.T @ root
    rows, inverse = np.zeros((len(own), len(gram))), np.zeros_like(gram)
    rows[:, own] = found
    inverse[own] = rows
    return inverse


def condition_number(gram: Floats, used: Booleans) -> Floats:
    """Of each series' design matrix with its columns scaled to one length; 1 is ideal."""

    def of(whole: Floats, own: Booleans) -> float:
        part = whole[own][:, own]
        length = np.sqrt(np.diagonal(part)).clip(min=1e-12)
        powers = np.linalg.eigvalsh(part / length[:, None] / length)
        return np.sqrt(powers[-1] / max(powers[0], 1e-16))

    firsts, which = distinct(gram, used)
    return np.array([of(gram[n], used[n]) for n in firsts])[which]
