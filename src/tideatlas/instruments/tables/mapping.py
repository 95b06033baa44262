"""The user's own `columns`, and the mapping that a refusal offers to paste."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tideatlas.errors import MissingSettingError, UnreadableFileError, suggest
from tideatlas.instruments.tables.headings import parse_headings
from tideatlas.instruments.tables.shapes import MOST_TITLE_LINES, find_header
from tideatlas.instruments.tables.text import SEPARATORS, WORDS, Shape, cells_of

_TIMES = ("year", "month", "day", "hour", "minute", "second")
# A role that is mapped takes the place of all its rivals.
_RIVALS = (
    {"time", "date", *_TIMES, "day of year"},
    {"u", "v", "w", "speed", "direction", "water_level", "preliminary"},
    {"depth", "height", "range", "z", "bin", "altitude"},
)
_NUMERIC = re.compile(r"[-+.'\"]?\d.*|(?i:nan)")
_MOST_SHOWN = 30
_NEEDS = (
    "No line names the columns of a table. It needs a time, and east and north, speed and "
    'direction, a water level, or latitude and longitude: "time (UTC),u (m/s),v (m/s)".'
)


def mapped_shape(lines: list[str], known: Shape | None, columns: Mapping[str, Any]) -> Shape:
    """A table's `Shape`, with the ordinary heading of each role in the user's `columns`.

    `known` is the shape that was found without them.
    """
    names = {c for each in columns.values() for c in each["column"] if isinstance(c, str)}
    shape = known if known and all(_place(name, known) is not None for name in names) else None
    if names and not shape:
        shape = find_header(lines, lambda cells: all(_among(name, cells) for name in names))
    if not names or not shape:
        shape = _any_table(lines) if names or not shape or shape.separator == " " else shape
    if shape is None:
        raise UnreadableFileError("It has no rows of values, for `columns` to pick from.")
    rivals = set(columns).union(*(each for each in _RIVALS if each & columns.keys()))
    header = [
        f"unused {n}" if each.role in rivals else cell
        for n, (cell, each) in enumerate(
            zip(shape.header, parse_headings(shape.header), strict=True)
        )
    ]
    for role, chosen in columns.items():
        for name, column in zip(_names(role, len(chosen["column"])), chosen["column"], strict=True):
            if (place := _place(column, shape)) is None:
                raise UnreadableFileError(f"columns.{role}: {_absent(column, shape)}")
            # The column's own heading may give its units, zone or north.
            about = chosen.get("units") or re.sub(r"[()\[\]]", " ", shape.header[place]).strip()
            header[place] = f"{name} ({about})"
    return replace(shape, header=header, doubt="", written=shape.header)


def refusal(lines: list[str]) -> UnreadableFileError:
    """The error for text in which no header was found. It shows the columns, if there are any."""
    if (shape := _any_table(lines)) is None:
        return UnreadableFileError(_NEEDS)
    row = cells_of(lines[shape.line], shape.separator)
    is_headed = not shape.header[0].startswith("column ")
    shown = ", ".join(
        f'"{cell[:40]}"' for cell in (shape.header if is_headed else row)[:_MOST_SHOWN]
    )
    names: list[str | int] = [
        cell if is_headed and cell and shape.header.count(cell) == 1 else n
        for n, cell in enumerate(shape.header, 1)
    ]
    time = _time_columns(row)
    values = [names[n] for n in range(max(time, default=0) + 1, len(row)) if _NUMERIC.match(row[n])]
    picked = {"time": [names[n] for n in time] if len(time) > 1 else names[max(time, default=0)]}
    if len(values) > 2 and _numbers_bins(lines[shape.line :][:2], shape.separator, time):
        picked["bin"] = values.pop(0)
    options = [dict(zip("uv", values, strict=False))] * (len(values) > 1)
    options.append({"water_level": (values or names[-1:])[0]})
    pasted = " or ".join(_as_toml(picked | each) for each in options)
    return MissingSettingError(
        f"{_NEEDS} Its {'headings are' if is_headed else 'first row is'} {shown}. Say which is "
        f"which, by name or by number from 1, as in {pasted}.",
        "columns",
    )


def _numbers_bins(lines: list[str], separator: str, time: list[int]) -> bool:
    """Whether two rows are of one time, and the column after it counts by one."""
    after = max(time, default=0) + 1
    if len(rows := [cells_of(line, separator)[: after + 1] for line in lines]) < 2:
        return False
    (*one, first), (*other, second) = (row or [""] for row in rows)
    counts = re.fullmatch(r"\d{1,3} \d{1,3}", f"{first} {second}", re.ASCII)
    return one == other and bool(counts) and abs(int(first) - int(second)) == 1


def _as_toml(columns: Mapping[str, Any]) -> str:
    pairs = (f"{role} = {json.dumps(own, ensure_ascii=False)}" for role, own in columns.items())
    return f"columns = {{ {', '.join(pairs)} }}"


def _names(role: str, count: int) -> list[str]:
    """Several columns are the parts of a time, or else one for each bin."""
    if role == "time" and count > 1:
        return ["date", "time"] if count == 2 else [*_TIMES[:count]]
    name = {"flag": "qc", "water_level": "water level"}.get(role, role)
    return [name] if count == 1 else [f"{name} {n + 1}" for n in range(count)]


def _among(name: str, cells: list[str]) -> list[int]:
    """As written, or else whatever its case and without its units."""
    bare = [re.split(r"[(\[]", cell)[0].strip().casefold() for cell in cells]
    return [n for n, cell in enumerate(cells) if cell == name.strip()] or [
        n for n, cell in enumerate(cells) if name.strip().casefold() in (bare[n], cell.casefold())
    ]


def _place(column: str | int, shape: Shape) -> int | None:
    if isinstance(column, int):
        return column - 1 if column <= len(shape.header) else None
    places = _among(column, shape.header)
    return places[0] if len(places) == 1 else None


def _absent(column: str | int, shape: Shape) -> str:
    if isinstance(column, int):
        return f"it has {len(shape.header)} columns, and no column {column}."
    if _among(column, shape.header):
        return f'several columns are headed "{column}". Give its number, from 1.'
    return f'no column is headed "{column}". {suggest(column, shape.header[:_MOST_SHOWN])}'


def _any_table(lines: list[str]) -> Shape | None:
    """By the first rows that are mostly numbers and alike in width. A line above may head them."""
    for number in range(min(len(lines), MOST_TITLE_LINES)):
        sample = [line for line in lines[number : number + 4] if line.strip()]
        for separator in [*(each for each in SEPARATORS if each in lines[number]), WORDS]:
            rows = [cells_of(line, separator) for line in sample]
            numeric = [sum(bool(_NUMERIC.match(cell)) for cell in row) for row in rows]
            if not lines[number].strip() or min(numeric) < 2 or len({*map(len, rows)}) > 1:
                continue
            if lines[number].lstrip()[0] in "#%":
                continue
            header = [f"column {n + 1}" for n in range(len(rows[0]))]
            for line in lines[max(number - 2, 0) : number][::-1]:
                above = cells_of(line.lstrip("#% "), separator)
                header = above if len(above) == len(header) else header
            return Shape(separator, header, number, lines[:number])
    return None


def _time_columns(row: list[str]) -> list[int]:
    """Those that look like a date and a time of day, or like their parts from the year down."""
    for n, cell in enumerate(row):
        if re.match(r"\d+[-/.]\w+[-/.]\d|\d{8}", cell):
            return [n, n + 1][: 1 + (":" not in cell and ":" in "".join(row[n + 1 : n + 2]))]
        if re.fullmatch(r"(?:19|20)\d\d", cell) and len(row) > n + 4:
            last = n + 3
            while (
                last < min(n + 5, len(row) - 2) and row[last].isdigit() and row[last + 1].isdigit()
            ):
                last += 1
            return list(range(n, last + 1))
    return []
