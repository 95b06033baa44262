"""Finding a table's header among a file's first lines, with any rows of units and bins under it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise, zip_longest

from tideatlas.instruments.tables.text import SEPARATORS, Shape, cells_of, word_spans

MOST_TITLE_LINES = 200

_ROWS_TO_ALIGN = 20
_NO_HEADING = re.compile(r"|Unnamed: 0|index")
_DATED = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{2,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")
_DATA = re.compile(r"[-+.]?\d|.*\d:\d")


def find_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> Shape | None:
    """The `Shape` of the table under the first line that `is_header` accepts; else None."""
    for number, line in enumerate(lines[:MOST_TITLE_LINES], start=1):
        following = lines[number : number + _ROWS_TO_ALIGN]
        for separator in [*sorted(SEPARATORS, key=line.count, reverse=True), " "]:
            written = _headings(line.lstrip("#% "), separator, following)
            choices = written, *_with_time_named(written, separator, following[:3])
            if header := next(filter(is_header, choices), None):
                shape = Shape(separator, header, number, lines[: number - 1])
                shape = _with_units(shape, following[:1])
                shape = _with_bin_numbers(shape, lines[shape.line :][:3])
                return _with_places(shape, lines[shape.line :][:_ROWS_TO_ALIGN])
    return None


def _headings(line: str, separator: str, following: list[str]) -> list[str]:
    """Between spaces, a heading may be of several words. The rows show how many there are."""
    cells = cells_of(line, separator)
    if separator != " ":
        return cells
    width = max(filter(None, map(_words_in_row, following)), default=len(cells))
    for choice in (cells, re.split(r"\s{2,}", line.strip())):
        joined = re.sub(
            r"(?i)\b(dat[eu]m?)\0((?:time|tijd)\b)", r"\1 \2", "\0".join(choice), count=1
        )
        for each in (choice, joined.split("\0")):
            if len(each) == width:
                return each
    return cells


@lru_cache(maxsize=2 * _ROWS_TO_ALIGN)
def _words_in_row(line: str) -> int:
    """0 unless it holds data. Each line follows many that might be the header."""
    return len(cells_of(line, " ")) if _DATA.match(line.lstrip()) else 0


def _with_time_named(
    header: list[str], separator: str, following: list[str]
) -> Iterator[list[str]]:
    """pandas and R write an index with no heading. If it holds dates, it may stand for the time."""
    rows = [cells_of(line, separator) for line in following]
    if rows and len(header) > 1 and len(rows[0]) == len(header) + 1 and _DATED.match(rows[0][0]):
        yield ["time", *header]
    for n, heading in enumerate(header):
        if len(header) > 1 and _NO_HEADING.fullmatch(heading):
            if any(len(row) > n and _DATED.match(row[n]) for row in rows):
                yield [*header[:n], "time", *header[n + 1 :]]
            return


def _with_units(shape: Shape, following: list[str]) -> Shape:
    """Fold a row of units under the header into it, as ERDDAP and NDBC write them.

    Words that do not line up with the headings are passed over.
    """
    units = cells_of(following[0].lstrip("#% "), shape.separator) if following else []
    # "1" is the unit of a flag or a count.
    if any(_DATA.match(cell) for cell in units if cell != "1") or not any(units):
        return shape
    if any(units[len(shape.header) :]) or (
        shape.separator == " " and len(units) != len(shape.header)
    ):
        return replace(shape, line=shape.line + 1)
    named = zip_longest(shape.header, units[: len(shape.header)], fillvalue="")
    header = [f"{name} ({unit})" if unit else name for name, unit in named]
    return replace(shape, header=header, line=shape.line + 1)


def _with_bin_numbers(shape: Shape, following: list[str]) -> Shape:
    """WinADCP repeats a heading for each bin, and numbers them in a row of their own."""
    rows = enumerate((cells_of(line, shape.separator) for line in following), shape.line + 1)
    line, bins = next(((line, row) for line, row in rows if any(row)), (0, []))
    named = list(zip_longest(shape.header, bins[: len(shape.header)], fillvalue=""))
    numbered = [name for name, cell in named if cell]
    if len(set(numbered)) == len(numbered) or bins[0] or not "".join(bins).isdigit():
        return shape
    header = [re.sub(r"(?= \(|$)", f" {n}", name, count=1) if n else name for name, n in named]
    return replace(shape, header=header, line=line)


def _with_places(shape: Shape, rows: list[str]) -> Shape:
    """In a table of fixed widths, a blank cell shows only by where the others lie."""
    spans = [word_spans(row) for row in rows] if shape.separator == " " else []
    full = [each for each in spans if len(each) == len(shape.header)]
    places = [(min(a for a, _ in own), max(b for _, b in own)) for own in zip(*full, strict=True)]
    apart = all(one[1] < other[0] for one, other in pairwise(places))
    return replace(shape, places=places) if apart else shape
