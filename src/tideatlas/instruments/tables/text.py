"""From bytes to named columns of text: encoding, separator, titles, units and empty rows."""

import codecs
import csv
import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.format import Window
from tideatlas.instruments.tables.lines import Numbered, split_lines

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_UNITS = {"utf-32-le": "<u4", "utf-32-be": ">u4", "utf-16-le": "<u2", "utf-16-be": ">u2"}
_SEPARATORS = ",;\t|"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_COMMENTS = ("#", "%", "```")
_SNIFF_BYTES = 4096
_MOST_TITLE_LINES = 200
_ROWS_COMPARED = 20
_LONGEST_HEADER = 20_000
_NO_HEADING = re.compile(r"|Unnamed: 0|index")
_DATED = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{2,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")
# Between columns that only spaces separate. A date and its time, or units and their name, stay one.
_SPACES = re.compile(
    r"(?:(?<=\S) (?=[(\[]|[AP]M\b)|(?<=[-/.]\d\d) (?=\d\d?:)|(?<=\d{4}) (?=\d\d?:)|\S)+"
)


@dataclass(frozen=True)
class Shape:
    """How to read the rows that come after line number `line`."""

    encoding: str
    separator: str
    header: list[str]
    line: int

    def as_bytes(self) -> bytes:
        return json.dumps(asdict(self)).encode()


def is_text(head: bytes) -> bool:
    text = _decode(head[:_SNIFF_BYTES], _encoding(head))
    return len(_CONTROL.findall(text)) <= len(text) // 1000


def open_table(
    window: Window, is_header: Callable[[list[str]], bool]
) -> tuple[Shape, list[str]] | None:
    """The window's lines under the first that `is_header` accepts; None if there is none."""
    if window.start:
        shape = Shape(**json.loads(window.context)) if window.context else None
        return (shape, _lines(window, shape.encoding)) if shape else None
    encoding = _encoding(window.data)
    lines = _lines(window, encoding)
    for number, line in enumerate(islice(lines, _MOST_TITLE_LINES), start=1):
        for separator in [*sorted(_SEPARATORS, key=line.count, reverse=True), " "]:
            written = _heading_cells(line, separator)
            choices = written, *_with_time_named(written, separator, lines[number : number + 3])
            if header := next(filter(is_header, choices), None):
                shape = _with_units(Shape(encoding, separator, header, number), lines[number:][:1])
                shape = _with_bin_numbers(shape, lines[shape.line :][:3])
                return shape, lines[shape.line :]
    return None


def cells(shape: Shape, lines: list[str]) -> pd.DataFrame:
    """Stripped text by line number, without empty rows, comments or repeats of the header."""
    width, rows = len(shape.header), {}
    for number, row in _rows(lines, shape.separator, shape.line):
        if len(row) == width and row[0][:1].isdigit():  # as nearly every row is
            rows[number] = row
            continue
        if not any(row) or row[0].startswith(_COMMENTS) or _repeats(row, shape.header):
            continue
        if any(row[width:]):
            raise UnreadableFileError(
                f"Line {number} has {len(row)} values under {width} headings. If commas mark "
                "decimals, save the table with semicolons between the columns."
            )
        rows[number] = row[:width] + [""] * (width - len(row))
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=shape.header, dtype=str)


def cut_off(shape: Shape, lines: list[str]) -> bool:
    """Whether the last line is unended, and has fewer cells or decimals than all just before."""
    if len(lines) < 2 or lines[-1].endswith("\n"):
        return False
    *before, last = (row for _, row in _rows(lines[-_ROWS_COMPARED:], shape.separator, shape.line))
    before = [row for row in before if any(row)]
    if not before or not last:
        return False
    if len(last) < min(len(shape.header), *map(len, before)):
        return True
    *usual, final = (len(re.sub(r"^[^.,]*", "", row[-1])) for row in (*before, last))
    return len(usual) == _ROWS_COMPARED - 1 and len(set(usual)) == 1 and final < usual[0]


def _repeats(row: list[str], header: list[str]) -> bool:
    """Files that were joined repeat the header, and the row of units if there is one."""
    first = next(filter(None, row))
    if first[0].isdigit() or len(row) > len(header):
        return False
    return all(cell in heading for cell, heading in zip(row, header, strict=False))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark has a zero in every other byte.
    for zeros, encoding in ((data[1:64:2], "utf-16-le"), (data[:64:2], "utf-16-be")):
        if zeros.count(0) > 24:
            return encoding
    return "utf-8"


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        # Dates, numbers and the names that we look for are ASCII in every legacy code page.
        return data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")


def _lines(window: Window, encoding: str) -> list[str]:
    """The whole lines that begin in the window."""
    unit = np.dtype(_CODE_UNITS.get(encoding, "u1"))
    codes = np.frombuffer(window.data, unit, count=len(window.data) // unit.itemsize)
    ended = codes == (10 if 10 in codes else 13)
    start, stop = (_line_start(ended, at // unit.itemsize) for at in (window.start, window.stop))
    stop = None if stop is None else stop * unit.itemsize
    data = b"" if start is None else window.data[start * unit.itemsize : stop]
    text = _decode(data, encoding).replace("\0", "").replace("\ufeff", "")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return split_lines(text.rstrip("\x1a"), whole=_MOST_TITLE_LINES + _ROWS_COMPARED)


def _line_start(ended: NDArray[np.bool_], at: int) -> int | None:
    """The first that is not before this position, from whether each character ends a line."""
    if not at:
        return 0
    following = ended[at - 1 :]
    return at + int(following.argmax()) if following.any() else None


def _heading_cells(line: str, separator: str) -> list[str]:
    bare = line[:_LONGEST_HEADER].lstrip("#% ")
    return next(chain(_rows([bare], separator, 0), [(0, [])]))[1]


def _with_time_named(
    header: list[str], separator: str, following: list[str]
) -> Iterator[list[str]]:
    """pandas and R write an index with no heading. If it holds dates, it may stand for the time."""
    for n, heading in enumerate(header):
        if len(header) > 1 and _NO_HEADING.fullmatch(heading):
            rows = (_heading_cells(line, separator) for line in following)
            if any(len(row) > n and _DATED.match(row[n]) for row in rows):
                yield [*header[:n], "time", *header[n + 1 :]]
            return


def _with_units(shape: Shape, following: list[str]) -> Shape:
    """Fold a row of units under the header into it, as ERDDAP and NDBC write them."""
    units = _heading_cells(following[0], shape.separator) if following else []
    # "1" is the unit of a flag or a count.
    is_data = any(re.match(r"[-+.]?\d|.*\d:\d", cell) for cell in units if cell != "1")
    if is_data or len(units) != len(shape.header) or not any(units):
        return shape
    header = [
        f"{name} ({unit})" if unit else name for name, unit in zip(shape.header, units, strict=True)
    ]
    return replace(shape, header=header, line=shape.line + 1)


def _with_bin_numbers(shape: Shape, following: list[str]) -> Shape:
    """WinADCP repeats a heading for each bin, and numbers them in a row of their own."""
    rows = _rows(following, shape.separator, shape.line)
    line, bins = next(((line, row) for line, row in rows if any(row)), (0, []))
    named = list(zip_longest(shape.header, bins[: len(shape.header)], fillvalue=""))
    numbered = [name for name, cell in named if cell]
    if len(set(numbered)) == len(numbered) or bins[0] or not "".join(bins).isdigit():
        return shape
    header = [re.sub(r"(?= \(|$)", f" {n}", name, count=1) if n else name for name, n in named]
    return replace(shape, header=header, line=line)


def _rows(lines: Iterable[str], separator: str, offset: int) -> Iterator[tuple[int, list[str]]]:
    numbered = Numbered(lines, offset)
    if separator == " ":
        yield from ((numbered.number, _SPACES.findall(line)) for line in numbered)
        return
    reader = csv.reader(numbered, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield numbered.number, list(map(str.strip, row))
    except csv.Error as error:
        raise UnreadableFileError(
            f"Line {numbered.number} is not a row of a table ({error}). "
            "Look for an unclosed quotation mark above it."
        ) from error
