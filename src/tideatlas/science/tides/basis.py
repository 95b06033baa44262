"""The functions of time that a tide is a sum of."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from utide.harmonics import ut_E

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.tides import constituents

_UTIDE_DAY_OF_1970 = 719163
_EXACT_NODAL_AND_GREENWICH = [False] * 4
# Nodal factors change over years. Interpolating between knots this close errs by under 1e-5.
_KNOT_DAYS = 2
_KNOTS_PER_PAGE = 128
# UTide's latitude factor diverges at the equator. It holds it at ±5°, but divides by zero at 0°.
_LOWEST_LATITUDE = 5.0


def design_matrix(seconds: Floats, names: Sequence[str], lat: float) -> Floats:
    """Columns 1, then f cos(V + u) and f sin(V + u) of each constituent, at seconds since 1970.

    V is the Greenwich astronomical argument; f and u are the nodal corrections at each time.
    """
    days = seconds / 86400
    cycles = np.outer(days, 24 * constituents.frequencies(names))
    angle = 2 * np.pi * (cycles - np.round(cycles))
    matrix = np.empty((len(days), 1 + 2 * len(names)))
    matrix[:, 0] = 1
    waves = matrix[:, 1:].view(complex)
    np.cos(angle, out=waves.real)
    np.sin(angle, out=waves.imag)
    waves *= _envelope(days, names, lat)
    return matrix


def _envelope(days: Floats, names: Sequence[str], lat: float) -> Complexes:
    """The slowly varying factor of each constituent's steady wave."""
    knot, fraction = np.divmod(days / _KNOT_DAYS, 1)
    page, row = np.divmod(knot.astype(int), _KNOTS_PER_PAGE)
    pages, position = np.unique(page, return_inverse=True)
    columns = [constituents.KNOWN.index(name) for name in names]
    table = np.concatenate([_envelope_page(int(number), lat)[:, columns] for number in pages])
    row += position * (_KNOTS_PER_PAGE + 1)
    return table[row] + np.diff(table, axis=0)[row] * fraction[:, None]


@lru_cache(maxsize=64)
def _envelope_page(page: int, lat: float) -> Complexes:
    days = (page * _KNOTS_PER_PAGE + np.arange(_KNOTS_PER_PAGE + 1.0)) * _KNOT_DAYS
    return exact_envelope(days, constituents.KNOWN, lat)


def exact_envelope(days: Floats, names: Sequence[str], lat: float) -> Complexes:
    """UTide's basis at days since 1970, as (time, constituent), less the steady waves."""
    frequencies, rows = constituents.frequencies(names), constituents.indices(names)
    time, lat = days + _UTIDE_DAY_OF_1970, np.copysign(max(abs(lat), _LOWEST_LATITUDE), lat)
    exact = ut_E(time, time[0], frequencies, rows, lat, _EXACT_NODAL_AND_GREENWICH, None)
    return exact * np.exp(-2j * np.pi * np.outer(days, 24 * frequencies))
