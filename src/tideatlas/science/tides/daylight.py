"""Whether a record's clock changed for daylight saving, as an hour's jump in its tide shows."""

import numpy as np

from tideatlas.science.arrays import Floats, to_seconds

# The Sundays on which clocks change in Europe, North America, Australia and New Zealand: each is
# the first on or after a month and day.
_SUNDAYS = ("03-08", "03-25", "04-01", "09-24", "10-01", "10-25", "11-01")
_HOURS = np.array([12.4206, 12.0, 12.6583, 23.9345, 25.8193, 6.2103])  # M2, S2, N2, K1, O1, M4
_DAY, _REACH, _FEWEST_DAYS, _NEAR = 86_400, 16, 4, 0.6
_MOST_SUNDAYS, _FEWEST_SAMPLES, _MOST_SAMPLES = 14, 100, 1500
_PLAINLY = 0.7  # of the misfit; an hour's shift must leave less


def clock_change(seconds: Floats, values: Floats) -> tuple[np.datetime64, int] | None:
    """The first Sunday on which a series' clock jumped, and by how many hours."""
    known = np.isfinite(values)
    seconds, values = seconds[known], values[known]
    if len(seconds) < _FEWEST_SAMPLES:
        return None
    first, last = (1970 + int(each // (365.25 * _DAY)) for each in seconds[[0, -1]])
    years = range(first, last + 1)
    days = np.array([f"{year}-{day}" for year in years for day in _SUNDAYS], "datetime64[D]")
    gains: dict[tuple[np.datetime64, int], float] = {}
    for sunday in np.busday_offset(days, 0, "forward", weekmask="Sun"):
        at = float(to_seconds(sunday))
        rows = np.arange(*np.searchsorted(seconds, at + _REACH * _DAY * np.array([-1, 1])))
        rows = rows[np.abs(seconds[rows] - at) > _NEAR * _DAY][:: len(rows) // _MOST_SAMPLES + 1]
        since = seconds[rows] - at
        sides = (np.unique(since[side] // _DAY) for side in (since < 0, since > 0))
        too_few = min(map(len, sides)) < _FEWEST_DAYS or len(rows) < _FEWEST_SAMPLES
        if too_few or len(gains) >= 2 * _MOST_SUNDAYS:
            continue
        same, *shifted = (
            _misfit(since - 3600 * hours * (since > 0), values[rows]) for hours in (0, 1, -1)
        )
        gains |= {
            (sunday, hours): misfit / max(same, 1e-12)
            for hours, misfit in zip((1, -1), shifted, strict=True)
        }
    best = min(gains, key=lambda key: gains[key], default=None)
    return best if best and gains[best] < _PLAINLY else None


def _misfit(seconds: Floats, values: Floats) -> float:
    """Of a few constituents, and a mean that may wander."""
    angles = 2 * np.pi * seconds[:, None] / (3600 * _HOURS)
    slow = np.polynomial.chebyshev.chebvander(seconds / (_REACH * _DAY), 6)
    basis = np.hstack([np.cos(angles), np.sin(angles), slow])
    weights = np.linalg.solve(basis.T @ basis + 1e-6 * np.eye(basis.shape[1]), basis.T @ values)
    return float(np.mean((values - basis @ weights) ** 2))
