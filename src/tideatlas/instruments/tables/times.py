"""Columns of text as times. What could mean two things is refused."""

import re

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.layout import Clock
from tideatlas.instruments.tables.dates import year_first
from tideatlas.instruments.tables.numbers import numbers, refuse
from tideatlas.instruments.tables.zones import heading_zone, split_zones
from tideatlas.instruments.units import has_word
from tideatlas.science.arrays import Times, duration, from_seconds

_PLAIN = r"[0-9]{4}-[0-9]{2}-[0-9]{2}[ T](?:[01][0-9]|2[0-3]):[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?"
_END_OF_DAY = r"([ T])24:00(?::00(?:\.0+)?)?$"
# A lenient parser would swap the month and day of 2024-13-01, and guess at the time 10.30.
_MISLEADING = re.compile(r"^\d{4}[-/.](?:1[3-9]|[2-9]\d)|[ T]\d+\.\d+(?:$|[ :])")
_SECONDS_IN = {
    "ms|msecs?|millis(?:econds?)?": 1e-3,
    "us|usecs?|micros(?:econds?)?": 1e-6,
    "ns|nanos(?:econds?)?": 1e-9,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
}
_SECONDS_TO_1971, _SECONDS_TO_2100 = 31_536_000, 4_102_444_800


def times(column: pd.Series, date_order: str | None) -> tuple[Times, Clock]:
    """The times, in UTC if the cells or the heading give a zone, and which clock they are on."""
    heading = str(column.name)
    if has_word(heading, "unix|epoch|since 1970"):
        return _unix_times(column), "utc"
    text, same_day, zones = column, column, None
    if not column.str.fullmatch(_PLAIN).all():  # most tables need none of this slow rewriting
        text = year_first(column.str.replace(r"\s+", " ", regex=True), date_order)
        text, zones = split_zones(text.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True), column)
        same_day = text.str.replace(_END_OF_DAY, r"\g<1>00:00", regex=True)
    parsed = _parse(same_day)
    unread = ~parsed.dt.year.between(1900, 2200)
    refuse(column, unread, "a date and time", "Write times like 2024-03-31 14:05:00.")
    time = parsed.to_numpy().astype("datetime64[ns]")
    time = time + duration(86400.0 * (same_day != text).to_numpy())

    ahead = heading_zone(heading) if zones is None else zones
    if ahead is not None:
        return time - duration(np.asarray(ahead * 60)), "utc"
    return time, "local" if has_word(heading, r"local|lt|[a-z]{1,3}[sd]t|cet") else "unknown"


def _parse(text: pd.Series) -> pd.Series:
    """NaT for what is not a date, or still holds a zone."""
    # A bare number or a time of day would be taken for a date in 1970, or today.
    dated = text.str.contains(r"^\d{4}[-/.]\d|^\d{8}(?:[T ]|\d{4}|$)|[A-Za-z]{3}.*\d\d")
    # With a Z added, a cell that has another zone fails.
    iso = pd.to_datetime(text.where(dated) + "Z", format="ISO8601", utc=True, errors="coerce")
    parsed = iso.dt.tz_localize(None).dt.as_unit("us")
    others = text[parsed.isna() & dated]
    return parsed.fillna(pd.Series(map(_lenient, others), others.index, "datetime64[us]"))


def _lenient(cell: str) -> np.datetime64 | None:
    try:
        stamp = pd.Timestamp(cell)
    except (ValueError, OverflowError):
        return None
    return None if stamp.tzinfo or _MISLEADING.search(cell) else stamp.as_unit("us").to_datetime64()


def _unix_times(column: pd.Series) -> Times:
    heading = str(column.name)
    if has_word(heading, r"since(?! (?:the )?(?:unix|epoch|1970(?!-(?!0?1-0?1(?!\d)))))"):
        raise UnreadableFileError(
            f'"{heading}" does not count from the start of 1970. Write times like '
            "2024-03-31 14:05:00."
        )
    scale = next((each for unit, each in _SECONDS_IN.items() if has_word(heading, unit)), 1)
    seconds = scale * numbers(column)
    seconds[seconds == 0] = np.nan  # a logger that has yet to get the time
    refuse(
        column,
        (seconds < _SECONDS_TO_1971) | (seconds > _SECONDS_TO_2100),
        "a time from 1971 to 2099",
        'Put its units in the heading, such as "unix time (ms)".',
    )
    return from_seconds(seconds)
