"""UTide's constituents, in the order that we try to fit them."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers
from tideatlas.science.tides.utide_tables import tables

PRINCIPAL = ("M2", "K1", "S2", "O1", "N2")
# Each is a fifth to a third of its principal neighbour. Left out, they bias it, and in a daytime
# record the mean flow too. So they are tried before Rayleigh's criterion would allow.
COMPANIONS = {"N2": "M2", "P1": "K1", "K2": "S2"}
# Where the sampling confuses two constituents the earlier one is kept, so the strong come first.
STRONG = (*PRINCIPAL, "P1", "K2", "Q1", "M4", "MS4", "NU2", "L2", "MU2", "2N2", "MN4", "M6", "MK3")


@cache
def known() -> tuple[str, ...]:
    """The name of every constituent."""
    return tuple(name for name in _rows() if name != "Z0")


def indices(names: Sequence[str]) -> Integers:
    """Rows in UTide's tables."""
    return np.array([_rows()[name] for name in names], dtype=int)


def frequencies(names: Sequence[str]) -> Floats:
    """Cycles per hour."""
    return tables().const["freq"][indices(names)]


def is_long_period(names: Sequence[str]) -> Booleans:
    """Slower than any diurnal tide: fortnightly, monthly and seasonal."""
    return frequencies(names) < 1 / 36


def hours_to_resolve(names: Sequence[str]) -> Floats:
    """The record length that separates each constituent from its neighbour (Rayleigh)."""
    separation = tables().const["df"][indices(names)]
    return np.divide(1, separation, out=np.full(len(names), np.inf), where=separation > 0)


def by_frequency(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (frequencies([name])[0], name))


def by_priority(names: Sequence[str]) -> list[str]:
    """The strong constituents, then the rest from the easiest to resolve."""
    hours = dict(zip(names, hours_to_resolve(names), strict=True))
    rest = sorted(set(names) - set(STRONG), key=lambda name: (hours[name], name))
    return [name for name in STRONG if name in hours] + rest


@cache
def _rows() -> dict[str, int]:
    return {name.strip(): row for row, name in enumerate(tables().const["name"].tolist())}
