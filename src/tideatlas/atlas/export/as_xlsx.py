"""An Excel workbook: a sheet for each group, with a row for each place of every source."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.rows import Table, plain
from tideatlas.atlas.export.tables import Layout, heading_of
from tideatlas.atlas.metadata.discovery import attribution
from tideatlas.errors import TideatlasError
from tideatlas.schema.families import Family

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_NAME = 1_048_576, 16_384, 31
# Text is never taken for a formula, a link or a number.
_OPTIONS = dict.fromkeys(("strings_to_formulas", "strings_to_urls", "strings_to_numbers"), False)
_LEVELS = (
    "Each place has one row, at the level in its z or height. Unless one was asked for, that is "
    "the place's well-sampled level with the most power."
)


def write(path: Path, parts: list[Part], root: Mapping[str, Any], layout: Layout) -> None:
    sheets: dict[str, list[Table]] = {}
    for table in layout.tables(parts):
        sheets.setdefault(_subject(table.part), []).append(table)
    with TemporaryDirectory(".part", ".", path.parent) as folder:
        options = _OPTIONS | {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        try:
            with xlsxwriter.Workbook(path, options) as book:
                _fill(book, sheets, root, layout)
        except FileCreateError as error:
            raise error.args[0] from None


def _subject(part: Part) -> str:
    family, group = Family.of(part.path), part.group.partition("/")[0]
    return f"{family.traits.noun} {group}" if family in (Family.GAUGES, Family.SURVEYS) else group


def _fill(
    book: Any, sheets: dict[str, list[Table]], root: Mapping[str, Any], layout: Layout
) -> None:
    about = {
        name.capitalize(): root.get(name) for name in ("title", "summary", "version", "history")
    }
    about |= {"Licence": root.get("license"), "Credit": attribution(root), "Levels": _LEVELS}
    about["Positions"] = "lat and lon are on WGS 84." + (
        f" easting and northing are in {layout.projection.name}." if layout.projection else ""
    )
    book.set_properties({"title": root["title"], "author": attribution(root) or ""})
    facts = ([name, text] for name, text in about.items() if text)
    _add_sheet(book, "About", ["About", "this workbook"], facts).set_column(1, 1, 110)
    meanings: dict[tuple[str, str], str] = {}
    for subject, tables in sheets.items():
        name = re.sub(r"[][:*?/\\]", " ", subject.replace("_", " ")).capitalize()[:_LONGEST_NAME]
        own = [(t, n, each) for t in tables for n, each in t.columns.items()]
        own.sort(key=lambda column: column[0].is_result(column[1]))
        columns = {heading_of(n, each): each.attrs.get("long_name", "") for _, n, each in own}
        periods = {key: None for table in tables for key in table.part.period}
        headings = ["source", *columns, *periods]
        _add_sheet(book, name, headings, _rows(tables, headings))
        meanings |= {(name, heading): meaning for heading, meaning in columns.items()}
    rows = ([*key, meaning] for key, meaning in meanings.items() if meaning)
    _add_sheet(book, "Variables", ["Sheet", "Column", "Meaning"], rows).set_column(1, 2, 60)


def _rows(tables: list[Table], headings: list[str]) -> Iterator[list[Any]]:
    for table in tables:
        same = {"source": table.part.source} | table.part.period
        numbers = [
            heading_of(name, each)
            for name, each in table.columns.items()
            if table.is_result(name) and each.dtype.kind == "f"
        ]
        for slab in table.slabs():
            found = {heading_of(n, table.columns[n]): plain(v) for n, v in table.rows(slab).items()}
            for values in zip(*found.values(), strict=True):
                row = same | dict(zip(found, values, strict=True))
                if not numbers or any(row[heading] is not None for heading in numbers):
                    yield [row.get(heading) for heading in headings]


def _add_sheet(book: Any, name: str, headings: list[str], rows: Iterator[list[Any]]) -> Any:
    sheet, last = book.add_worksheet(name), 0
    look = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#e4ecf0"}
    sheet.set_column(0, 0, 22)
    sheet.set_column(1, min(len(headings), _MOST_COLUMNS) - 1, 16)
    sheet.set_row(0, 15 * min(4, max(math.ceil(len(text) / 16) for text in headings)))
    sheet.write_row(0, 0, headings, book.add_format(look))
    for last, row in enumerate(rows, 1):
        if last >= _MOST_ROWS or len(row) > _MOST_COLUMNS:
            raise TideatlasError(
                f'The sheet "{name}" is larger than Excel allows. Choose a source, a bounding box '
                "or fewer variables, or write a GeoPackage."
            )
        for column, value in enumerate(row):
            if isinstance(value, str):
                sheet.write_string(last, column, value)
            elif value is not None:
                sheet.write(last, column, value)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, last, len(headings) - 1)
    return sheet
