"""The bytes of a raw file at any fsspec URL, gzipped or not."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

from tideatlas.errors import UnreadableFileError
from tideatlas.store.filesystems import file_details, is_remote, locate, several_at_once
from tideatlas.store.scratch import Shelf, read_range, shelf

_GZIP = b"\x1f\x8b\x08"
# Reaching a part of a gzipped file means unpacking all before it, so the work grows as its square.
LARGEST_UNPACKED = 2 * 2**30
LARGEST_READ_WHOLE = 500 * 2**20
_UNPACK_STEP = 2**16
_LARGEST_HELD = 8 * 2**20  # no format cuts so small a file into spans


@dataclass(frozen=True)
class RawFile:
    """The first `size` bytes of a file: what it held when it was listed, even if it has grown.

    A remote one is kept in the run's scratch folder if it has an `edition`, which is a stamp that
    changes when its content may have.
    """

    url: str
    size: int
    edition: str | None = field(default=None, compare=False, kw_only=True)

    @property
    def stored_url(self) -> str:
        """That of the file or object that holds it."""
        return self.url

    def companion(self, suffix: str) -> "RawFile | None":
        """The file beside it of the same name, but with this suffix."""
        return next(filter(None, map(self.beside, companion_names(self.url, suffix))), None)

    def beside(self, url: str) -> "RawFile | None":
        """The file of this name, in the same folder or bundle."""
        details = file_details(*locate(url))
        return RawFile(url, details["size"]) if details else None

    def digest(self) -> str:
        """Of all that is stored."""
        found = hashlib.sha256()
        if self._shelf():
            for start in range(0, self.size, _LARGEST_HELD):
                found.update(self.stored_between(start, start + _LARGEST_HELD))
        else:
            with self.open_stored() as stored:
                while block := stored.read(_LARGEST_HELD):
                    found.update(block)
        return found.hexdigest()[:24]

    def unpacked_size(self) -> int:
        """As a gzip's last bytes give it, which may be too little if several were joined."""
        if self.stored_between(0, len(_GZIP)) != _GZIP:
            return self.size
        stated = int.from_bytes(self.stored_between(self.size - 4, self.size), "little")
        return max(self.size, stated if stated <= LARGEST_UNPACKED else 0)

    def held(self) -> "RawFile":
        """In memory if it is small, so that all further reads cost no request."""
        if self.size > _LARGEST_HELD:
            return self
        return HeldFile(self.url, self.size, self.stored_between(0, self.size))

    def stored_between(self, start: int, stop: int) -> bytes:
        if (stop := min(stop, self.size)) <= start:
            return b""
        parts, kept = [], self._shelf()
        while kept and start < stop:
            first = start - start % _LARGEST_HELD
            last = min(first + _LARGEST_HELD, self.size)
            if not (copy := kept.fetched(self._block(first), partial(self._fetch, first, last))):
                break
            parts.append(read_range(copy, start - first, min(stop, last) - first))
            start = last
        return b"".join([*parts, self._fetch(start, stop)] if start < stop else parts)

    def open_stored(self, cache: str = "none", block_size: int | None = None) -> IO[bytes]:
        blocks = map(self._block, range(0, self.size, _LARGEST_HELD))
        if (kept := self._shelf()) and all(map(kept.find, blocks)):
            return io.BufferedReader(_Stream(self))
        filesystem, path = locate(self.url)
        return filesystem.open(path, "rb", cache_type=cache, block_size=block_size)

    def _fetch(self, start: int, stop: int) -> bytes:
        filesystem, path = locate(self.url)
        data = filesystem.cat_file(path, start=start, end=stop)
        # A plain HTTP server ignores the range and sends everything.
        return data[start:stop] if len(data) > stop - start else data

    def _shelf(self) -> Shelf | None:
        return shelf("raw") if self.edition and is_remote(self.url) else None

    def _block(self, start: int) -> str:
        return f"{self.url} {self.size} {self.edition} {start}"

    @contextmanager
    def open(self) -> Iterator["Content"]:
        file = self.held()
        if file.stored_between(0, len(_GZIP)) == _GZIP:
            with file.open_stored("readahead") as stored, gzip.GzipFile(fileobj=stored) as unpacked:
                yield _Unpacked(unpacked)
        else:
            yield Content(file)


def fetched_ahead(files: Sequence[RawFile]) -> Iterator[RawFile]:
    """The same files. Small ones are held, and are fetched while the earlier ones are in use."""

    def held(file: RawFile) -> RawFile:
        with suppress(OSError):  # whoever reads it meets the same fault, and explains it
            return file.held()
        return file

    return several_at_once(held, files) if len(files) > 1 else iter(files)


def companion_names(url: str, suffix: str) -> list[str]:
    stem, packed = url.removesuffix(".gz").rpartition(".")[0], ".gz" * url.endswith(".gz")
    return [stem + each + packed for each in (suffix, suffix.upper())]


@dataclass(frozen=True)
class HeldFile(RawFile):
    data: bytes = field(repr=False)

    def held(self) -> RawFile:
        return self

    def stored_between(self, start: int, stop: int) -> bytes:
        return self.data[start:stop]

    def open_stored(self, cache: str = "none", block_size: int | None = None) -> IO[bytes]:
        return io.BytesIO(self.data)


class _Stream(io.RawIOBase):
    """A raw file's stored bytes, for a library that wants a file."""

    def __init__(self, file: RawFile) -> None:
        self._read, self._size, self._position = file.stored_between, file.size, 0
        self._context = copy_context()  # HDF5 may read from another thread

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._context.run(self._read, self._position, self._position + len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class Content:
    """What a file holds. `damaged` turns true when a read meets a break in the compression."""

    packed = False
    damaged = False

    def __init__(self, file: RawFile) -> None:
        self._file = file

    def between(self, start: int, stop: int) -> bytes:
        """Fewer bytes than asked for means the end."""
        return self._file.stored_between(start, stop)


class _Unpacked(Content):
    """Keeps its last read, so that overlapping reads from front to back unpack each byte once."""

    packed = True

    def __init__(self, source: gzip.GzipFile) -> None:
        self._source, self._start, self._held = source, 0, bytearray()

    def between(self, start: int, stop: int) -> bytes:
        if start > LARGEST_UNPACKED:
            raise UnreadableFileError(
                f"It unpacks to over {LARGEST_UNPACKED >> 30} GB, the limit for gzip. Unpack it."
            )
        if start < self._start:
            self._source.rewind()
            self._start, self._held, self.damaged = 0, bytearray(), False
        while True:
            passed = min(start - self._start, len(self._held))
            del self._held[:passed]
            self._start += passed
            if self._start + len(self._held) >= stop or not (more := self._unpack()):
                return bytes(memoryview(self._held)[: stop - start])
            self._held += more

    def _unpack(self) -> bytes:
        try:
            return b"" if self.damaged else self._source.read1(_UNPACK_STEP)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.damaged = True
            return b""
