"""The members of a zip or tar file, as raw files. They are read in memory, and never unpacked."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import IO

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.raw_file import LARGEST_READ_WHOLE, RawFile

BUNDLE = r"(?i:\.(?:zip|tar|tgz|tar\.(?:gz|bz2|xz)))"
MOST_MEMBERS = 20_000
_LARGEST_UNPACKED = 64 * 2**30
_NOT_DATA = re.compile(r"(^|/)(\.[^./]|__MACOSX/)|\.(md|pdf|png|jpe?g)$", re.IGNORECASE)
_ESCAPES = re.compile(r"^/|^[A-Za-z]:|(^|/)\.\.(/|$)")
_UNPACKERS = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_FAULTS = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, gzip.BadGzipFile),
    *(EOFError, KeyError, NotImplementedError, RuntimeError, ValueError),
)


@dataclass(frozen=True)
class Member(RawFile):
    """A raw file inside a zip or tar.

    Its `url` is the bundle's, followed by its own name. `stamp` changes when the bundle does.
    """

    bundle_url: str
    bundle_size: int
    stamp: str | None
    inner: str

    @property
    def stored_url(self) -> str:
        return self.bundle_url

    @property
    def name(self) -> str:
        return self.url.removeprefix(f"{self.bundle_url}/")

    def held(self) -> RawFile:
        return self

    def stored_between(self, start: int, stop: int) -> bytes:
        return _content(self)[start:stop]

    def open_stored(self, cache: str = "none", block_size: int | None = None) -> IO[bytes]:
        return io.BytesIO(_content(self))

    def beside(self, url: str) -> RawFile | None:
        found = members(RawFile(self.bundle_url, self.bundle_size), self.stamp)
        return next((each for each in found if each.url == url), None)


def is_bundle(url: str) -> bool:
    return re.search(rf"{BUNDLE}$", url) is not None


def members(bundle: RawFile, stamp: str | None) -> list[Member]:
    """The ordinary files in a zip or tar.

    A name that would lead out of a folder has that part replaced.
    """
    with _opened(bundle, stamp) as opened:
        if isinstance(opened, zipfile.ZipFile):
            sizes = {
                each.filename: each.file_size for each in opened.infolist() if not each.is_dir()
            }
        else:
            first = zip(range(MOST_MEMBERS + 1), opened, strict=False)
            sizes = {each.name: each.size for _, each in first if each.isfile()}
    if len(sizes) > MOST_MEMBERS or sum(sizes.values()) > _LARGEST_UNPACKED:
        raise UnreadableFileError(
            f"It holds over {MOST_MEMBERS:,} files or {_LARGEST_UNPACKED >> 30} GB, the limits for "
            "a zip or tar. Unpack it."
        )
    blank = Member("", 0, bundle.url, bundle.size, stamp, "")
    return [
        replace(blank, url=f"{bundle.url}/{_safe(inner)}", size=size, inner=inner)
        for inner, size in sorted(sizes.items())
        if not _NOT_DATA.search(inner)
    ]


def _safe(name: str) -> str:
    name = name.replace("\\", "/").removeprefix("./")
    while _ESCAPES.search(name):
        name = _ESCAPES.sub("_", name)
    return name


@lru_cache(maxsize=1)
def _content(member: Member) -> bytes:
    if member.size > LARGEST_READ_WHOLE:
        raise UnreadableFileError(
            f"It unpacks to over {LARGEST_READ_WHOLE >> 20} MB, the limit within a zip or tar. "
            "Unpack it."
        )
    with _opened(RawFile(member.bundle_url, member.bundle_size), member.stamp) as opened:
        extract = opened.open if isinstance(opened, zipfile.ZipFile) else opened.extractfile
        source = extract(member.inner)
        return source.read(member.size) if source else b""


@contextmanager
def _opened(bundle: RawFile, stamp: str | None) -> Iterator[zipfile.ZipFile | tarfile.TarFile]:
    try:
        if bundle.url.lower().endswith(".zip"):
            with bundle.open_stored("readahead") as stored, zipfile.ZipFile(stored) as zipped:
                yield zipped
            return
        packed = bundle.stored_between(0, 2) in _UNPACKERS and not bundle.url.endswith(".tar")
        source = io.BytesIO(_unpacked(bundle, stamp)) if packed else bundle.open_stored("readahead")
        with source, tarfile.open(fileobj=source, mode="r:") as tarred:
            yield tarred
    except (*_FAULTS, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):  # a seek out of the file
            raise
        raise UnreadableFileError(
            f"The zip or tar cannot be read ({error}). Copy it again, or unpack it."
        ) from error


@lru_cache(maxsize=1)
def _unpacked(bundle: RawFile, stamp: str | None) -> bytes:
    """Once, since each member of a compressed tar is reached only through all before it."""
    unpack = _UNPACKERS[bundle.stored_between(0, 2)]
    with bundle.open_stored("readahead") as stored, unpack(stored) as source:  # type: ignore[operator]
        data = source.read(LARGEST_READ_WHOLE + 1)
    if len(data) > LARGEST_READ_WHOLE:
        raise UnreadableFileError(
            f"It unpacks to over {LARGEST_READ_WHOLE >> 20} MB, the limit for a compressed tar. "
            "Unpack it, or make it a zip."
        )
    return data
