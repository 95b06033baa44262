"""The root of a store, its format version, and the small JSON documents in it."""

import contextlib
import fcntl
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import StoreError
from tideatlas.store.filesystems import (
    PathOrUrl,
    file_details,
    is_url,
    list_objects,
    locate,
    media_type,
    reaching,
    without_secrets,
    write_files,
)

FORMAT_VERSION = 1
_READS_AT_ONCE = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Store:
    """Only a location, so it is cheap to send to a worker. Paths are relative to it."""

    location: str

    @classmethod
    def at(cls, location: PathOrUrl) -> "Store":
        text = os.fspath(location)
        return cls(text.rstrip("/") if is_url(text) else locate(text)[1])

    def __str__(self) -> str:
        return without_secrets(self.location)

    @property
    def folder(self) -> Path | None:
        """None for a store that is not on a disk."""
        filesystem, path = locate(self.location)
        return Path(path) if isinstance(filesystem, LocalFileSystem) else None

    @property
    def is_on_web(self) -> bool:
        """Then only `atlas/` can be read, and nothing can be listed."""
        return self.location.startswith(("http://", "https://"))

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
        if self.folder:
            yield from map(read, items)
            return
        context = copy_context()  # which holds the keys
        with ThreadPoolExecutor(_READS_AT_ONCE) as pool:
            yield from pool.map(lambda item: context.copy().run(read, item), items)

    def read_json(self, path: str, or_remake: bool = False) -> Any:
        """The document, or None if there is none, or if a damaged one can be made again."""
        if (data := self.read_file(path)) is None:
            return None
        try:
            return json.loads(data)
        except ValueError as error:
            if or_remake:
                return None
            raise StoreError(
                f"{self}/{path} is damaged: it is not JSON. Delete it and run the site again."
            ) from error

    def write_json(self, path: str, document: Any) -> None:
        self.write_file(path, _encoded(document))

    def write_file(self, path: str, data: bytes) -> None:
        """Write so that a reader sees the old file or the new one, never a part."""
        filesystem, target = locate(self.url(path))
        if not isinstance(filesystem, LocalFileSystem):
            filesystem.pipe_file(
                target, data, **_served(path) if "s3" in filesystem.protocol else {}
            )
            return
        draft = Path(f"{target}.{uuid.uuid4().hex}.tmp")
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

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
        """Write only if the document is still `expected`. Returns whether it is the new one."""
        if "s3" in locate(self.location)[0].protocol:
            return self._put_unless_changed(path, expected, document)
        # fsspec has no general conditional write, so beyond S3 and disks this is two steps.
        with contextlib.ExitStack() as held:
            if self.folder:
                lock = held.enter_context(Path(self.folder, "publish.lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX)
            if self.read_json(path) == expected:
                self.write_json(path, document)
        return bool(self.read_json(path) == document)

    def _put_unless_changed(self, path: str, expected: Any, document: Any) -> bool:
        filesystem, target = locate(self.url(path))
        try:
            # The tag is read before the content, so a swap between the two reads fails the put.
            condition = {"IfNoneMatch": "*"}
            if expected is not None:
                if (details := file_details(filesystem, target)) is None:
                    return False
                condition = {"IfMatch": details["ETag"]}
            if self.read_json(path) == expected:
                filesystem.pipe_file(target, _encoded(document), **condition, **_served(path))
        except OSError as error:
            # After any other error, the put may have gone through and only its answer been lost.
            if not _is_refusal(error) and self.read_json(path) == expected:
                raise
        return bool(self.read_json(path) == document)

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
            filesystem.rm_file(targets[0])
        elif targets:
            try:
                filesystem.rm(targets)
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
            if self.check_format() is None and create:
                self.write_json("store.json", {"format_version": FORMAT_VERSION})

    def check_format(self) -> int | None:
        """The store's format version, or None where there is no store."""
        marker = self.read_json("store.json")
        return None if marker is None else check_format(marker["format_version"], str(self))


class ReadOnlyStore(Store):
    """A store that refuses every change, so that a dry run cannot make one by mistake."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise PermissionError(f"a dry run tried to change {self}")

    write_file = write_folder = swap_json = remove = remove_folder = _refuse


def now() -> str:
    """As stored documents give times."""
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _is_refusal(error: OSError) -> bool:
    """Of a conditional put, which s3fs has no exception for."""
    code = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
    return code in ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")


def _served(path: str) -> dict[str, str]:
    """For S3. A file that is written on its own may be replaced, so no cache may keep it."""
    return {"ContentType": media_type(path), "CacheControl": "no-cache"}


def _encoded(document: Any) -> bytes:
    return json.dumps(document, indent=1).encode()


def check_format(version: int, what: str) -> int:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{what} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade tideatlas."
        )
    return version
