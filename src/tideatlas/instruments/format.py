"""What a file format provides: a way to split a file into spans that are decoded apart."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, Protocol

import google_crc32c
import numpy as np
import xarray as xr

from tideatlas.errors import FileChangedError, UnreadableFileError
from tideatlas.instruments.raw_file import RawFile
from tideatlas.science.arrays import Times
from tideatlas.store.keys import digest

WINDOW_BYTES = 32 * 2**20
WHOLE = range(sys.maxsize)
# Stand-ins for missing settings. They let a file be described; its values are not shown.
STAND_INS: dict[str, Any] = {
    "velocity_units": "m/s",
    "level_units": "m",
    "date_order": "dmy",
    "time_origin": datetime(2000, 1, 1),
}
_DATING_BYTES = _SAMPLE_MARGIN = 2**16
STRETCHES = 240  # in a sample of a file


@dataclass(frozen=True)
class ReadOptions:
    """Facts that a file may leave out. What the file does say wins over the first three.

    `columns` is as `normal_columns` gives it.
    """

    velocity_units: str | None = None
    level_units: str | None = None
    date_order: str | None = None
    variables: Mapping[str, str] = field(default_factory=dict)
    time_origin: datetime | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    time_format: str | None = None


@dataclass(frozen=True)
class Span:
    """A part of a file, of about `stop - start` bytes. `digest` covers all that decides it.

    `context` is what must be known from earlier in the file, such as its configuration.
    `first` and `last` are the rough dates of its ends by the file's own clock, or empty. `crc`,
    if it is known, shows that its bytes are unchanged ten times as quickly as the digest can.
    """

    start: int
    stop: int
    digest: str
    context: bytes = b""
    first: str = ""
    last: str = ""
    crc: int | None = None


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


class Sample(NamedTuple):
    """Stretches spread through a file, in order, and their `share` of it."""

    stretches: list[Decoded]
    share: float


def spread_through(size: int, most: int, count: int = STRETCHES) -> list[tuple[int, int]]:
    """The starts and stops of `count` stretches of `size` bytes, from the first byte to the last,
    with `most` bytes in all.
    """
    if size <= most:
        return [(0, size)]
    starts = np.linspace(0, size - most // count, count).astype(int)
    return [(start, start + most // count) for start in starts.tolist()]


class Format(Protocol):
    @property
    def name(self) -> str: ...

    def recognises(self, head: bytes) -> bool: ...

    def spans(self, file: RawFile, part: range = WHOLE) -> Iterator[Span]:
        """Together they give every record once.

        With `part`, those that begin in that range of bytes, so that workers can share a large
        file. If it can only be read from the front, they all come with its first part.
        """

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded: ...

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        """The size and content of each span, in one pass."""

    def sample(self, file: RawFile, options: ReadOptions) -> Sample:
        """As much as can be read in a second or two: all of a small file."""


@dataclass(frozen=True)
class Sequential:
    """A format of records one after another. No record depends on bytes beyond `margin`, except
    for the context, which `carry` gives for the window that follows.

    `clock` gives a window's times, where that is much quicker than to `decode` it. A
    sample has so many `stretches`.
    """

    name: str
    margin: int
    holds: Callable[[bytes], bool]
    decode: Callable[[Window, ReadOptions], Decoded]
    carry: Callable[[Window], bytes] | None = None
    clock: Callable[[Window], Times] | None = None
    window_bytes: int = WINDOW_BYTES
    has_checksums: bool = True
    stretches: int = STRETCHES

    def recognises(self, head: bytes) -> bool:
        return self.holds(head)

    def spans(self, file: RawFile, part: range = WHOLE) -> Iterator[Span]:
        for start, window in self._windows(file, part):
            stop = start + window.stop - window.start
            dates, crc = self._dates(window), google_crc32c.value(window.data)
            yield Span(start, stop, _digest(window), window.context, *dates, crc)

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded:
        before = min(self.margin, span.start)
        with file.open() as content:
            data = content.between(span.start - before, span.stop + self.margin)
        window = Window(data, before, before + span.stop - span.start, span.context)
        if google_crc32c.value(data) != span.crc and _digest(window) != span.digest:
            raise FileChangedError(file.stored_url)
        return self.decode(window, options)

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        for _, window in self._windows(file, WHOLE):
            yield window.stop - window.start, self.decode(window, options)

    def sample(self, file: RawFile, options: ReadOptions) -> Sample:
        if (size := file.unpacked_size()) <= self.window_bytes:
            return Sample([decoded for _, decoded in self.read(file, options)], 1)
        found, context, margin = [], b"", min(self.margin, _SAMPLE_MARGIN)
        with file.open() as content:
            for start, stop in spread_through(size, self.window_bytes, self.stretches):
                before = min(margin, start)
                if len(data := content.between(start - before, stop + margin)) <= before:
                    break
                window = Window(data, before, min(before + stop - start, len(data)), context)
                found.append(self.decode(window, options))
                context = self.carry(window) if self.carry else b""
        return Sample(found, self.window_bytes / size)

    def _windows(self, file: RawFile, part: range) -> Iterator[tuple[int, Window]]:
        context = b""
        with file.open() as content:
            if self.carry or content.packed:
                part = range(0) if part.start else WHOLE
            first = part.start + -part.start % self.window_bytes
            for start in range(first, part.stop, self.window_bytes):
                before = min(self.margin, start)
                data = content.between(start - before, start + self.window_bytes + self.margin)
                if content.damaged and not self.has_checksums:
                    raise UnreadableFileError("Its gzip is cut off or damaged. Copy it again.")
                if start and len(data) <= before:
                    return
                window = Window(data, before, min(before + self.window_bytes, len(data)), context)
                yield start, window
                if window.stop == len(data):
                    return
                context = self.carry(window) if self.carry else b""

    def _dates(self, window: Window) -> tuple[str, str]:
        """From a sample of each end. The head's later half may stop in the middle of a record."""
        head = window.data[window.start : window.start + _DATING_BYTES]
        tail = window.data[max(window.stop - _DATING_BYTES, window.start) : window.stop]
        early = self._days(Window(head, 0, (len(head) + 1) // 2))
        late = self._days(Window(tail, 0, len(tail)))
        return str(early.min()) if len(early) else "", str(late.max()) if len(late) else ""

    def _days(self, sample: Window) -> Times:
        time = self.clock(sample) if self.clock else self._decoded_times(sample)
        return time[~np.isnat(time)].astype("datetime64[D]")

    def _decoded_times(self, sample: Window) -> Times:
        try:
            streams = self.decode(sample, ReadOptions(**STAND_INS)).streams
        except UnreadableFileError:
            streams = []
        return np.concatenate([np.zeros(0, "datetime64[ns]"), *(s["time"].values for s in streams)])


def dates_of(streams: list[xr.Dataset]) -> tuple[str, str]:
    """The days of their first and last records; empty if none is dated."""
    time = np.concatenate([np.zeros(0, "datetime64[ns]"), *(s["time"].values for s in streams)])
    days = time[~np.isnat(time)].astype("datetime64[D]")
    return (str(days.min()), str(days.max())) if len(days) else ("", "")


def _digest(window: Window) -> str:
    return digest(digest(window.data).encode() + window.context)
