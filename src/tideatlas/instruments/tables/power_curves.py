"""A turbine's power curve from a text table."""

import re

import numpy as np
import pandas as pd

from tideatlas.errors import MissingSettingError, UnreadableFileError
from tideatlas.instruments.format import Window
from tideatlas.instruments.tables.decimals import with_decimal_points
from tideatlas.instruments.tables.numbers import refuse
from tideatlas.instruments.tables.shapes import find_header
from tideatlas.instruments.tables.text import Text, cells
from tideatlas.instruments.units import has_word, speed_scale
from tideatlas.science.arrays import Floats

_KILOWATTS = {r"k ?w|kwe|kilowatts?": 1.0, r"m ?w|mwe|megawatts?": 1e3, r"w|watts?": 1e-3}
_EXAMPLE = 'Head its columns like "speed (m/s)" and "power (kW)".'


def read_power_curve(data: bytes) -> list[tuple[float, float]]:
    """Pairs of m/s and kW, from the slowest."""
    text = Text.of(Window(data, 0, len(data)))
    if (found := find_header(text.head, lambda header: all(_candidates(header)))) is None:
        raise UnreadableFileError(f"It has no columns of speed and power. {_EXAMPLE}")
    shape, lines = text.rows_under(found)
    # Such a row would pass for a comment, and the curve would go straight across it.
    table = cells(shape, [re.sub(r"^\W*(?=#(N/A|[A-Z/0]+[!?]))#", "", line) for line in lines])
    chosen = _candidates(list(table.columns))
    for places in (each for each in chosen if len(each) > 1):
        names = " and ".join(f'"{table.columns[n]}"' for n in places)
        raise UnreadableFileError(f"Either of {names} could be meant. Keep only one of them.")
    columns = with_decimal_points([table.iloc[:, places[0]] for places in chosen])
    speed, power = (_checked(column, shape.separator) for column in columns)
    speed = speed * _speed_scale(str(columns[0].name))
    power = power * _power_scale(str(columns[1].name))
    order = np.argsort(speed, kind="stable")
    return list(zip(speed[order].tolist(), power[order].tolist(), strict=True))


def _checked(column: pd.Series, separator: str) -> Floats:
    values = pd.to_numeric(column.str.replace(",", "."), errors="coerce").to_numpy(float)
    refuse(
        column,
        ~(np.isfinite(values) & (values >= 0)),
        "zero or more",
        "Correct it, or remove its row.",
    )
    grouped, pointed = column.str.fullmatch(r"[1-9]\d{0,2}\.\d{3}"), column.str.contains(r"[.,]")
    if separator == ";" and (grouped == pointed).all():
        remedy = "Its point may be for decimals or thousands. Write it like 1250 or 1.25."
        refuse(column, grouped, "a clear number", remedy)
    return values


def _candidates(header: list[str]) -> tuple[list[int], list[int]]:
    """The columns that may hold the water's speed, and the power."""
    names = [re.split(r"[(\[]", cell)[0] for cell in header]
    other = r"rotor|tip|rotational|rpm|coefficient|coeff|density|std|min|max|curve"
    speeds, powers = (
        [n for n, name in enumerate(names) if has_word(name, word) and not has_word(name, other)]
        for word in (r"speed|velocity|current|u|v", r"power|output|p")
    )
    return [n for n in speeds if n not in powers], powers


def _speed_scale(heading: str) -> float:
    try:
        return speed_scale(heading, None)
    except MissingSettingError:
        raise UnreadableFileError(f'"{heading}" does not give its units. {_EXAMPLE}') from None


def _power_scale(heading: str) -> float:
    for pattern, kilowatts in _KILOWATTS.items():
        if has_word(heading, pattern):
            return kilowatts
    raise UnreadableFileError(f'"{heading}" does not give its units. {_EXAMPLE}')
