"""From bytes to named columns of text: encoding, separator and empty rows."""

import codecs
import csv
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.format import Window
from tideatlas.instruments.tables.lines import Numbered, count_lines, split_lines

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_UNITS = {"utf-32-le": "<u4", "utf-32-be": ">u4", "utf-16-le": "<u2", "utf-16-be": ">u2"}
SEPARATORS = ",;\t|"
WORDS = "words"  # as a separator: any spaces. With " ", a date and its time stay in one cell.
LONGEST_LINE, MOST_COLUMNS = 60_000, 5000
MOST_CELLS = 30_000_000
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_COMMENTS = ("#", "%", "```")
_SNIFF_BYTES = 4096
_LINES_KEPT_APART = 2100  # a header may be among them
_ROWS_COMPARED = 20
# Between columns that only spaces separate. A date and its time, or units and their name, stay one.
_SPACES = re.compile(
    r"(?:(?<=\S) (?=[(\[]|[AP]M\b)|(?<=[-/.]\d\d) (?=\d\d?:)|(?<=\d{4}) (?=\d\d?:)|\S)+"
)
_PLAIN_ROW = re.compile(r" *([\d/.-]+[-/.](?:\d\d){1,2} \d\d?:[\d:.]+)(\s[-+.\d\s]*)")


@dataclass(frozen=True)
class Shape:
    """How to read the rows that come after line number `line`, under some `titles`.

    `places` are the characters that each column of fixed width spans. `written` are the file's own
    headings, if those are others. `doubt` says what was taken on trust.
    """

    separator: str
    header: list[str]
    line: int
    titles: list[str] = field(default_factory=list)
    places: list[tuple[int, int]] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    doubt: str = ""


class Text(NamedTuple):
    """A window's `lines`, which follow line number `before`, and the `head` of their file."""

    encoding: str
    head: list[str]
    before: int
    lines: list[str]

    @classmethod
    def of(cls, window: Window) -> "Text":
        if window.start:
            encoding, head, before = json.loads(window.context or b'["utf-8", [], 0]')
            return cls(encoding, head, before, _lines(window, encoding))
        lines = _lines(window, encoding := _encoding(window.data))
        return cls(encoding, lines, 0, lines)

    def context(self, head_lines: int) -> bytes:
        """For the next window, which needs so many lines of the head."""
        head = self.head if self.before else self.head[:head_lines]
        return json.dumps([self.encoding, head, self.before + count_lines(self.lines)]).encode()

    def rows_under(self, shape: Shape) -> tuple[Shape, list[str]]:
        """The shape from this window's start, and the lines that it reads."""
        if self.before:
            return replace(shape, line=self.before), self.lines
        return shape, self.lines[shape.line :]


def decoded(data: bytes) -> str:
    """The text of a whole file."""
    return _decode(data, _encoding(data)).replace("\ufeff", "")


def is_text(head: bytes) -> bool:
    text = _decode(head[:_SNIFF_BYTES], _encoding(head))
    return len(_CONTROL.findall(text)) <= len(text) // 1000


def cells(shape: Shape, lines: list[str]) -> pd.DataFrame:
    """Stripped text by line number, without empty rows, comments or repeats of the header."""
    # One flat list: a list for each row would keep the garbage collector busy.
    width, numbers, flat = len(shape.header), list[int](), list[str]()
    if width > MOST_COLUMNS:
        raise UnreadableFileError(f"It has over {MOST_COLUMNS:,} columns, the limit. Remove some.")
    for number, row in _rows(lines, shape.separator, shape.line, shape.places):
        if len(row) == width and row[0][:1].isdigit():  # as nearly every row is
            numbers.append(number)
            flat += row
            continue
        if not any(row) or row[0].startswith(_COMMENTS):
            continue
        if _repeats(row, shape.written or shape.header):
            continue
        if any(row[width:]):
            raise UnreadableFileError(
                f"Line {number} has {len(row)} values under {width} headings. If commas mark "
                "decimals, save the table with semicolons between the columns."
            )
        numbers.append(number)
        flat += row[:width] + [""] * (width - len(row))
        if len(flat) > MOST_CELLS:
            raise UnreadableFileError(
                f"Line {number} and many more are far shorter than the header."
            )
    values = np.array(flat, object).reshape(len(numbers), width)
    return pd.DataFrame(values, index=np.array(numbers, int), columns=shape.header, dtype=str)


def cells_of(line: str, separator: str) -> list[str]:
    """The cells of one line, which need not be a table's."""
    return next(chain(_rows([line[:LONGEST_LINE]], separator, 0), [(0, [])]))[1]


def word_spans(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in _SPACES.finditer(line[:LONGEST_LINE])]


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
    return split_lines(text.rstrip("\x1a"), whole=_LINES_KEPT_APART)


def _line_start(ended: NDArray[np.bool_], at: int) -> int | None:
    """The first that is not before this position, from whether each character ends a line."""
    if not at:
        return 0
    following = ended[at - 1 :]
    return at + int(following.argmax()) if following.any() else None


def _words(line: str) -> list[str]:
    if plain := _PLAIN_ROW.fullmatch(line):  # as most are, and far faster
        return [plain[1], *plain[2].split()]
    return [word.strip("'") for word in _SPACES.findall(line)]


def _placed(line: str, places: Sequence[tuple[int, int]]) -> list[str]:
    """Words between spaces. In a short row, each goes to the column that it lies under."""
    words = _words(line)
    if not 0 < len(words) < len(places):
        return words
    row = [""] * len(places)
    for word, (start, stop) in zip(words, word_spans(line), strict=False):
        under = [n for n, (left, right) in enumerate(places) if start < right and stop > left]
        if len(under) != 1 or row[under[0]]:
            return words
        row[under[0]] = word
    return row


def _rows(
    lines: Iterable[str], separator: str, offset: int, places: Sequence[tuple[int, int]] = ()
) -> Iterator[tuple[int, list[str]]]:
    numbered = Numbered(lines, offset)
    if separator in (" ", WORDS):
        split = str.split if separator == WORDS else partial(_placed, places=places)
        yield from ((numbered.number, split(line)) for line in numbered)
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
