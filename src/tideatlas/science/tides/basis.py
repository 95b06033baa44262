"""The functions of time that a tide is a sum of."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from utide.harmonics import ut_E

from tideatlas.science.arrays import Complexes, Floats, Integers, run_starts
from tideatlas.science.tides import constituents

_UTIDE_DAY_OF_1970 = 719163
_EXACT_NODAL_AND_GREENWICH = [False] * 4
# Nodal factors change over years. Interpolating between knots this close errs by under 1e-5.
_KNOT_DAYS = 2
_KNOTS_PER_PAGE = 128
_ROWS_IN_CACHE = 512
# UTide's latitude factor diverges at the equator. It holds it at ±5°, but divides by zero at 0°.
_LOWEST_LATITUDE = 5.0


def design_matrix(
    seconds: Floats, names: Sequence[str], lat: float, dtype: type[np.floating[Any]] = np.float64
) -> Floats:
    """Columns 1, then f cos(V + u) and f sin(V + u) of each constituent, at seconds since 1970.

    V is the Greenwich astronomical argument; f and u are the nodal corrections at each time. Once
    whole turns are removed, single precision errs far less than the knots do.
    """
    matrix = np.ones((len(seconds), 1 + 2 * len(names)), dtype)
    if not len(days := seconds / 86400):
        return matrix
    knot, fraction = np.divmod(days / _KNOT_DAYS, 1)
    envelope, row = _envelope_table(knot.astype(int), names, lat)
    slope, per_day = np.diff(envelope, axis=0), 24 * constituents.frequencies(names)
    for start in range(0, len(days), _ROWS_IN_CACHE):
        rows = slice(start, start + _ROWS_IN_CACHE)
        cycles = np.outer(days[rows], per_day)
        cycles -= np.rint(cycles)
        angle = cycles.astype(np.float32) * np.float32(2 * np.pi)
        waves = np.empty(angle.shape, np.complex64)
        waves.real, waves.imag = np.cos(angle), np.sin(angle)
        change = slope[row[rows]].view(np.float32) * fraction[rows, None].astype(np.float32)
        waves *= envelope[row[rows]] + change.view(np.complex64)
        matrix[rows, 1:] = waves.view(np.float32)
    return matrix


def _envelope_table(knot: Integers, names: Sequence[str], lat: float) -> tuple[Complexes, Integers]:
    """The slowly varying factor of each constituent's steady wave, and the row of each knot."""
    page, row = np.divmod(knot, _KNOTS_PER_PAGE)
    pages = np.unique(page[run_starts(page)])
    columns = [constituents.KNOWN.index(name) for name in names]
    table = np.concatenate([_envelope_page(number, lat)[:, columns] for number in pages.tolist()])
    rows = row + np.searchsorted(pages, page) * (_KNOTS_PER_PAGE + 1)
    return np.ascontiguousarray(table, np.complex64), rows


@lru_cache(maxsize=128)
def _envelope_page(page: int, lat: float) -> Complexes:
    days = (page * _KNOTS_PER_PAGE + np.arange(_KNOTS_PER_PAGE + 1.0)) * _KNOT_DAYS
    return exact_envelope(days, constituents.KNOWN, lat)


def exact_envelope(days: Floats, names: Sequence[str], lat: float) -> Complexes:
    """UTide's basis at days since 1970, as (time, constituent), less the steady waves."""
    frequencies, rows = constituents.frequencies(names), constituents.indices(names)
    time, lat = days + _UTIDE_DAY_OF_1970, np.copysign(max(abs(lat), _LOWEST_LATITUDE), lat)
    exact = ut_E(time, time[0], frequencies, rows, lat, _EXACT_NODAL_AND_GREENWICH, None)
    return exact * np.exp(-2j * np.pi * np.outer(days, 24 * frequencies))
