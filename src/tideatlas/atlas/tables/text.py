"""A table of text, and how numbers and places are written in one."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import xarray as xr

NO_VALUE = "–"


class Table(NamedTuple):
    """The first of each row's cells names the row."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


def table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], note: str = ""
) -> Table | None:
    """A `Table` without the rows and columns that have no value; None if that leaves nothing."""
    kept = [row for row in rows if any(cell not in (NO_VALUE, "") for cell in row[1:])]
    used = [n for n in range(len(headings)) if any(row[n] not in (NO_VALUE, "") for row in kept)]
    cut = [[row[n] for n in used] for row in kept]
    return Table(title, [headings[n] for n in used], cut, note) if kept else None


def number(value: Any, digits: int = 0, sign: str = "") -> str:
    if value is None or not math.isfinite(value := float(value)):
        return NO_VALUE
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


def within(value: Any, interval: Any, digits: int, sign: str = "") -> str:
    """A number as text, ± the half-width of its 95% interval if it has one."""
    text, margin = number(value, digits, sign), number(interval, digits)
    return text if NO_VALUE in (text, margin) else f"{text} ± {margin}"


def figure_of(group: xr.Dataset, name: str, digits: int, scale: float = 1, sign: str = "") -> str:
    """A group's one value of a variable, with its interval. An older atlas may lack either."""
    if name not in group:
        return NO_VALUE
    interval = group[f"{name}_ci"].values * scale if f"{name}_ci" in group else None
    return within(group[name].values * scale, interval, digits, sign)


def percent(share: Any, digits: int = 1, sign: str = "") -> str:
    text = number(None if share is None else 100 * float(share), digits, sign)
    return text if text == NO_VALUE else f"{text}%"


def digits_for(amount: Any) -> int:
    """The decimals that show a power or an energy to about three figures."""
    return 2 if float(amount) < 10 else int(float(amount) < 100)


def amount(value: Any) -> str:
    return number(value, digits_for(value))


def scientific(value: Any) -> str:
    if not math.isfinite(value := float(value)):
        return NO_VALUE
    digits, exponent = f"{value:.1e}".split("e")
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{digits}×10{raised}".replace("-", "−")


def position(lat: Any, lon: Any) -> str:
    north, east = float(lat), (float(lon) + 180) % 360 - 180
    return f"{abs(north):.5f}° {'NS'[north < 0]}, {abs(east):.5f}° {'EW'[east < 0]}"


def spoken(name: Any) -> str:
    return str(name).replace("_", " ")


def meaning(flag: xr.DataArray) -> str:
    """The meaning in words of a flag variable's one value."""
    words = dict(zip(flag.attrs["flag_values"], flag.attrs["flag_meanings"].split(), strict=True))
    return spoken(words.get(int(flag), "unknown"))
