"""Text as numbered lines, where a long run of blank rows costs as much as one."""

import io
import re
from collections.abc import Iterable, Iterator

_BLANKS = re.compile(r'[\s,;|"#%]{32,}')
_SAMPLE_STEP = 97
_FEWEST_DIGITS = 0.2  # as a share of the characters; a table that is mostly data has far more


class BlankRun(str):
    """An empty line that stands for so many `lines`."""

    lines = 1


def split_lines(text: str, whole: int) -> list[str]:
    """The lines of a text, with their ends made newlines.

    After the first `whole` lines, any may be a `BlankRun`.
    """
    sample = text[::_SAMPLE_STEP]
    if sum(map(sample.count, "0123456789")) >= _FEWEST_DIGITS * len(sample):
        return _plain_lines(text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    first = re.match(rf"(?:.*\n){{{whole}}}", text)
    lines, done = [], 0
    for run in _BLANKS.finditer(text, first.end() if first else len(text)):
        start, stop = text.find("\n", *run.span()) + 1, text.rfind("\n", *run.span()) + 1
        if start < stop and text.count('"', start, stop) % 2 == 0:
            blank = BlankRun("\n")
            blank.lines = text.count("\n", start, stop)
            lines += [*_plain_lines(text[done:start]), blank]
            done = stop
    return lines + _plain_lines(text[done:])


def count_lines(lines: Iterable[str]) -> int:
    return sum(line.lines if type(line) is BlankRun else 1 for line in lines)


class Numbered:
    """Lines that follow line `number`, which is then that of the last one taken."""

    def __init__(self, lines: Iterable[str], number: int) -> None:
        self._lines, self.number = lines, number

    def __iter__(self) -> Iterator[str]:
        for line in self._lines:
            self.number += line.lines if type(line) is BlankRun else 1
            yield line


def _plain_lines(text: str) -> list[str]:
    return io.StringIO(text, newline=None).readlines()
