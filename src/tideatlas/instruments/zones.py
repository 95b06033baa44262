"""Time zones as files name them: by offset, by abbreviation or by place."""

import re
from functools import cache
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.units import has_word
from tideatlas.science.arrays import Floats, Times

# Minutes ahead of UTC; or the name of a place, whose clocks may change; or LOCAL.
Zone = float | str
LOCAL = "local"  # not UTC, but which zone is not said

OFFSET = r"[+-] ?\d+(?:[:.,]\d+)?"
REMEDY = "Write the zone like UTC-08:00."

# CST and IST stand for several zones each, so they count as local.
_HOURS_AHEAD = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3.5: "NST",
    -3: "ADT",
    -2.5: "NDT",
    0: "WET UT TU",
    1: "CET MET MEZ BST WEST",
    2: "CEST MEST MESZ EET SAST",
    3: "EEST",
    8: "AWST SGT HKT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
ABBREVIATIONS = {name: 60.0 * h for h, names in _HOURS_AHEAD.items() for name in names.split()}
_ALSO_WORDS = {"WET", "WEST", "MET", "UT", "TU", "EST", "AST"}  # zones only in capitals
_VAGUE = r"local|lt|lst|ldt|cst|ist|daylight|dst"
_MINUTES = {"": 0, "0": 0, "00": 0, "30": 30, "45": 45}
_DECIMAL_HOURS = {"5": 30, "50": 30, "75": 45}


def zone_in(label: str) -> Zone | None:
    """The zone that a heading or a phrase names. Two that differ, as "PST/PDT", are LOCAL."""
    for name in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Za-z_+-]+\d*){1,2}", label):
        if name in _places():
            return name
    words = {w if w.upper() in _ALSO_WORDS else w.upper() for w in re.findall("[A-Za-z]+", label)}
    named = {ABBREVIATIONS[word] for word in words & ABBREVIATIONS.keys()}
    text = re.sub("[\u2010-\u2015]", "-", label.lower())
    offset = re.search(rf"(?:utc|gmt|\bz|[(\[])[ _]*({OFFSET})", text)
    if offset or has_word(label, r"(?:utc|gmt)\d*|z"):
        ahead = minutes_ahead(offset[1]) if offset else 0
        if np.isnan(ahead) or re.search(r"(?:utc|gmt)[ _]*(?:plus|minus)?[ _]*0?[1-9]", text):
            raise UnreadableFileError(f'The zone in the heading "{label}" is not clear. {REMEDY}')
        named.add(ahead)
        if offset and len(named) == 2:  # "CST (UTC-6)", or "BST (UTC+6)" of Bangladesh
            return ahead if len(words & ABBREVIATIONS.keys()) == 1 else LOCAL
    if len(named) == 1:
        return named.pop()
    return (
        LOCAL
        if named or has_word(label, rf"{_VAGUE}|[a-z]{{1,2}}[sd]t(?<!east)(?<!west)(?<!last)")
        else None
    )


def zone_of(cell: str) -> Zone | None:
    """The zone in text that holds nothing else, such as a name, an offset or a number of hours."""
    if re.fullmatch(rf"{OFFSET}|\d\d?(?:\.\d+)?", cell := cell.strip()):
        ahead = minutes_ahead(cell if cell[0] in "+-" else f"+{cell}")
        return None if np.isnan(ahead) else ahead
    return zone_in(cell.upper() if cell.isalpha() else cell)


def seconds_ahead(clock: Times, zone: Zone) -> Floats:
    """The seconds by which each reading of a clock in this zone is ahead of UTC.

    It is NaN for an hour that a change of the clocks leaves in doubt.
    """
    if not isinstance(zone, str):
        return np.full(len(clock), 60.0 * zone)
    local = pd.DatetimeIndex(clock)
    try:
        placed = local.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except ValueError:  # the hour that repeats in autumn cannot be told apart
        placed = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return (local - placed.tz_convert(None)).total_seconds().to_numpy()


def minutes_ahead(zone: str) -> float:
    """The minutes ahead of UTC of an offset or an abbreviation; NaN for an offset no zone has."""
    if not re.search("[+-]", zone):
        return ABBREVIATIONS.get(zone.upper(), 0)
    if not (parts := re.search(r"([+-]) ?(\d\d??)(?:([:.,])(\d+)|(\d\d))?$", zone)):
        return np.nan
    sign, hours, mark, fraction, joined = parts.groups(default="")
    known = _MINUTES | _DECIMAL_HOURS if mark in (".", ",") else _MINUTES
    minutes = int(hours) * 60 + known.get(fraction or joined, np.nan)
    return np.nan if int(hours) > 14 else -minutes if sign == "-" else minutes


@cache
def _places() -> frozenset[str]:
    return frozenset(available_timezones())
