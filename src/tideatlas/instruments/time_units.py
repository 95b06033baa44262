"""CF time units, as files spell them.

xarray silently drops the time of day from an origin such as "2004-5-19 2:42:30.0 0:00".
"""

import re

import cftime

from tideatlas.instruments.zones import ABBREVIATIONS

_UNITS = re.compile(
    r"(\w+) since (-?\d{1,4})[-/](\d\d?)[-/](\d\d?)(?:[ T]+(\d\d?)(?::(\d\d?)(?::([\d.]+))?)?)?"
    rf" ?(Z|UTC|GMT|{'|'.join(ABBREVIATIONS)})? ?(?:([+-]?)(\d\d?)(?::?(\d\d))?)?"
)
_STEPS = {
    r"days?|d": 86400,
    r"hours?|hrs?|h": 3600,
    r"minutes?|mins?": 60,
    r"seconds?|secs?|s": 1,
    r"milliseconds?|msecs?|ms": 1e-3,
    r"microseconds?|us": 1e-6,
    r"nanoseconds?|ns": 1e-9,
}
JULIAN_DAY_OF_1970 = 2440588  # with days that begin at midnight, as in EPIC and SeaDataNet
_FIRST_JULIAN_DAY = (-4713, 1, 1)
_OTHER_SPELLINGS = {"gregorian_proleptic": "proleptic_gregorian"}  # as some ROMS versions have it
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def parse_time_units(units: str, calendar: str) -> tuple[float, float]:
    """The origin in seconds since 1970 UTC, and the seconds in one step."""
    calendar = calendar.lower() or "standard"
    calendar = _OTHER_SPELLINGS.get(calendar, calendar)
    match = _UNITS.fullmatch(units.strip())
    if match is None or (step := seconds_in(match[1])) is None:
        raise ValueError(f'"{units}" in the {calendar} calendar')
    *date, hour, minute, second = match.groups(default="0")[1:7]
    year, month, day = map(int, date)
    days = _days_since_1970(year, month, day, calendar)
    if days is None:
        raise ValueError(f'"{units}" in the {calendar} calendar')
    minutes = int(hour) * 60 + int(minute) - (zone_of_units(units) or 0)
    return days * 86400 + minutes * 60 + float(second), step


def zone_of_units(units: str) -> float | None:
    """The minutes that their origin is ahead of UTC; None if they name no zone."""
    match = _UNITS.fullmatch(units.strip())
    name, sign, hours, minutes = match.groups()[-4:] if match else [None] * 4
    if hours is None:
        return None if name is None else ABBREVIATIONS.get(name, 0)
    return (int(hours) * 60 + int(minutes or 0)) * (-1 if sign == "-" else 1)


def seconds_in(unit: str) -> float | None:
    return next((n for name, n in _STEPS.items() if re.fullmatch(name, unit.lower())), None)


def _days_since_1970(year: int, month: int, day: int, calendar: str) -> int | None:
    """None for a model's calendar, and for early years, which producers count in several ways."""
    if (year, month, day) == _FIRST_JULIAN_DAY and calendar in ("standard", "gregorian", "julian"):
        return -JULIAN_DAY_OF_1970
    if calendar not in _REAL_CALENDARS or year < (0 if calendar == "proleptic_gregorian" else 1):
        return None
    origin = cftime.datetime(year, month, day, calendar=calendar)
    return int((origin - cftime.datetime(1970, 1, 1, calendar=calendar)).days)
