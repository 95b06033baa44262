"""A file that appears whole or not at all."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tideatlas.errors import TideatlasError
from tideatlas.store.filesystems import PathOrUrl, is_url, without_secrets


def checked_target(path: PathOrUrl, overwrite: bool) -> Path:
    if is_url(text := os.fspath(path)):
        raise TideatlasError(f"{without_secrets(text)} is a URL. Export to a file, and copy that.")
    target = Path(text).expanduser()
    if target.exists() and not target.is_file():
        raise TideatlasError(f"{target} is a folder or a device. Name a file, such as atlas.nc.")
    if not target.parent.is_dir():
        raise TideatlasError(f"There is no folder {target.parent}. Make it, or name another.")
    if os.path.lexists(target) and not overwrite:
        raise _taken(target)
    return target


@contextmanager
def drafting(target: Path, overwrite: bool) -> Iterator[Path]:
    """A path beside the target, which becomes it if the block ends well."""
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        try:
            draft.touch()
        except OSError as error:
            raise TideatlasError(
                f"{target.parent} cannot be written to: {error.strerror}. Name another folder."
            ) from error
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if overwrite or not _linked(draft, target):
            draft.replace(target)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise TideatlasError(
            f"There is no room for {target}: {error.strerror}. Free some, or export less."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def _linked(draft: Path, target: Path) -> bool:
    """Unlike a rename, a link fails if the name was taken meanwhile. Some disks have no links."""
    try:
        target.hardlink_to(draft)
    except OSError:
        if os.path.lexists(target):
            raise _taken(target) from None
        return False
    return True


def _taken(target: Path) -> TideatlasError:
    return TideatlasError(f"{target} exists. Name another file, or replace it with --overwrite.")
