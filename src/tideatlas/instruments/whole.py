"""Formats that are read in one piece, with any files that must lie beside them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from tideatlas.errors import FileChangedError, UnreadableFileError
from tideatlas.instruments.format import (
    STAND_INS,
    WHOLE,
    Decoded,
    ReadOptions,
    Sample,
    Span,
    dates_of,
)
from tideatlas.instruments.raw_file import LARGEST_READ_WHOLE, RawFile
from tideatlas.store.keys import digest

# A file's own bytes under "", and those of its companions by their suffixes.
Contents = Mapping[str, bytes]


@dataclass(frozen=True)
class Whole:
    """A file is one span. `companions` are the suffixes of files that share its name."""

    name: str
    holds: Callable[[bytes], bool]
    decode: Callable[[Contents, ReadOptions], Decoded]
    companions: tuple[str, ...] = ()

    def recognises(self, head: bytes) -> bool:
        return self.holds(head)

    def spans(self, file: RawFile, part: range = WHOLE) -> Iterator[Span]:
        if part.start:
            return
        contents = self._contents(file)
        try:
            dates = dates_of(self.decode(contents, ReadOptions(**STAND_INS)).streams)
        except UnreadableFileError:
            dates = "", ""
        yield Span(0, sum(map(len, contents.values())), _digest(contents), b"", *dates)

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded:
        if _digest(contents := self._contents(file)) != span.digest:
            raise FileChangedError(file.stored_url)
        return self._decoded(contents, options)[1]

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        yield self._decoded(self._contents(file), options)

    def sample(self, file: RawFile, options: ReadOptions) -> Sample:
        return Sample([decoded for _, decoded in self.read(file, options)], 1)

    def _decoded(self, contents: Contents, options: ReadOptions) -> tuple[int, Decoded]:
        """A decoder's `record_bytes` are of what it made of the file, so they are replaced."""
        size, decoded = sum(map(len, contents.values())), self.decode(contents, options)
        streams = [each.assign_attrs(format=self.name) for each in decoded.streams]
        return size, replace(decoded, streams=streams, record_bytes=size)

    def _contents(self, file: RawFile) -> Contents:
        files = {"": file} | {suffix: file.companion(suffix) for suffix in self.companions}
        return {suffix: self._bytes(each) for suffix, each in files.items() if each}

    def _bytes(self, file: RawFile) -> bytes:
        with file.open() as content:
            data = content.between(0, LARGEST_READ_WHOLE + 1)
            if content.damaged:
                raise UnreadableFileError("Its gzip is cut off or damaged. Copy it again.")
        if len(data) > LARGEST_READ_WHOLE:
            raise UnreadableFileError(
                f"A file of this kind ({self.name}) is read whole, so "
                f"{LARGEST_READ_WHOLE >> 20} MB is the limit. Split it, or use the instrument's "
                "own file."
            )
        return data


def _digest(contents: Contents) -> str:
    return digest(" ".join(suffix + digest(data) for suffix, data in contents.items()).encode())
