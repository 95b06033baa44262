"""A straight line through pairs, from sums that add across pieces of a record."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, ratio


class Line(NamedTuple):
    """y = slope × x + intercept by least squares, and the root mean square of y - x."""

    samples: Floats
    slope: Floats
    intercept: Floats
    correlation: Floats
    rms_difference: Floats


def pair_sums(x: Floats, y: Floats) -> list[float]:
    """The count and the sums of x, y, x², xy and y², over the pairs in which both are known."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known].astype(float), y[known].astype(float)
    return [float(each) for each in (len(x), x.sum(), y.sum(), x @ x, x @ y, y @ y)]


def line(sums: Floats) -> Line:
    """The least-squares line of y on x, from `pair_sums` on the last axis; NaN for a steady x."""
    count, *totals = np.moveaxis(sums, -1, 0)
    x, y, xx, xy, yy = (ratio(total, count) for total in totals)
    spread_x, spread_y = (np.where(s > 1e-9, s, np.nan) for s in (xx - x**2, yy - y**2))
    slope = (xy - x * y) / spread_x
    correlation = slope * np.sqrt(spread_x / spread_y)
    return Line(count, slope, y - slope * x, correlation, np.sqrt((xx - 2 * xy + yy).clip(min=0)))
