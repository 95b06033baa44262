"""Columns of text as times. What could mean two things is refused."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.layout import Clock
from tideatlas.instruments.tables.dates import year_first
from tideatlas.instruments.tables.day_numbers import counted_times
from tideatlas.instruments.tables.numbers import numbers, refuse
from tideatlas.instruments.tables.zones import column_zones, split_zones
from tideatlas.instruments.units import has_word
from tideatlas.instruments.zones import LOCAL, Zone, seconds_ahead, zone_in
from tideatlas.science.arrays import Floats, Times, duration, from_seconds

_ISO = r"(?:19|20)\d\d-\d\d-\d\d[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,9})?)?"
_PLAIN, _PLAIN_UTC = (re.compile(rf"(?:{_ISO}{zone}\n)*+", re.ASCII) for zone in ("", "Z"))
_NUMBERS = re.compile(r"(?:-?\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?\n)++", re.ASCII)
_MANY_ROWS, _DAY, _ANY_DAY = 2000, r"\d+[-/.]\w+[-/.]\d+", "2000-01-01"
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


class Clocked(NamedTuple):
    """The `time` is in UTC if the table gives a zone, whose clock was so many seconds `ahead`."""

    time: Times
    clock: Clock
    ahead: Floats | None
    assumed: list[str]


def times(
    column: pd.Series, zones: pd.Series | None, titled: Zone | None, options: ReadOptions
) -> Clocked:
    """The zone is that of the cells, else of the column of `zones`, the heading or the titles."""
    heading, assumed = str(column.name), []
    if has_word(heading, "unix|epoch|since 1970"):
        return Clocked(_unix_times(column), "utc", None, [])
    cells = "\n".join([*column.tolist(), ""])
    in_cells: Floats | str | None
    if form := options.time_format or options.columns.get("time", {}).get("format"):
        time, in_cells = _formatted(column, form)
    elif _NUMBERS.fullmatch(cells) and (counted := counted_times(numbers(column, ()), heading)):
        time, kind = counted
        assumed = [f'"{heading}" holds {kind}'] * bool(kind)
        # The zone of a count's origin is applied already.
        heading, in_cells = re.sub(r"since.*", "", heading), _zone_of_count(heading, kind, time)
    else:
        time, in_cells = _written(column, cells, options.date_order)

    ahead = column_zones(zones, time) if in_cells is None and zones is not None else in_cells
    if ahead is None:
        zone = zone_in(heading)
        zone = titled if zone is None or (zone == LOCAL and titled is not None) else zone
        if zone is not None:
            ahead = LOCAL if zone == LOCAL else seconds_ahead(time, zone)
    if ahead is None or isinstance(ahead, str):
        return Clocked(time, "unknown" if ahead is None else "local", None, assumed)
    return Clocked(time - duration(ahead), "utc", ahead if ahead.any() else None, assumed)


def _zone_of_count(heading: str, kind: str, time: Times) -> Floats | None:
    zoned = "1970" in kind or re.search(r"since.*(?:[A-Z]{3}|\dZ|:\d\d ?[+-]\d)", heading)
    return np.zeros(len(time)) if zoned else None


def _formatted(column: pd.Series, form: str) -> tuple[Times, Floats | None]:
    try:
        parsed = pd.to_datetime(column, format=form, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise UnreadableFileError(f'The time format "{form}" cannot be used: {error}.') from None
    refuse(column, ~parsed.dt.year.between(1900, 2200), f'like "{form}"', "Correct the format.")
    time = parsed.dt.tz_localize(None).to_numpy().astype("datetime64[ns]")
    return time, np.zeros(len(time)) if re.search("%[zZ]", form) else None


def _written(
    column: pd.Series, cells: str, date_order: str | None
) -> tuple[Times, Floats | str | None]:
    """The clock's readings, and the zones of `split_zones`. `cells` are the column's, as lines."""
    if _PLAIN.fullmatch(cells) or _PLAIN_UTC.fullmatch(cells):  # most need no slow rewriting
        with suppress(ValueError):
            time = np.array(cells.replace("Z", "").split("\n")[:-1], "datetime64[ns]")
            return time, np.zeros(len(time)) if "Z" in cells else None
    if len(column) > _MANY_ROWS:
        with suppress(UnreadableFileError, ValueError):  # each row is then read, to name the line
            return _by_days_and_clocks(column, date_order)
    return _each_written(column, date_order)


def _by_days_and_clocks(
    column: pd.Series, date_order: str | None
) -> tuple[Times, Floats | str | None]:
    """Many rows have few dates and few times of day, which are each parsed once."""
    cells = column.tolist()
    mark = "T" if cells[0][10:11] == "T" else " "
    day, days = pd.factorize(np.array([cell.partition(mark)[0] for cell in cells], object))
    clock, clocks = pd.factorize(np.array([cell.partition(mark)[2] for cell in cells], object))
    days, clocks = pd.Series(days, dtype=str), pd.Series(clocks, dtype=str)
    if not (days.str.fullmatch(_DAY).all() and clocks.str.match(r"\d\d?:\d\d").all()):
        raise ValueError("Not every cell is a date and then a time of day.")
    midnights, _ = _each_written(days + " 00:00", date_order)
    times_of_day, zones = _each_written(f"{_ANY_DAY} " + clocks, None)
    time = midnights[day] + (times_of_day - np.datetime64(_ANY_DAY))[clock]
    return time, zones[clock] if isinstance(zones, np.ndarray) else zones


def _each_written(column: pd.Series, date_order: str | None) -> tuple[Times, Floats | str | None]:
    text = year_first(column.str.replace(r"\s+", " ", regex=True), date_order)
    text, zones = split_zones(text.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True), column)
    same_day = text.str.replace(_END_OF_DAY, r"\g<1>00:00", regex=True)
    parsed = _parse(same_day)
    remedy = "Write times like 2024-03-31 14:05:00, or set time_format."
    refuse(column, ~parsed.dt.year.between(1900, 2200), "a date and time", remedy)
    time = parsed.to_numpy().astype("datetime64[ns]")
    return time + duration(86400.0 * (same_day != text).to_numpy()), zones


def _parse(text: pd.Series) -> pd.Series:
    """NaT for what is not a date, or still holds a zone."""
    # A bare number or a time of day would be taken for a date in 1970, or today.
    dated = text.str.contains(r"^\d{4}[-/.]\d|^\d{8}(?:[T ]|\d{4}|$)|[A-Za-z]{3}.*\d\d")
    text = text.str.replace(r"^(\d{8})(\d{4}|\d{6})$", r"\1T\2", regex=True).str.replace(
        r"^(\d{4})[/.](\d\d)[/.](?=\d\d)", r"\1-\2-", regex=True
    )
    text = text.str.replace(r" (?=\d:\d\d(?::\d\d)?$)", " 0", regex=True)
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
