"""Tables within other documents: workbooks, JSON and web pages. Each becomes the text of one."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from html.parser import HTMLParser
from typing import Any

from tideatlas.errors import UnreadableFileError
from tideatlas.importing import imported
from tideatlas.instruments.format import Decoded, ReadOptions, Window
from tideatlas.instruments.tables.streams import decode
from tideatlas.instruments.tables.text import MOST_CELLS, decoded, is_text
from tideatlas.instruments.whole import Contents, Whole

Rows = Iterable[Sequence[Any]]

_WORKBOOK = re.compile(rb"(?s)PK\x03\x04.*(?:xl/|opendocument\.spreadsheet)|\xd0\xcf\x11\xe0")
# NOAA's CO-OPS. Its units and zone were in the request, and are not in the answer.
_NOAA_KEYS = {"t": "time", "v": "water level", "s": "speed", "d": "direction", "b": "bin"}


def table_of(rows: Rows, options: ReadOptions) -> Decoded:
    """Decode rows of cells, as if they had been saved as a text table."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    data = text.getvalue().encode(errors="replace")
    return decode(Window(data, 0, len(data)), options)


def converted(name: str, holds: Callable[[bytes], bool], rows_of: Callable[[str], Rows]) -> Whole:
    """A format of text that is rewritten as rows."""

    def read(contents: Contents, options: ReadOptions) -> Decoded:
        return table_of(rows_of(decoded(contents[""])), options)

    return Whole(name, lambda head: is_text(head) and holds(head), read)


def _read_workbook(contents: Contents, options: ReadOptions) -> Decoded:
    """Every sheet that has a table. If none has, the fault is that of the largest."""
    calamine, streams, faults = imported("python_calamine"), [], []
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(contents[""]))
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except (calamine.CalamineError, OSError) as error:
        raise UnreadableFileError(
            f"The workbook cannot be opened ({error}). Save it again."
        ) from None
    for sheet in sorted(sheets, key=lambda each: -each.height * each.width):
        if sheet.total_height * sheet.total_width > MOST_CELLS:
            raise UnreadableFileError(f"A sheet has over {MOST_CELLS:,} cells. Save it as text.")
        rows = ([*map(_cell, row)] for row in sheet.to_python(skip_empty_area=False))
        try:
            streams += table_of(rows, options).streams
        except UnreadableFileError as error:
            error.args = (f'Sheet "{sheet.name}": {error}',)
            if "No line names" not in str(error) and "columns" not in str(error):
                raise
            faults.append(error)
    if not streams:
        raise (
            faults[0]
            if faults
            else UnreadableFileError("The workbook has no sheet. Save it again.")
        )
    return Decoded(streams, 0)


def _cell(value: Any) -> str:
    """A midnight comes as a date, and is left as one."""
    match value:
        case float():
            return f"{value:.15g}"
        case datetime():
            return (value + timedelta(microseconds=500)).isoformat(" ", "milliseconds")
        case date() | time():
            return value.isoformat()
    return " ".join(str(value).split())


def _json_rows(text: str) -> Iterator[Sequence[Any]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UnreadableFileError(f"Its JSON is not whole ({error}). Download it again.") from None
    tables = document if isinstance(document, dict) else {"data": document}
    if isinstance(error_ := tables.get("error"), dict):
        raise UnreadableFileError(f"It holds only an error: {error_.get('message')}. Ask again.")
    if isinstance(about := tables.get("metadata"), dict):
        yield from ([f"{key}: {about[key]}"] for key in ("lat", "lon") if key in about)
    erddap = tables.get("table")
    lists = (each for each in tables.values() if isinstance(each, list) and each)
    if isinstance(erddap, dict) and all(
        isinstance(erddap.get(k), list) for k in ("columnNames", "rows")
    ):
        rows = [erddap["columnNames"], erddap.get("columnUnits"), *erddap["rows"]]
        yield from (row for row in rows if isinstance(row, list))
    elif records := next((own for own in lists if all(isinstance(r, dict) for r in own)), None):
        yield _noaa_headings(keys := list(records[0]))
        yield from ([record.get(key) for key in keys] for record in records)
    elif tables and all(isinstance(each, dict) for each in tables.values()):
        # pandas writes each column by its index. MHKiT keeps NOAA's currents so, in cm/s.
        yield from [["units: cm/s"]] * ({"s", "d"} <= tables.keys())
        yield _noaa_headings(["t", *tables])
        index = next(iter(tables.values()))
        yield from ([key, *(each.get(key) for each in tables.values())] for key in index)
    else:
        raise UnreadableFileError("Its JSON holds no list of records. Leave it out of `files`.")


def _noaa_headings(keys: list[str]) -> list[str]:
    """The letters mean other things in its winds and temperatures, which have no `q` or `b`."""
    if {"t", "s", "d"} <= {*keys} and not {"g", "dr"} & {*keys}:
        return [_NOAA_KEYS.get(key, key) for key in keys]
    if (
        {"t", "v"} <= {*keys}
        and ("q" in keys or "s" in keys or "f" not in keys)
        and "u" not in keys
    ):
        return [_NOAA_KEYS.get(key, key) if key in "tv" else f"unused {key}" for key in keys]
    return keys


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = [[]]
        self._in_a_cell = False

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_a_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._in_a_cell &= tag not in ("td", "th", "tr", "table")

    def handle_data(self, data: str) -> None:
        if self._in_a_cell and self.rows[-1]:
            self.rows[-1][-1] += data


def _page_rows(text: str) -> Rows:
    page = _Page()
    page.feed(text)
    return ([*map(_cell, row)] for row in page.rows)


WORKBOOK = Whole("workbook", lambda head: bool(_WORKBOOK.match(head)), _read_workbook)
JSON = converted(
    "JSON", lambda head: bool(re.match(rb'\W{0,3}\s*(?:\[\s*)?\{\s*"', head)), _json_rows
)
PAGE = converted(
    "web page", lambda head: bool(re.match(rb"(?is)\W{0,3}\s*<.*<tr\b", head)), _page_rows
)
