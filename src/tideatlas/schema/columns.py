"""A deployment's `columns`: which column of a table holds what."""

from collections.abc import Mapping
from typing import Any

from tideatlas.errors import suggest

ROLES = (
    *("time", "date", "year", "month", "day", "hour", "minute", "second", "zone"),
    *("u", "v", "w", "speed", "direction", "water_level", "flag"),
    *("depth", "height", "range", "z", "bin", "lat", "lon", "heading", "sog", "cog"),
)
PER_BIN_ROLES = ("u", "v", "w", "speed", "direction", "depth", "height", "range", "z")
_PARTS_OF_A_TIME = 6


def normal_columns(given: Any) -> dict[str, dict[str, Any]]:
    """A deployment's `columns` in one form, whichever way they were written.

    Each role has a table with a list under `column`, and any `units` and `format`. It raises
    ValueError for a mistake.
    """
    if not isinstance(given, Mapping):
        raise ValueError('write it as a table, such as { time = "Date", water_level = 3 }.')
    roles = {role: chosen for role, chosen in given.items() if role != "time_format"}
    found = {role: _choice(role, chosen) for role, chosen in roles.items()}
    if "time_format" in given:
        if "time" not in found:
            raise ValueError("time_format needs the column `time` beside it.")
        found["time"] = _choice("time", found["time"] | {"format": given["time_format"]})
    taken = [column for each in found.values() for column in each["column"]]
    for column in (column for column in taken if taken.count(column) > 1):
        raise ValueError(f"the column {column!r} is given twice. Each can have one role.")
    return found


def _choice(role: str, chosen: Any) -> dict[str, Any]:
    if role not in ROLES:
        hint = f'Write it as {chosen} = "{role}".' if chosen in ROLES else suggest(str(role), ROLES)
        raise ValueError(f'"{role}" is not a role. {hint}')
    table = dict(chosen) if isinstance(chosen, Mapping) else {"column": chosen}
    allowed = ("column", "units", "format")[: 2 + (role == "time")]
    for key in table.keys() - allowed:
        raise ValueError(f'{role} has no key "{key}". {suggest(key, allowed)}')
    if not all(isinstance(table[key], str) for key in table.keys() - {"column"}):
        raise ValueError(f"the units and format of {role} are text, in quotes.")
    columns = table.get("column")
    columns = list(columns) if isinstance(columns, list | tuple) else [columns]
    named = all(isinstance(each, str) or (type(each) is int and each > 0) for each in columns)
    if not (columns and named):
        raise ValueError(f"{role} needs a column's heading, or its number from 1.")
    if len(columns) > (_PARTS_OF_A_TIME if role == "time" else 1) and role not in PER_BIN_ROLES:
        raise ValueError(f"{role} has too many columns.")
    return table | {"column": columns}
