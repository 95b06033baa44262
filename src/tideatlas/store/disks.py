"""Listing and writing files on a disk: a fault is never an empty folder, and a write lasts."""

import errno
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# At the top of a disk. Only the system may list them, and they hold no one's data.
_SYSTEM_FOLDERS = {"lost+found", "System Volume Information", "$RECYCLE.BIN"}
_SYNCS_AT_ONCE = 4  # a journal commits those that wait together
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)  # as some network file systems say of a folder


def walk(folder: str, enters: Callable[[str], bool]) -> Iterator[str]:
    """The files below a folder, by their paths from it. Links are followed, and may be broken.

    `enters` says by its path whether to look in a folder. One that cannot be listed is an error.
    """
    root = Path(folder)
    require_unbroken_links(root)

    def below(inner: str, above: set[Path]) -> Iterator[str]:
        with os.scandir(root / inner) as found:
            entries = list(found)
        for entry in entries:
            path = f"{inner}{entry.name}"
            if not entry.is_dir():
                yield path
            elif entry.name not in _SYSTEM_FOLDERS and enters(path):
                real = Path(entry.path).resolve()
                if real not in above:  # a link to a folder above would be a loop
                    yield from below(f"{path}/", above | {real})

    if root.is_dir():
        yield from below("", {root.resolve()})


def require_unbroken_links(path: Path) -> None:
    """Of a path and the folders above it."""
    for each in (path, *path.parents):
        if each.exists():
            return
        if each.is_symlink():
            raise BrokenLinkError(f"{each} is a link to {each.readlink()}, which is not there")


class BrokenLinkError(OSError):
    """A link that may be to a folder leads nowhere, as when its disk is not mounted."""


def replace_file(target: str, data: bytes) -> None:
    """A reader sees the old file or the new one, never a part, even after a power cut."""
    draft = Path(f"{target}.{uuid.uuid4().hex}.tmp")
    changed = _make_folders([draft.parent])
    try:
        draft.write_bytes(data)
        _sync([draft])
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    _sync(changed)


def write_new_files(files: Mapping[str, bytes]) -> None:
    """They are on the disk when this returns, so a marker never outlasts what it marks."""
    paths = [Path(path) for path in files]
    changed = _make_folders({path.parent for path in paths})
    for path, data in zip(paths, files.values(), strict=True):
        path.write_bytes(data)
    unsynced = [*paths, *changed]
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:
        list(pool.map(_sync, (unsynced[n::_SYNCS_AT_ONCE] for n in range(_SYNCS_AT_ONCE))))


def _make_folders(folders: Iterable[Path]) -> set[Path]:
    """Returns them, with each folder above that has gained an entry."""
    changed: set[Path] = set()

    def make(folder: Path) -> None:
        if folder not in changed:
            changed.add(folder)
            if not folder.exists():
                make(folder.parent)
                folder.mkdir(exist_ok=True)

    for folder in folders:
        make(folder)
    return changed


def _sync(paths: Iterable[Path]) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise
        finally:
            os.close(descriptor)
