"""A Zarr as one uncompressed zip, since each object on remote storage costs a request.

Zarr's own `ZipStore` opens it too.
"""

import io
import re
import zipfile
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import DamagedSegmentError
from tideatlas.store.scratch import read_range, shelf

SUFFIX = ".zip"
_TAIL_BYTES = 2**17  # nearly always holds the zip's directory, and the metadata before that
_HEADER_BYTES = 30  # before a member's name and its data
_LARGEST_GAP = 2**19  # to read through it is quicker than to ask again
_FAULTS = (zipfile.BadZipFile, ValueError, NotImplementedError, RuntimeError, EOFError, OSError)

Span = tuple[int, int]


def zip_objects(objects: Mapping[str, bytes]) -> bytes:
    """Chunks that lie equally far through their arrays are put together, as they are read together.

    The root's documents come last, to be read with the zip's directory.
    """
    by_array = defaultdict(list)
    for path in objects:
        by_array[re.split("/c[/.]", path)[0]].append(path)
    place = {path: n / len(own) for own in by_array.values() for n, path in enumerate(own)}
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        for path in sorted(objects, key=lambda path: ("/" not in path, place[path])):
            archive.writestr(zipfile.ZipInfo(path), objects[path])
    return zipped.getvalue()


class _Directory(NamedTuple):
    """Where each member's bytes are, and those of the root's `documents` that came with it."""

    spans: dict[str, Span]
    documents: dict[str, bytes]


@dataclass(frozen=True)
class Zipped:
    """The `Container` of a zip. One that is missing or cut off is a `DamagedSegmentError`."""

    filesystem: AbstractFileSystem
    path: str

    def read(self, keys: Sequence[str]) -> list[bytes | None]:
        try:
            copy = self._copy()
            spans, found = _directory(self, copy)
            wanted = {key: spans[key] for key in keys if key in spans and key not in found}
            found = found | dict(zip(wanted, self._between([*wanted.values()], copy), strict=True))
        except FileNotFoundError:
            raise DamagedSegmentError(self.path) from None
        return [found.get(key) for key in keys]

    def everything(self) -> dict[str, bytes]:
        """As the storage has it now; nothing, if it is missing or is no longer a zip."""
        try:
            return _unzipped(self.filesystem.cat_file(self.path))
        except FileNotFoundError:
            return {}

    def whole(self) -> dict[str, bytes]:
        """As `everything`, but the run's copy will do."""
        try:
            copy = self._copy()
        except FileNotFoundError:
            return {}
        return _unzipped(copy.read_bytes()) if copy else self.everything()

    def _copy(self) -> Path | None:
        """Between them, the jobs on this machine read most of any segment that they open."""
        kept = None if isinstance(self.filesystem, LocalFileSystem) else shelf("store")
        fetch = partial(self.filesystem.cat_file, self.path)
        return kept.fetched(self.path, fetch) if kept else None

    def _between(self, spans: list[Span], copy: Path | None) -> list[bytes]:
        if copy:
            return [read_range(copy, *span) for span in spans]
        starts, stops = _joined(spans)
        paths = [self.path] * len(starts)
        runs = self.filesystem.cat_ranges(paths, starts, stops, on_error="return") if paths else []
        for error in (each for each in runs if isinstance(each, BaseException)):
            raise error
        numbers = (bisect_right(starts, start) - 1 for start, _ in spans)
        return [
            runs[n][start - starts[n] : stop - starts[n]]
            for n, (start, stop) in zip(numbers, spans, strict=True)
        ]


def _joined(spans: list[Span]) -> tuple[list[int], list[int]]:
    """The starts and stops of the fewest reads that cover them without a large gap."""
    starts, stops = list[int](), list[int]()
    for start, stop in sorted(spans):
        if stops and start - stops[-1] <= _LARGEST_GAP:
            stops[-1] = max(stop, stops[-1])
        else:
            starts.append(start)
            stops.append(stop)
    return starts, stops


@lru_cache(maxsize=512)  # each tile of a grid opens every segment of its vessels
def _directory(zipped: Zipped, copy: Path | None) -> _Directory:
    size, length = copy.stat().st_size if copy else zipped.filesystem.size(zipped.path), _TAIL_BYTES
    while size:
        start = max(size - length, 0)
        (tail,) = zipped._between([(start, size)], copy)
        if directory := _directory_in(tail, start):
            return directory
        if not start:
            break
        length *= 8
    raise DamagedSegmentError(zipped.path)


def _directory_in(tail: bytes, offset: int) -> _Directory | None:
    """Of a zip whose bytes from `offset` on are these. None if they do not hold all of it."""
    try:
        members = zipfile.ZipFile(io.BytesIO(tail)).infolist()
    except _FAULTS:
        return None
    spans, documents = {}, {}
    for member in members:
        # The library counts from the first byte that it was given, so most of these are negative.
        start = member.header_offset + _HEADER_BYTES + len(member.filename.encode())
        if offset + start < 0 or start + member.file_size > len(tail):
            return None
        spans[member.filename] = offset + start, offset + start + member.file_size
        if start >= 0 and "/" not in member.filename:
            documents[member.filename] = tail[start : start + member.file_size]
    return _Directory(spans, documents)


def _unzipped(data: bytes) -> dict[str, bytes]:
    spans, _ = _directory_in(data, 0) or ({}, {})
    return {path: data[start:stop] for path, (start, stop) in spans.items()}
