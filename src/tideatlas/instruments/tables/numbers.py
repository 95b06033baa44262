"""Columns of text as numbers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.units import has_word
from tideatlas.science.arrays import Booleans, Floats

_MISSING = r"|nan|na|n/a|null|none|-+|mm|missing|#[a-z/0]+[!?]?"
_LARGE_FILLS = (9999, 9999.9, 9999.99, 9999.999, 99999, 999999, 9999999, 999999999, 32767, 32768)
_BEYOND_ANY = 1e30  # netCDF's fills, and their like
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_POINTS = {name: 22.5 * n for n, name in enumerate(_COMPASS.split())}
_FILLS = (999, 999.9, 999.99, *_LARGE_FILLS)
NINES = (99, 99.9, 99.99, 99.999, 99.9999, 999, 999.9, 999.99, 999.999)
_NUMBER = r"(\d+(?:\.\d+)?)"
_SEXAGESIMAL = rf"^([NSEW-])? ?{_NUMBER}(?:[^\d.]+{_NUMBER})?(?:[^\d.]+{_NUMBER})?\W*([NSEW])?$"


def numbers(column: pd.Series, fills: Sequence[float] = _FILLS) -> Floats:
    """A column of text as floats; NaN for an empty cell, a word such as "NaN", or a fill value.

    A fill value may have either sign.
    """
    if (values := _plain_numbers(column)) is None:
        values = pd.to_numeric(column.str.replace(",", "."), errors="coerce").to_numpy(float)
        unread = np.isnan(values) & ~column.str.fullmatch(_MISSING, case=False)
        refuse(column, unread, "a number", "Correct the cell, or leave it empty.")
    return np.where(np.isin(np.abs(values), fills) | (np.abs(values) > _BEYOND_ANY), np.nan, values)


def _plain_numbers(column: pd.Series) -> Floats | None:
    """Quickly, if every cell is one or is empty."""
    joined = "".join(cells := column.tolist())
    cells = [cell.replace(",", ".") for cell in cells] if "," in joined else cells
    try:
        return None if "_" in joined else np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        return None


def measures(column: pd.Series, scale: float, largest: float) -> Floats:
    """A column of measurements as floats in its own units, with NaN for fill values.

    Nines are fills where `scale` takes them past `largest`, so that 999 is a gap in cm/s and a
    current in mm/s.
    """
    return numbers(column, [*_LARGE_FILLS, *(each for each in NINES if each * scale > largest)])


def bearings(column: pd.Series) -> Floats:
    if re.search("[NESW]{2}|[NSW]\n", "\n".join([*column.tolist(), ""]).upper()):
        names = column.str.upper().map(_POINTS)
        column = column.mask(names.notna(), names.astype(str))
    values = numbers(column.replace("E", "90"))
    return np.degrees(values) if has_word(str(column.name), "rad|radians?") else values


def degrees(column: pd.Series, limit: float) -> Floats:
    """Latitudes or longitudes: decimal, or degrees and minutes with a sign or a hemisphere."""
    text = column.str.replace(",", ".").str.upper()
    if text.str.contains(r"\d[^\d.E]+\d|[NSEW]$|^[NSEW] ?\d|°").any():
        parts = text.str.extract(_SEXAGESIMAL)
        size = parts[1].astype(float) + parts[[2, 3]].astype(float).fillna(0) @ [1 / 60, 1 / 3600]
        negative = parts[0].isin(["S", "W", "-"]) | parts[4].isin(["S", "W"])
        text = size.where(~negative, -size).astype(str).where(size.notna(), column)
    values = numbers(text.rename(column.name))
    refuse(
        column,
        np.abs(values) > limit,
        f"within ±{limit:g}°",
        "Write decimal degrees, such as -122.7260.",
    )
    return values


def refuse(column: pd.Series, wrong: pd.Series | Booleans, expected: str, remedy: str) -> None:
    if wrong.any():
        line = column.index[np.argmax(wrong)]
        raise UnreadableFileError(
            f'Line {line}: "{column[line]}" under "{column.name}" is not {expected}. {remedy}'
        )
