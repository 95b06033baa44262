"""What a file format provides: a way to split a file into spans that are decoded apart."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

import xarray as xr

from tideatlas.errors import FileChangedError, UnreadableFileError
from tideatlas.instruments.raw_file import RawFile
from tideatlas.store.keys import digest

WINDOW_BYTES = 32 * 2**20


@dataclass(frozen=True)
class ReadOptions:
    """Facts that a file may leave out. What the file does say wins, except over the last two."""

    velocity_units: str | None = None
    level_units: str | None = None
    date_order: str | None = None
    variables: Mapping[str, str] = field(default_factory=dict)
    time_origin: datetime | None = None


@dataclass(frozen=True)
class Span:
    """A part of a file, of about `stop - start` bytes. `digest` covers all that decides it.

    `context` is what must be known from earlier in the file, such as its configuration.
    """

    start: int
    stop: int
    digest: str
    context: bytes = b""


@dataclass(frozen=True)
class Window:
    """The bytes around a span. It owns the records that begin in `data[start:stop]`."""

    data: bytes
    start: int
    stop: int
    context: bytes = b""


@dataclass(frozen=True)
class Decoded:
    """`record_bytes` is how much of the file valid records take. `unused` counts them by type."""

    streams: list[xr.Dataset]
    record_bytes: int
    unused: Counter[str] = field(default_factory=Counter)


class Format(Protocol):
    @property
    def name(self) -> str: ...

    def recognises(self, head: bytes) -> bool: ...

    def spans(self, file: RawFile) -> Iterator[Span]:
        """Together they give every record once."""

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded: ...

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        """The size and content of each span, in one pass."""

    def glimpse(self, head: bytes, options: ReadOptions) -> list[xr.Dataset]:
        """The streams that begin a file, if its first bytes are enough to tell."""


def _no_context(window: Window) -> bytes:
    return b""


@dataclass(frozen=True)
class Sequential:
    """A format of records one after another. No record depends on bytes beyond `margin`, except
    for the context, which `carry` gives for the window that follows.
    """

    name: str
    margin: int
    holds: Callable[[bytes], bool]
    decode: Callable[[Window, ReadOptions], Decoded]
    carry: Callable[[Window], bytes] = _no_context
    window_bytes: int = WINDOW_BYTES
    has_checksums: bool = True

    def recognises(self, head: bytes) -> bool:
        return self.holds(head)

    def spans(self, file: RawFile) -> Iterator[Span]:
        for start, window in self._windows(file):
            yield Span(start, start + window.stop - window.start, _digest(window), window.context)

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded:
        before = min(self.margin, span.start)
        with file.open() as content:
            data = content.between(span.start - before, span.stop + self.margin)
        window = Window(data, before, before + span.stop - span.start, span.context)
        if _digest(window) != span.digest:
            raise FileChangedError(file.url)
        return self.decode(window, options)

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        for _, window in self._windows(file):
            yield window.stop - window.start, self.decode(window, options)

    def glimpse(self, head: bytes, options: ReadOptions) -> list[xr.Dataset]:
        return self.decode(Window(head, 0, (len(head) + 1) // 2), options).streams

    def _windows(self, file: RawFile) -> Iterator[tuple[int, Window]]:
        start, context = 0, b""
        with file.open() as content:
            while True:
                before = min(self.margin, start)
                data = content.between(start - before, start + self.window_bytes + self.margin)
                if content.damaged and not self.has_checksums:
                    raise UnreadableFileError("Its gzip is cut off or damaged. Copy it again.")
                window = Window(data, before, min(before + self.window_bytes, len(data)), context)
                yield start, window
                if window.stop == len(data):
                    return
                start, context = start + self.window_bytes, self.carry(window)


def _digest(window: Window) -> str:
    return digest(digest(window.data).encode() + window.context)
