"""The root of a store, its format version, and the small JSON documents in it."""

import contextlib
import fcntl
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import StoreError
from tideatlas.store.disks import replace_file
from tideatlas.store.filesystems import (
    PathOrUrl,
    file_details,
    is_url,
    list_objects,
    locate,
    reaching,
    several_at_once,
    without_file_scheme,
    without_secrets,
    write_files,
)
from tideatlas.store.object_stores import (
    is_refusal,
    is_unsupported,
    media_type,
    only_if_unchanged,
    served_as,
    service_of,
)
from tideatlas.store.scratch import shelf

# Of an atlas, and of a store whose segments are all folders; and of a store where they may be zips.
FORMAT_VERSION, ZIPPED_FORMAT_VERSION = 1, 2
FORMAT_MARKER = "store.json"

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Store:
    """Only a location, so it is cheap to send to a worker. Paths are relative to it."""

    location: str

    @classmethod
    def at(cls, location: PathOrUrl) -> "Store":
        text = without_file_scheme(os.fspath(location))
        return cls(text.rstrip("/") if is_url(text) else locate(text)[1])

    def __str__(self) -> str:
        return without_secrets(self.location)

    @property
    def folder(self) -> Path | None:
        """None for a store that is not on a disk."""
        filesystem, path = locate(self.location)
        return Path(path) if isinstance(filesystem, LocalFileSystem) else None

    @property
    def zips_segments(self) -> bool:
        return not self.folder

    @property
    def format_written(self) -> int:
        """The format version that a run's work in it needs."""
        return ZIPPED_FORMAT_VERSION if self.zips_segments else FORMAT_VERSION

    @property
    def is_on_web(self) -> bool:
        """Then only `atlas/` can be read, and nothing can be listed."""
        return self.location.startswith(("http://", "https://"))

    @property
    def address(self) -> str:
        """What a reader can give `open_atlas` for it."""
        return self.location

    def url(self, path: str) -> str:
        """Every path goes through here, so no name and no stored document can lead outside."""
        if path.startswith("/") or ".." in path.split("/") or "::" in path or "\\" in path:
            raise StoreError(f'"{path}" would lie outside {self}. Use a plain name.')
        return f"{self.location}/{path}"

    def read_file(self, path: str) -> bytes | None:
        filesystem, target = locate(self.url(path))
        try:
            return filesystem.cat_file(target)
        except FileNotFoundError as error:
            # fsspec leaves it in a cycle, which would keep the callers' arrays until a collection.
            error.__traceback__ = None
            return None

    def map(self, read: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Each item's result, in order. From a remote store, several are read at once."""
        return map(read, items) if self.folder else several_at_once(read, items)

    def read_json(self, path: str, or_remake: bool = False) -> Any:
        """The document, or None if there is none, or if a damaged one can be made again."""
        if (data := self.read_file(path)) is None:
            return None
        try:
            return json.loads(data)
        except ValueError as error:
            if or_remake:
                return None
            raise self.damaged(path, "it is not JSON") from error

    def damaged(self, path: str, how: str) -> StoreError:
        if self.is_on_web:  # many servers answer any address with a page of their own
            return StoreError(
                f"{without_secrets(self.url(path))} is not part of an atlas: {how}. Check the "
                "address. If it is right, the atlas's owner can run `tideatlas verify --repair`."
            )
        return StoreError(f"{self}/{path} is damaged: {how}. Run `tideatlas verify --repair`.")

    def write_json(self, path: str, document: Any) -> None:
        self.write_file(path, _encoded(document))

    def write_file(self, path: str, data: bytes) -> None:
        """Write so that a reader sees the old file or the new one, never a part."""
        filesystem, target = locate(self.url(path))
        if isinstance(filesystem, LocalFileSystem):
            replace_file(target, data)
        else:
            filesystem.pipe_file(target, data, **served_as(filesystem, media_type(path), True))

    def write_immutable(self, path: str, data: bytes) -> None:
        """A file that never changes, so that the run may keep a copy."""
        self.write_file(path, data)
        if kept := shelf("store"):
            kept.keep(locate(self.url(path))[1], data)

    def write_folder(self, path: str, files: Mapping[str, bytes]) -> None:
        """Many files at once, by their paths below a new folder."""
        write_files(self.url(path), files)

    def update_json(self, path: str, document: Any) -> None:
        """Write only what differs, so that an idle run leaves the store untouched."""
        if self.read_json(path, or_remake=True) != json.loads(json.dumps(document)):
            self.write_json(path, document)

    def update_file(self, path: str, data: bytes) -> None:
        if self.read_file(path) != data:
            self.write_file(path, data)

    def swap_json(self, path: str, expected: Any, document: Any) -> bool:
        """Write only if the document is still `expected`. Returns whether it is the new one.

        One that is missing or damaged is None. Unless the store `swaps_atomically`, the look and
        the write are two steps.
        """
        if service_of(locate(self.location)[0]):
            self._put_unless_changed(path, expected, document)
        else:
            with contextlib.ExitStack() as held:
                if self.folder:
                    lock = held.enter_context(Path(self.folder, "publish.lock").open("a"))
                    fcntl.flock(lock, fcntl.LOCK_EX)
                if self.read_json(path, or_remake=True) == expected:
                    self.write_json(path, document)
        return bool(self.read_json(path, or_remake=True) == document)

    def swaps_atomically(self, path: str, document: Any) -> bool:
        """Whether remote storage refuses to create a `document` that is already at this path."""
        if not (if_absent := only_if_unchanged(locate(self.location)[0], None)):
            return False
        try:
            self._put(path, document, if_absent)
        except Exception as error:
            if not (is_refusal(error) or is_unsupported(error)):
                raise
            return is_refusal(error)
        return False  # some servers take the condition, and ignore it

    def _put_unless_changed(self, path: str, expected: Any, document: Any) -> None:
        filesystem, target = locate(self.url(path))
        # The tag is read before the content, so a swap between the two reads fails the put.
        absent = expected is None and self.read_file(path) is None
        details = None if absent else file_details(filesystem, target)
        if not absent and (details is None or self.read_json(path, or_remake=True) != expected):
            return
        try:
            self._put(path, document, only_if_unchanged(filesystem, details))
        except Exception as error:  # each storage library has exceptions of its own
            if is_unsupported(error):
                self._put(path, document, {})
            # After any other error, the put may have gone through and only its answer been lost.
            elif not is_refusal(error) and self.read_json(path, or_remake=True) == expected:
                raise

    def _put(self, path: str, document: Any, condition: Mapping[str, Any]) -> None:
        filesystem, target = locate(self.url(path))
        served = served_as(filesystem, media_type(path), may_change=True)
        filesystem.pipe_file(target, _encoded(document), **condition, **served)

    def remove(self, paths: Sequence[str]) -> None:
        """Delete these files, and on a disk the folders that this leaves empty."""
        filesystem, _ = locate(self.location)
        targets = [locate(self.url(path))[1] for path in paths]
        if root := self.folder:
            for target in targets:
                Path(target).unlink(missing_ok=True)
            folders = {root / above for path in paths for above in Path(path).parents[:-2]}
            for folder in sorted(folders, reverse=True):
                with contextlib.suppress(OSError):
                    folder.rmdir()
        elif len(targets) == 1:
            with contextlib.suppress(FileNotFoundError):
                filesystem.rm_file(targets[0])
        elif targets:
            try:
                filesystem.rm(targets)
            except FileNotFoundError:  # gcsfs, if all were gone already
                pass
            except PermissionError:  # some servers refuse a batch to keys that have only a prefix
                for target in targets:
                    filesystem.rm_file(target)

    def remove_folder(self, path: str) -> None:
        if self.folder:
            shutil.rmtree(self.url(path), ignore_errors=True)
        else:
            self.remove([f"{path}/{each}" for each in list_objects(self.url(path))])

    def prepare(self, create: bool = True) -> None:
        """Create the store, or check that this release can work in it."""
        with reaching(self.location, StoreError):
            if (self.check_format() or 0) < self.format_written and create:
                self.write_json(FORMAT_MARKER, {"format_version": self.format_written})

    def check_format(self) -> int | None:
        """The store's format version, or None where there is no store."""
        if (marker := self.read_json(FORMAT_MARKER)) is None:
            return None
        if not (isinstance(marker, dict) and isinstance(marker.get("format_version"), int)):
            raise self.damaged(FORMAT_MARKER, "it names no format")
        return check_format(marker["format_version"], str(self))


class AtlasFolder(Store):
    """A store's `atlas/`, published alone under another name or as the root of a web site."""

    @property
    def address(self) -> str:
        return f"{self.location}/index.html"

    def url(self, path: str) -> str:
        return super().url(path.removeprefix("atlas/"))


class ReadOnlyStore(Store):
    """A store that refuses every change, so that a dry run cannot make one by mistake."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise PermissionError(f"a dry run tried to change {self}")

    write_file = write_folder = swap_json = remove = remove_folder = _refuse


def now() -> str:
    """As stored documents give times."""
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _encoded(document: Any) -> bytes:
    return json.dumps(document, indent=1).encode()


def check_format(version: int, what: str) -> int:
    if version > ZIPPED_FORMAT_VERSION:
        raise StoreError(
            f"{what} has format version {version}, and this release reads up to "
            f"{ZIPPED_FORMAT_VERSION}. Upgrade tideatlas."
        )
    return version
