"""Reading the objects of one Zarr, whether it is a folder or a zip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from fsspec import AbstractFileSystem

from tideatlas.store.filesystems import locate, read_each
from tideatlas.store.scratch import shelf
from tideatlas.store.zipped import SUFFIX, Zipped


class Container(Protocol):
    """It holds its file system, and with that its keys, so it can be sent to a worker."""

    @property
    def filesystem(self) -> AbstractFileSystem: ...

    @property
    def path(self) -> str: ...

    def read(self, keys: Sequence[str]) -> list[bytes | None]:
        """Each object by its path from the Zarr's root; None for one that is not there."""


@dataclass(frozen=True)
class Folder:
    filesystem: AbstractFileSystem
    path: str

    def read(self, keys: Sequence[str]) -> list[bytes | None]:
        paths, kept = [f"{self.path}/{key}" for key in keys], shelf("store")
        found = {p: copy.read_bytes() for p in paths if kept and (copy := kept.find(p))}
        wanted = [path for path in paths if path not in found]
        for path, data in zip(wanted, read_each(self.filesystem, wanted), strict=True):
            if isinstance(data, bytes):
                found[path] = data
            elif not isinstance(data, FileNotFoundError | NotADirectoryError):
                raise data
        return [found.get(path) for path in paths]


def container_at(url: str) -> Folder | Zipped:
    return (Zipped if url.endswith(SUFFIX) else Folder)(*locate(url))
