"""A table's columns by what they hold."""

import re

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.tables.dates import full_year
from tideatlas.instruments.tables.decimals import with_decimal_points
from tideatlas.instruments.tables.headings import parse_headings
from tideatlas.instruments.tables.numbers import numbers, refuse
from tideatlas.schema.columns import PER_BIN_ROLES

Columns = dict[str, pd.Series]

LEVELS = ("water_level", "preliminary", "level of some kind")
_MEASURED = (*PER_BIN_ROLES, *LEVELS, "altitude", "heading", "sog", "cog")
_MAY_REPEAT = ("time", "date", "level of some kind", "units", "quantity", "zone")
_BY_YEAR_DAY = {"year", "day of year"}
_SIDES = {"lat": "[NS]", "lon": "[EW]"}
_DATE_PARTS = ("year", "month", "day")
_CLOCK_PARTS = ("hour", "minute", "second")
_HAS_DATE = r"\d-\w+-\d|\d/\w+/\d|\d\.\w+\.\d|[A-Za-z]{3},? \d|^\d{8}"
_DOTTED_CLOCK = r"\d\d\.\d\d\.\d\d"
_HAS_CLOCK = r"\d[:T]\d|\d{9}|[AP]M$"


def is_header(cells: list[str]) -> bool:
    # Rows of numbers are tried too, and parsing each cell as a heading is slow.
    if sum(any(map(str.isalpha, cell)) for cell in cells) < 2:
        return False
    roles = {heading.role for heading in parse_headings(cells) if not heading.is_flag}
    timed = any(each <= roles for each in ({"time"}, {"date"}, {*_DATE_PARTS}, _BY_YEAR_DAY))
    pairs = ({"u", "v"}, {"speed", "direction"}, {"lat", "lon"})
    return timed and bool(any(pair <= roles for pair in pairs) or roles & {*LEVELS})


def sort_columns(
    table: pd.DataFrame,
) -> tuple[Columns, dict[tuple[float | None, int | None], Columns]]:
    """The columns of the whole table, and those of each level by its (metres, number)."""
    shared: Columns = {}
    sides: Columns = {}
    levels: dict[tuple[float | None, int | None], Columns] = {}
    for position, heading in enumerate(parse_headings(list(table.columns))):
        text = table.columns[position]
        if heading.role is None:
            continue
        is_repeat = heading.role in shared and text in table.columns[:position]
        if is_repeat and not "".join(table.iloc[:, position].tolist()):
            continue
        numbered = heading.role in PER_BIN_ROLES and heading[1:3] != (None, None)
        group = levels.setdefault((heading.metres, heading.number), {}) if numbered else shared
        if heading.is_flag:
            group[f"flag of {heading.role} {position}"] = table.iloc[:, position]
            continue
        if heading.role in group and heading.role not in _MAY_REPEAT:
            raise UnreadableFileError(
                f'Both "{group[heading.role].name}" and "{text}" hold {heading.role}. Remove one, '
                'choose one with `columns`, or put its depth in each heading, such as "u 5m (m/s)".'
            )
        column = table.iloc[:, position]
        if heading.role not in group or _is_fuller(heading.role, column, group[heading.role]):
            group[heading.role] = column
        if heading.role in _SIDES and position + 1 < table.shape[1]:
            # Whatever its heading, a column of hemispheres belongs to the one before it.
            beside = table.iloc[:, position + 1]
            if beside.str.fullmatch(_SIDES[heading.role]).any():
                sides[f"{heading.role} side"] = beside
    shared = sides | shared
    groups = (shared, *levels.values())
    measured = [(group, role) for group in groups for role in _MEASURED if role in group]
    rewritten = with_decimal_points([group[role] for group, role in measured])
    for (group, role), column in zip(measured, rewritten, strict=True):
        group[role] = column
    # ERDDAP's altitude is negative under water. A positive one is an altimeter's or an antenna's.
    if "altitude" in shared and shared["altitude"].str.match(r"-\d*\.?\d").any():
        below = shared["altitude"].str.match(r"-|0*\.?0*$|NaN$")
        if below.mean() > 0.5:
            shared.setdefault("z", shared["altitude"])
    return shared, levels


def _is_fuller(role: str, column: pd.Series, than: pd.Series) -> bool:
    """Of a gauge's several sensors, which may each have a datum, one with far more values wins."""
    return role == "level of some kind" and (column != "").sum() > 2 * (than != "").sum()


def time_text(columns: Columns) -> pd.Series:
    """The date and time in one column, named for all that they came from."""
    time, date = columns.get("time"), columns.get("date")
    if date is None and set(_DATE_PARTS) <= columns.keys():
        year, month, day = (columns[name] for name in _DATE_PARTS)
        date = _joined("-", year.map(full_year), month.str.zfill(2), day.str.zfill(2))
    elif date is None and columns.keys() >= _BY_YEAR_DAY:
        date = _dates_of_year_days(columns["year"].map(full_year), columns["day of year"])
    if time is not None and date is not None and re.fullmatch(_DOTTED_CLOCK, time.iloc[0]):
        time = time.str.replace(".", ":")
    if time is not None and (date is None or time.str.contains(_HAS_DATE).any()):
        date, time = time, None
    if date is None:
        raise UnreadableFileError("No column holds the time. Name it in `columns`.")
    if time is not None and date.str.contains(_HAS_CLOCK).all() and ":" not in time.iloc[0]:
        time = None  # it counts the seconds of a model's run
    if time is not None:
        if time.str.fullmatch(r"\d{4}|\d{6}").all():
            time = time.str.replace(r"(\d\d)(?=\d)", r"\1:", regex=True)
        date = _carried_on(date, time)
        if "second" in columns and time.str.fullmatch(r"\d\d?:\d\d").all():
            time = _joined(":", time, columns["second"].str.zfill(2))
        return _joined(" ", date, time)
    if "hour" in columns and not date.str.contains(_HAS_CLOCK).any():
        return _joined(" ", date, _time_of_day(columns))
    return date


def _time_of_day(columns: Columns) -> pd.Series:
    hour = columns["hour"]
    if hour.str.contains(":").any():
        return hour
    # Only a fraction that no clock could show proves that 10.30 is not half past ten.
    if "minute" not in columns and hour.str.contains(r"\.(?:[6-9]|\d{3})").any():
        seconds = np.nan_to_num(3600 * numbers(hour), nan=-1).clip(-1, 90_000).round().astype(int)
        clock = (
            f"{each // 3600:02}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds.tolist()
        )
        return pd.Series(list(clock), hour.index, name=hour.name)
    whole = hour.str.fullmatch(r"\d\d?")
    refuse(hour, ~whole, "a whole hour", "Write the time of day like 14:05.")
    zero = pd.Series("00", hour.index, name="")
    parts = (columns.get(name, zero) for name in _CLOCK_PARTS)
    clock = _joined(":", *(each.str.replace(r"^(?=\d(?!\d))", "0", regex=True) for each in parts))
    return (
        _joined(".", clock, columns["hundredths"].str.zfill(2))
        if "hundredths" in columns
        else clock
    )


def _carried_on(date: pd.Series, time: pd.Series) -> pd.Series:
    """Some loggers write the date only when it changes. Past midnight, it may not be left out."""
    if not (blank := date == "").any():
        return date
    hour = pd.to_numeric(time.str.extract(r"^(\d+)")[0])
    refuse(
        time, blank & (hour < hour.shift()), "on the day above", "Give each day's first row a date."
    )
    return date.mask(blank).ffill().fillna("")


def _dates_of_year_days(year: pd.Series, day: pd.Series) -> pd.Series:
    """Fractions are refused, since some count those from 0 and some from 1."""
    dates = pd.to_datetime(year + " " + day, format="%Y %j", errors="coerce")
    refuse(day, dates.isna(), "a whole day of the year, from 1", "Write dates like 2024-03-31.")
    return dates.dt.strftime("%Y-%m-%d").rename(day.name)


def _joined(mark: str, first: pd.Series, *others: pd.Series) -> pd.Series:
    name = " ".join(str(part.name) for part in (first, *others))
    return first.str.cat(list(others), sep=mark).rename(name.strip())
