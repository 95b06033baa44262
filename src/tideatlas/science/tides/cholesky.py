"""Many small symmetric systems of equations, on each of which LAPACK would take twice as long."""

import numpy as np

from tideatlas.science.arrays import Floats
from tideatlas.science.compiled import compiled


def cholesky_solutions(matrices: Floats, sides: Floats, diagonals: Floats | float = 0.0) -> Floats:
    """For (system, n, n) matrices, and right-hand `sides` as (system, n) or (system, side, n).

    One matrix may serve all the systems, which each add their (system, n) `diagonals` to it. A
    system's solutions are NaN unless the sum is positive definite.
    """
    each = sides if sides.ndim == 3 else sides[:, None]
    return _solutions(matrices, each, np.zeros(each[:, 0].shape) + diagonals).reshape(sides.shape)


def symmetric_solutions(matrices: Floats, sides: Floats, diagonals: Floats | float = 0.0) -> Floats:
    """The same for (system, side, n), even where rounding defeats Cholesky's method."""
    solutions = cholesky_solutions(matrices, sides, diagonals)
    if (failed := np.isnan(solutions[:, 0, 0])).any():
        added = np.broadcast_to(diagonals, sides[:, 0].shape)[..., None] * np.eye(sides.shape[2])
        solutions[failed] = np.linalg.solve((matrices + added)[failed], sides[failed].mT).mT
    return solutions


@compiled(np.float64, np.float64, np.float64)
def _solutions(matrices: Floats, sides: Floats, diagonals: Floats) -> Floats:
    """The sides are taken as further rows of the matrix, so that factorising solves forwards too.

    Four rows go at a time, and may run over into three that are spare.
    """
    size, solutions = matrices.shape[1], np.empty(sides.shape)
    rows = size + sides.shape[1]
    lower = np.zeros((rows + 3, size))
    for n in range(len(sides)):
        matrix = matrices[n % len(matrices)]
        for i in range(size):
            for j in range(i + 1):
                lower[i, j] = matrix[i, j]
            lower[i, i] += diagonals[n, i]
        for side in range(sides.shape[1]):
            for j in range(size):
                lower[size + side, j] = sides[n, side, j]
        for j in range(size):
            for i in range(j, rows, 4):
                p, q, r, s = np.uint64(i), np.uint64(i + 1), np.uint64(i + 2), np.uint64(i + 3)
                a = b = c = d = 0.0
                for k in range(j):
                    a, b = a + lower[p, k] * lower[j, k], b + lower[q, k] * lower[j, k]
                    c, d = c + lower[r, k] * lower[j, k], d + lower[s, k] * lower[j, k]
                lower[p, j], lower[q, j] = lower[p, j] - a, lower[q, j] - b
                lower[r, j], lower[s, j] = lower[r, j] - c, lower[s, j] - d
            scale = 1 / np.sqrt(lower[j, j]) if lower[j, j] > 0 else np.nan
            for i in range(j, rows):
                lower[np.uint64(i), j] *= scale
            for i in range(rows, rows + 3):
                lower[i, j] = 0
        for side in range(sides.shape[1]):
            for i in range(size - 1, -1, -1):
                solutions[n, side, i] = found = lower[size + side, i] / lower[i, i]
                for k in range(i):
                    lower[size + side, k] -= found * lower[i, k]
    return solutions
