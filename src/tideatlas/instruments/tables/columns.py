"""A table's columns by what they hold."""

import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.tables.dates import full_year
from tideatlas.instruments.tables.decimals import with_decimal_points
from tideatlas.instruments.tables.headings import parse_headings
from tideatlas.instruments.tables.numbers import refuse

Columns = dict[str, pd.Series]

_PER_LEVEL = ("u", "v", "w", "speed", "direction", "depth", "height", "range", "z")
_MEASURED = (*_PER_LEVEL, "altitude", "water_level", "preliminary", "heading", "sog", "cog")
_SIDES = {"lat": "[NS]", "lon": "[EW]"}
_DATE_PARTS = ("year", "month", "day")
_CLOCK_PARTS = ("hour", "minute", "second")
_HAS_DATE = r"\d-\w+-\d|\d/\w+/\d|\d\.\w+\.\d|[A-Za-z]{3},? \d|^\d{8}"
_HAS_CLOCK = r"\d[:T]\d|\d{9}|[AP]M$"


def is_header(cells: list[str]) -> bool:
    # Rows of numbers are tried too, and parsing each cell as a heading is slow.
    if sum(any(map(str.isalpha, cell)) for cell in cells) < 2:
        return False
    roles = {heading.role for heading in parse_headings(cells) if not heading.is_flag}
    timed = bool(roles & {"time", "date"}) or set(_DATE_PARTS) <= roles
    pairs = ({"u", "v"}, {"speed", "direction"}, {"lat", "lon"}, {"water_level"}, {"preliminary"})
    return timed and any(pair <= roles for pair in pairs)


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
        numbered = heading.role in _PER_LEVEL and heading[1:3] != (None, None)
        group = levels.setdefault((heading.metres, heading.number), {}) if numbered else shared
        if heading.is_flag:
            group[f"flag of {heading.role} {position}"] = table.iloc[:, position]
            continue
        if heading.role in group and heading.role not in ("time", "date"):
            raise UnreadableFileError(
                f'Both "{group[heading.role].name}" and "{text}" hold {heading.role}. Remove one, '
                'or put its depth in each heading, such as "u 5m (m/s)".'
            )
        group.setdefault(heading.role, table.iloc[:, position])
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


def time_text(columns: Columns) -> pd.Series:
    """The date and time in one column, named for all that they came from."""
    time, date = columns.get("time"), columns.get("date")
    if date is None and set(_DATE_PARTS) <= columns.keys():
        year, month, day = (columns[name] for name in _DATE_PARTS)
        date = _joined("-", year.map(full_year), month.str.zfill(2), day.str.zfill(2))
    if time is not None and (date is None or time.str.contains(_HAS_DATE).any()):
        date, time = time, None
    assert date is not None  # or `is_header` would not have accepted it
    if time is not None:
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
    whole = hour.str.fullmatch(r"\d\d?")
    refuse(hour, ~whole, "a whole hour", "Write the time of day like 14:05.")
    zero = pd.Series("00", hour.index, name="")
    return _joined(":", *(columns.get(name, zero).str.zfill(2) for name in _CLOCK_PARTS))


def _joined(mark: str, first: pd.Series, *others: pd.Series) -> pd.Series:
    name = " ".join(str(part.name) for part in (first, *others))
    return first.str.cat(list(others), sep=mark).rename(name.strip())
