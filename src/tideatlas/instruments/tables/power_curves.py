"""A turbine's power curve from a text table."""

import re

import numpy as np

from tideatlas.errors import MissingSettingError, UnreadableFileError
from tideatlas.instruments.format import Window
from tideatlas.instruments.tables.decimals import with_decimal_points
from tideatlas.instruments.tables.numbers import numbers, refuse
from tideatlas.instruments.tables.text import cells, open_table
from tideatlas.instruments.units import has_word, speed_scale

_KILOWATTS = {r"k ?w|kwe|kilowatts?": 1.0, r"m ?w|mwe|megawatts?": 1e3, r"w|watts?": 1e-3}
_EXAMPLE = 'Head its columns like "speed (m/s)" and "power (kW)".'


def read_power_curve(data: bytes) -> list[tuple[float, float]]:
    """Pairs of m/s and kW, from the slowest."""
    found = open_table(Window(data, 0, len(data)), lambda header: all(_candidates(header)))
    if found is None:
        raise UnreadableFileError(f"It has no columns of speed and power. {_EXAMPLE}")
    table = cells(*found)
    chosen = _candidates(list(table.columns))
    for places in (each for each in chosen if len(each) > 1):
        names = " and ".join(f'"{table.columns[n]}"' for n in places)
        raise UnreadableFileError(f"Either of {names} could be meant. Keep only one of them.")
    columns = with_decimal_points([table.iloc[:, places[0]] for places in chosen])
    speed, power = values = [numbers(column, fills=()) for column in columns]
    for column, each in zip(columns, values, strict=True):
        refuse(column, ~(each >= 0), "zero or more", "Correct the cell, or remove its row.")
    speed = speed * _speed_scale(str(columns[0].name))
    power = power * _power_scale(str(columns[1].name))
    order = np.argsort(speed, kind="stable")
    return list(zip(speed[order].tolist(), power[order].tolist(), strict=True))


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
