"""The functions of time that a tide is a sum of."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, run_starts
from tideatlas.science.compiled import compiled
from tideatlas.science.tides import constituents
from tideatlas.science.tides.astronomy import equilibrium_waves

# Nodal factors change over years. Interpolating between knots this close errs by under 1e-5.
_KNOT_DAYS = 2
_KNOTS_PER_PAGE = 128
# The terms of sin(x)/x and cos(x) in x², highest first. Within ±90° they err by under 1e-8.
_SINE, _COSINE = (
    np.array([(-1) ** n / math.factorial(2 * n + odd) for n in range(6, -1, -1)], np.float32)
    for odd in (1, 0)
)


def design_matrix(
    seconds: Floats,
    names: Sequence[str],
    lat: float,
    dtype: type[np.floating[Any]] = np.float64,
    knot_days: int = _KNOT_DAYS,
) -> Floats:
    """Columns 1, then f cos(V + u) and f sin(V + u) of each constituent, at seconds since 1970.

    V is the Greenwich astronomical argument; f and u are the nodal corrections at each time. Once
    whole turns are removed, single precision errs far less than the knots do. Over many years,
    fewer knots are quicker.
    """
    if not len(days := seconds / 86400):
        return np.ones((0, 1 + 2 * len(names)), dtype)
    knot, fraction = np.divmod(days / knot_days, 1)
    envelope, row = _envelope_table(knot.astype(int), names, lat, knot_days)
    per_day = 24 * constituents.frequencies(names)
    matrix = _waves(days, per_day, envelope.real, envelope.imag, row, fraction)
    return matrix.astype(dtype, copy=False)


@compiled(np.float64, np.float64, np.float32, np.float32, np.int64, np.float32)
def _waves(
    days: Floats, per_day: Floats, real: Floats, imag: Floats, row: Integers, fraction: Floats
) -> Floats:
    """Steady waves, times the envelope that lies a `fraction` of the way from `row` to the next."""
    count, one, two = len(per_day), np.float32(1), np.float32(2)
    matrix = np.empty((len(days), 1 + 2 * count), np.float32)
    for t in range(len(days)):
        matrix[t, 0], day, at, part = 1, days[t], row[t], fraction[t]
        pairs, r0, r1, i0, i1 = matrix[t, 1:], real[at], real[at + 1], imag[at], imag[at + 1]
        for k in range(count):
            cycles = day * per_day[k]
            # Unlike the library's sine, Taylor's series is taken of many angles at once.
            half = np.float32(np.pi * (cycles - np.rint(cycles)))
            square, sine, cosine = half * half, np.float32(0), np.float32(0)
            for n in range(len(_SINE)):
                sine, cosine = sine * square + _SINE[n], cosine * square + _COSINE[n]
            sine *= half
            x, y = one - two * sine * sine, two * sine * cosine
            a, b = r0[k] + part * (r1[k] - r0[k]), i0[k] + part * (i1[k] - i0[k])
            pairs[2 * k], pairs[2 * k + 1] = a * x - b * y, a * y + b * x
    return matrix


def _envelope_table(
    knot: Integers, names: Sequence[str], lat: float, knot_days: int
) -> tuple[Complexes, Integers]:
    """The slowly varying factor of each constituent's steady wave, and the row of each knot."""
    page, row = np.divmod(knot, _KNOTS_PER_PAGE)
    pages = np.unique(page[run_starts(page)])
    columns = [*map(constituents.known().index, names)]
    table = np.concatenate(
        [_envelope_page(number, lat, knot_days)[:, columns] for number in pages.tolist()]
    )
    rows = row + np.searchsorted(pages, page) * (_KNOTS_PER_PAGE + 1)
    return np.ascontiguousarray(table, np.complex64), rows


@lru_cache(maxsize=128)
def _envelope_page(page: int, lat: float, knot_days: int) -> Complexes:
    days = (page * _KNOTS_PER_PAGE + np.arange(_KNOTS_PER_PAGE + 1.0)) * knot_days
    return exact_envelope(days, constituents.known(), lat)


def exact_envelope(days: Floats, names: Sequence[str], lat: float) -> Complexes:
    """The equilibrium waves at days since 1970, as (time, constituent), less the steady ones."""
    exact = equilibrium_waves(days, lat)[:, constituents.indices(names)]
    return exact * np.exp(-2j * np.pi * np.outer(days, 24 * constituents.frequencies(names)))
