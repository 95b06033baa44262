"""Tables whose columns are named in a header block, or only by their agency's custom.

Each dialect gives ordinary headings, and any titles that the file leaves unsaid.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from tideatlas.instruments.tables.text import WORDS, Shape

MOST_HEADER_LINES = 2000
# Each parameter's name, for the codes of GF3 that DFO's ODF files use.
_ODF_CODES = {
    "SYTM": "time",
    "EWCT": "u",
    "NSCT": "v",
    "VCSP": "w",
    "HCSP": "speed",
    "HCDT": "direction (true)",
    "HCDM": "direction (magnetic)",
    "SLEV": "water level",
}
_GESLA = ("date", "time", "water level (m)", "level flag (bad: 3 4 5)", "level flag (bad: 0)")


class Custom(NamedTuple):
    """A table without headings, known by the form of all its first rows."""

    row: str
    separator: str
    header: tuple[str, ...]
    titles: tuple[str, ...] = ()
    doubt: str = ""
    title: str = ""  # that the file must have


_CUSTOMS = (
    Custom(
        r"\d{4}/\d\d/\d\d +\d\d:\d\d:\d\d +\S+ +\d +\d",
        WORDS,
        _GESLA,
        title=r"(?im)^# *(?:FORMAT VERSION|NULL VALUE|COLUMN 3)",
    ),
    Custom(
        r"\d{12}\s+\S+",  # NOOS, of the North Sea's agencies
        WORDS,
        ("time", "water level (m)"),
        title=r"(?im)^# *Unit *: *waterlevel\s*$",
    ),
    Custom(
        r"(?:18|19|20)\d\d, ?\d\d?, ?\d\d?, ?\d\d?, ?-?\d+",
        ",",
        ("year", "month", "day", "hour", "water level"),
        ("usual units: mm",),
        "It has no headings, and is read as UHSLC's hourly sea level: in mm, unless level_units "
        "says otherwise. If it is something else, set `columns`.",
    ),
)


def dialect_shape(lines: list[str]) -> Shape | None:
    """The `Shape` of a table in a known dialect, from its file's first lines; else None."""
    readers: tuple[Callable[[list[str]], Shape | None], ...] = _odf, _ios, _by_custom
    return next(filter(None, (read(lines[:MOST_HEADER_LINES]) for read in readers)), None)


def _by_custom(lines: list[str]) -> Shape | None:
    first = next((n for n, line in enumerate(lines) if line.strip()[:1] not in "#"), 0)
    rows, titles = (
        [line.strip() for line in lines[first : first + 20] if line.strip()],
        lines[:first],
    )
    for custom in _CUSTOMS:
        titled = re.search(custom.title, "".join(titles)) if custom.title else not first
        if (
            titled
            and rows
            and all(re.fullmatch(custom.row, row) for row in rows[: -1 or None] or rows)
        ):
            position = re.search(r"Position *: *\(([-\d.]+), ?([-\d.]+)\)", "".join(titles))
            titles += [f"lon: {position[1]}", f"lat: {position[2]}"] if position else []
            titles += custom.titles
            return Shape(custom.separator, [*custom.header], first, titles, doubt=custom.doubt)
    return None


def _line_of(lines: list[str], mark: str) -> int:
    """Its number from 1; 0 if there is none."""
    return next((n for n, line in enumerate(lines, 1) if line.strip() == mark), 0)


def _odf(lines: list[str]) -> Shape | None:
    """DFO's Ocean Data Format. A flag follows its parameter."""
    if not (lines and lines[0].startswith("ODF_HEADER") and (end := _line_of(lines, "-- DATA --"))):
        return None
    header, named = list[str](), set[str]()
    general, *blocks = "".join(lines[: end - 1]).split("PARAMETER_HEADER")
    titles = re.findall(r"INITIAL_L\w+ *=.*", general)
    for block in blocks:
        fields = {key: value.strip() for key, value in re.findall(r"(\w+) *= *'?([^',\n]*)", block)}
        code = fields.get("CODE") or fields.get("WMO_CODE", "")
        name = _ODF_CODES.get(code[:4], "")
        if code.startswith("Q") and header and header[-1].split()[0] != "unused":
            header.append(f"{re.split(r' [(]', header[-1])[0]} flag")
        elif name and name.split()[0] not in named:
            header.append(f"{name} ({fields.get('UNITS', '')})")
            named.add(name.split()[0])
            titles.append(f"null value: {fields.get('NULL_VALUE', '').replace('D', 'E')}")
        else:
            header.append(f"unused {code}")
    return Shape(" ", header, end, titles)


def _ios(lines: list[str]) -> Shape | None:
    """The shell format of Canada's Institute of Ocean Sciences."""
    if not (end := _line_of(lines, "*END OF HEADER")) or "*IOS HEADER" not in "".join(lines[:5]):
        return None
    if start := _line_of(lines, "$TABLE: CHANNELS"):
        listed = lines[start:][: _line_of(lines[start:], "$END")]
        channels = [re.match(r"\s*\d+ +(\S+) *('[^']*'|\S*)", line) for line in listed]
        header = [f"{each[1]} ({each[2].strip(chr(39))})" for each in channels if each]
    else:
        # Names are wrapped over several lines, under a ruler. Speeds are in m/s by custom.
        ruler, *parts = [line for line in lines[max(end - 6, 0) : end - 1] if line[0] == "!"] or [
            ""
        ]
        spans = [each.span() for each in re.finditer(r"\S+", ruler)]
        header = ["".join(row[a:b].strip(" !-") for row in parts) for a, b in spans]
    titles = [line for line in lines[:end] if re.match(r"\s*(START TIME|L\w+TUDE) ", line)]
    titles += [f"null value: {each}" for each in re.findall(r"PAD *: *(\S+)", "".join(lines[:end]))]
    return (
        Shape(WORDS, header, end, [*titles, "null value: -99", "usual units: m/s"])
        if header
        else None
    )
