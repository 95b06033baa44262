"""The time zones of a table's rows."""

import re

import numpy as np
import pandas as pd

from tideatlas.instruments.tables.numbers import refuse
from tideatlas.instruments.zones import (
    ABBREVIATIONS,
    LOCAL,
    OFFSET,
    REMEDY,
    minutes_ahead,
    seconds_ahead,
    zone_of,
)
from tideatlas.science.arrays import Floats, Times

_TIME_OF_DAY = r"(?:\d:\d\d|\dT\d+)(?:\.\d+)?(?: ?[AP]M)?|\d ?[AP]M"
# The `date` command puts the year after the zone, and JavaScript the zone's name.
_ZONED = re.compile(
    rf"(.*?(?:{_TIME_OF_DAY})) ?(Z|UTC|GMT|(?:UTC|GMT)? ?{OFFSET}|{'|'.join(ABBREVIATIONS)})"
    r"( \d{4})?(?: \(.*\))?",
    re.IGNORECASE,
)
_VAGUE = r" ?\b(?:CST|IST|LST|LDT|LT)\b"


def split_zones(text: pd.Series, column: pd.Series) -> tuple[pd.Series, Floats | str | None]:
    """The times without their zones; and the seconds that each is ahead, LOCAL, or None.

    `column` is for messages. Date parsers are not shown a zone, since they take GMT-8 for eight
    hours ahead.
    """
    if re.search(_VAGUE, "\n".join(cells := text.tolist())):
        return text.str.replace(rf"{_VAGUE}| CDT\b", "", regex=True), LOCAL
    found = [_ZONED.fullmatch(cell) for cell in cells]
    matches = [match for match in found if match]
    if not matches:
        return text, None
    bare = np.array([match is None for match in found])
    refuse(column, bare, "a time with a zone", "Give every time a zone, or none.")
    by_zone = {zone: 60 * minutes_ahead(zone) for zone in {match[2] for match in matches}}
    ahead = np.array([by_zone[match[2]] for match in matches], float)
    refuse(column, np.isnan(ahead), "in a zone that exists", REMEDY)
    return pd.Series([match[1] + (match[3] or "") for match in matches], text.index), ahead


def column_zones(column: pd.Series, clock: Times) -> Floats | str:
    """As `split_zones` gives them, from a column that names each row's."""
    zones = {cell: zone_of(cell) for cell in column.unique()}
    refuse(column, column.map(zones).isna(), "a time zone", REMEDY)
    ahead = np.empty(len(clock))
    for cell, zone in zones.items():
        if zone in (LOCAL, None):
            return LOCAL
        rows = (column == cell).to_numpy()
        ahead[rows] = seconds_ahead(clock[rows], zone or 0)
    return ahead
