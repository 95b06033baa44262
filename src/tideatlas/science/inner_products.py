"""The inner products of a few rows over time, for each of many small problems.

BLAS spends most of its time on so small a problem in copying it, and takes two or three times as
long. The rows are in single precision.
"""

from collections.abc import Callable, Sequence

import numpy as np

from tideatlas.science.arrays import Floats, Integers
from tideatlas.science.compiled import Precision, compiled_in_each_precision


def inner_products(
    left: Floats, right: Floats, parts: Sequence[slice], precision: Precision = np.float64
) -> Floats:
    """`left @ right.mT` of (problem, row, time) values over each part of the time, summed in this
    precision, as (part, problem, row, row).
    """
    spans = [part.indices(left.shape[2])[:2] for part in parts]
    return _LOOPS[precision](left, right, spans, left is right)


def _loop_in(precision: Precision) -> Callable[..., Floats]:
    def loop(left: Floats, right: Floats, spans: Integers, symmetric: bool) -> Floats:
        """Three rows of each side go at a time, so that a value is loaded once for three sums."""
        rows, columns = left.shape[1], right.shape[1]
        # The last three may run over, into sums that are dropped.
        sums = np.empty((rows + 2, columns + 2), precision)
        found = np.empty((len(spans), len(left), rows, columns), precision)
        for n in range(len(left)):
            for part, (first, last) in enumerate(spans):
                for i in range(0, rows, 3):
                    a, b = left[n, i, first:last], left[n, min(i + 1, rows - 1), first:last]
                    c = left[n, min(i + 2, rows - 1), first:last]
                    for j in range(0, i + 1 if symmetric else columns, 3):
                        x = right[n, j, first:last]
                        y = right[n, min(j + 1, columns - 1), first:last]
                        z = right[n, min(j + 2, columns - 1), first:last]
                        ax = ay = az = bx = by = bz = cx = cy = cz = precision(0)
                        for t in range(len(a)):
                            p, q, r = precision(a[t]), precision(b[t]), precision(c[t])
                            u, v, w = precision(x[t]), precision(y[t]), precision(z[t])
                            ax, ay, az = ax + p * u, ay + p * v, az + p * w
                            bx, by, bz = bx + q * u, by + q * v, bz + q * w
                            cx, cy, cz = cx + r * u, cy + r * v, cz + r * w
                        for k, total in enumerate((ax, ay, az, bx, by, bz, cx, cy, cz)):
                            sums[i + k // 3, j + k % 3] = total
                            if symmetric:
                                sums[j + k % 3, i + k // 3] = total
                for i in range(rows):
                    for j in range(columns):
                        found[part, n, i, j] = sums[i, j]
        return found

    return loop


_LOOPS = compiled_in_each_precision(_loop_in, np.float32, np.float32, np.int64, int)
