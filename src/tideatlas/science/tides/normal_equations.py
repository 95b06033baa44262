"""Least squares for many series that share sample times but not gaps."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from tideatlas.science.arrays import Booleans, Floats, Integers
from tideatlas.science.tides.basis import design_matrix

_ROWS_AT_ONCE = 32_768
_BLOCKS_KEPT = 12
_ROWS_IN_CACHE = 1024
_BY_RANK = 2  # how LAPACK is to choose eigenvalues


class SharedBasis:
    """One design matrix A for all the series, taken in blocks of rows to bound memory.

    `velocity` is (time, series, 2) with 0 where `valid` (time, series) is false. For water levels
    that 2 is 1, here and in all that follows from it. The normal equations are in double precision.
    Residuals, which only give errors, are in single.
    """

    def __init__(
        self, seconds: Floats, velocity: Floats, valid: Booleans, names: Sequence[str], lat: float
    ) -> None:
        self.seconds, self.velocity, self.valid = seconds, velocity, valid
        self.names, self.lat, self._columns = names, lat, 1 + 2 * len(names)
        self._kept: dict[int, Floats] = {}

    def of(self, rows: slice) -> "SharedBasis":
        samples = self.seconds[rows], self.velocity[rows], self.valid[rows]
        return SharedBasis(*samples, self.names, self.lat)

    def _block(self, number: int) -> Floats:
        if number not in self._kept:
            self._kept = {n: each for n, each in self._kept.items() if n < _BLOCKS_KEPT}
            seconds = self.seconds[number * _ROWS_AT_ONCE :][:_ROWS_AT_ONCE]
            self._kept[number] = design_matrix(seconds, self.names, self.lat, np.float32)
        return self._kept[number]

    def _matrix(self, rows: slice) -> Floats:
        """Whole even across blocks, so that their size never changes how a sum rounds."""
        first = rows.start - rows.start % _ROWS_AT_ONCE
        if rows.stop <= first + _ROWS_AT_ONCE:
            return self._block(first // _ROWS_AT_ONCE)[rows.start - first : rows.stop - first]
        parts = [
            self._block(edge // _ROWS_AT_ONCE)[max(rows.start - edge, 0) : rows.stop - edge]
            for edge in range(first, rows.stop, _ROWS_AT_ONCE)
        ]
        return np.concatenate(parts)

    def normal_equations(self, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """AᵀWA as (series, column, column) and AᵀWy as (series, column, 2).

        If all the series have the same gaps, the first is one matrix that is seen many times.
        """
        series, columns = self.valid.shape[1], self._columns
        alike = weights is None and (self.valid == self.valid[:, :1]).all()
        gram = np.zeros((1 if alike else series, columns, columns))
        moments = np.zeros((series * self.velocity.shape[2], columns))
        for rows in _slices(len(self.seconds), _ROWS_AT_ONCE):
            matrix, velocity = self._matrix(rows), self.velocity[rows]
            if weights is None:
                _add_masked_grams(gram, matrix, self.valid[rows, : len(gram)])
            else:
                roots = np.sqrt(weights[rows].T, dtype=float)
                gram += np.stack([_gram(matrix * root[:, None]) for root in roots])
                velocity = velocity * (roots.T**2)[..., None]
            flat = velocity.reshape(len(matrix), -1)
            for part in _slices(len(matrix)):
                moments += flat[part].astype(float).T @ matrix[part].astype(float)
        gram = np.broadcast_to(gram, (series, columns, columns))
        return gram, moments.reshape(series, -1, columns).swapaxes(1, 2)

    def residuals(self, coefficients: Floats) -> Floats:
        """As (time, series, 2), with 0 where there is no sample."""
        weights = coefficients.swapaxes(1, 2).reshape(-1, self._columns).astype(np.float32).T
        used = 1 + np.flatnonzero(weights.any(axis=1)).max(initial=0)  # untried ones come last
        residual = np.empty(self.velocity.shape, np.float32)
        for rows in _slices(len(residual)):
            own = residual[rows]
            np.matmul(self._matrix(rows)[:, :used], weights[:used], out=own.reshape(len(own), -1))
            np.subtract(self.velocity[rows], own, out=own)
            own.view(f"u{4 * own.shape[2]}")[..., 0][~self.valid[rows]] = 0  # all its components
        return residual

    def local_products(
        self, edges: Integers, values: Floats, mixing: Floats | None = None
    ) -> Floats:
        """valuesᵀ·A over the rows between each two `edges`, as (part, n, column).

        `values` is (time, n). A (column, k) `mixing` turns A's columns into k others first.
        """
        columns = self._columns if mixing is None else mixing.shape[1]
        sums = np.empty((len(edges) - 1, values.shape[1], columns), np.float32)
        for total, rows in zip(sums, starmap(slice, pairwise(edges.tolist())), strict=True):
            matrix = self._matrix(rows) if mixing is None else self._matrix(rows) @ mixing
            np.matmul(values[rows].T, matrix, out=total)
        return sums

    def local_grams(self, edges: Integers, mask: Booleans) -> Floats:
        """AᵀA over the rows in `mask`, likewise, as (part, column, column)."""
        sums = np.empty((len(edges) - 1, self._columns, self._columns), np.float32)
        for total, rows in zip(sums, starmap(slice, pairwise(edges.tolist())), strict=True):
            part = self._matrix(rows).compress(mask[rows], axis=0)
            np.matmul(part.T, part, out=total)
        return sums


def complete_gram(seconds: Floats, names: Sequence[str], lat: float) -> Floats:
    """The AᵀA of a series with a sample at each of these times."""
    every = np.ones((len(seconds), 1), bool)
    basis = SharedBasis(seconds, np.zeros((len(seconds), 1, 2)), every, names, lat)
    return basis.normal_equations()[0][0]


def _slices(count: int, step: int = _ROWS_IN_CACHE) -> Iterator[slice]:
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _gram(matrix: Floats) -> Floats:
    parts = (matrix[rows].astype(float, copy=False) for rows in _slices(len(matrix)))
    return sum((part.T @ part for part in parts), np.zeros(matrix.shape[1:] * 2))


def masked_grams(matrix: Floats, valid: Booleans) -> Floats:
    """The AᵀA of each series over its `valid` (time, series) rows; just one if they are alike."""
    alike = (valid == valid[:, :1]).all()
    grams = np.zeros((1 if alike else valid.shape[1], matrix.shape[1], matrix.shape[1]))
    _add_masked_grams(grams, matrix, valid[:, : len(grams)])
    return grams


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


def columns_of(chosen: Booleans, mean: bool) -> Booleans:
    """From (series, constituent) to the design matrix's (series, column)."""
    return np.c_[np.full(len(chosen), mean), np.repeat(chosen, 2, axis=1)]


def distinct(*arrays: NDArray[Any]) -> tuple[Integers, Integers]:
    """The series that differ from the one before in any array, and which of them each series is.

    A model's cells, and most of a mooring's levels, have the same gaps and so share their algebra.
    """
    new = np.arange(len(arrays[0])) == 0
    for array in (array for array in arrays if array.strides[0]):
        new[1:] |= (array[1:] != array[:-1]).any(axis=tuple(range(1, array.ndim)))
    return np.flatnonzero(new), np.cumsum(new) - 1


class Inverses(NamedTuple):
    """Each series' (AᵀA)⁻¹, as the one of the `matrices` that `which` picks for it."""

    matrices: Floats
    which: Integers

    @property
    def diagonal(self) -> Floats:
        """As (series, column)."""
        return np.einsum("mii->mi", self.matrices)[self.which]

    def times(
        self, values: Floats, rows: int | None = None, columns: Integers | slice = slice(None)
    ) -> Floats:
        """Each matrix, or its first few `rows`, times its series' (n, series, 2, column) values.

        It is in their precision. They may be given for just some `columns`, and 0 for the rest.
        """
        matrices = self.matrices[:, :rows, columns].astype(values.dtype, copy=False)
        if len(matrices) == 1:
            return np.tensordot(values, matrices[0], (3, 1))
        products = np.empty((*values.shape[:-1], matrices.shape[1]), values.dtype)
        for number, matrix in enumerate(matrices):
            own = np.flatnonzero(self.which == number)
            chosen = values.take(own, axis=1)
            # This way round, a row's rounding does not depend on how many are asked for.
            found = (matrix @ np.ascontiguousarray(chosen.reshape(-1, values.shape[-1]).T)).T
            products[:, own] = found.reshape(*chosen.shape[:-1], -1)
        return products

    def each_times(self, values: Floats) -> Floats:
        """The same (n, column) values times each series' matrix, as (series, n, column)."""
        return (values @ self.matrices)[self.which]


def numbered(*rows: NDArray[Any]) -> tuple[Integers, Integers]:
    """As `distinct`, for series that are alike wherever they lie. Each array is (series, …)."""
    firsts, run = distinct(*rows)
    table, numbers = np.column_stack([each[firsts] for each in rows]), dict[bytes, int]()
    which = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in table], int)
    return firsts[np.unique(which, return_index=True)[1]], which[run]


def solve_subset(
    gram: Floats, moments: Floats, used: Booleans, penalty: Floats | None = None
) -> tuple[Floats, Inverses]:
    """Coefficients and (AᵀA)⁻¹ on each series' own columns, with 0 for those it leaves out.

    A (series, column) `penalty` is added to the diagonal of AᵀA.
    """
    penalty = np.zeros(used.shape) if penalty is None else penalty
    firsts, which = numbered(distinct(gram)[1], used, penalty)
    matrices = np.stack([subset_inverse(gram[n], used[n], penalty[n]) for n in firsts])
    inverses = Inverses(matrices, which)
    return inverses.times(moments.swapaxes(1, 2)[None])[0].swapaxes(1, 2), inverses


def subset_inverse(gram: Floats, used: Booleans, penalty: Floats) -> Floats:
    """For one series, as `solve_subset` gives it."""
    own = np.flatnonzero(used)
    part = gram.take(own, axis=0).take(own, axis=1)
    part.flat[:: len(own) + 1] += penalty[own]
    factor, failed = scipy.linalg.lapack.dpotrf(part.T, lower=True)
    if failed:  # only rounding can do this, as `separable` has chosen the columns
        found = np.linalg.pinv(part, hermitian=True)
    else:
        root = scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        found = root.T @ root
    if len(own) == len(gram):
        return found
    rows, inverse = np.zeros((len(own), len(gram))), np.zeros_like(gram)
    rows[:, own] = found
    inverse[own] = rows
    return inverse


def condition_number(gram: Floats, used: Booleans) -> Floats:
    """Of each series' design matrix with its columns scaled to one length; 1 is ideal."""

    def of(whole: Floats, own: Booleans) -> float:
        part = whole.compress(own, axis=0).compress(own, axis=1)
        scale = 1 / np.sqrt(np.diagonal(part)).clip(min=1e-12)
        part *= np.outer(scale, scale)
        least, most = _extreme_eigenvalues(part)
        return np.sqrt(most / max(least, 1e-16))

    firsts, which = distinct(gram, used)
    return np.array([of(gram[n], used[n]) for n in firsts])[which]


def _extreme_eigenvalues(symmetric: Floats) -> list[float]:
    """In half the time of them all. This overwrites the matrix."""
    if (size := len(symmetric)) == 1:
        return [symmetric.item()] * 2
    bands = scipy.linalg.lapack.dsytrd(symmetric.T, lower=True, lwork=8 * size, overwrite_a=True)[
        1:3
    ]
    return [
        scipy.linalg.lapack.dstebz(*bands, _BY_RANK, 0, 0, n, n, 0, "E")[1][0] for n in (1, size)
    ]
