"""A run's copies of remote objects on its own disk, so that none crosses the network twice.

Only bytes that cannot change are kept, and only until the run ends. A worker on another machine
does not see the folder, and reads from the storage itself.
"""

import contextlib
import fcntl
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

# Each has half of the room, or raw files would leave none for the segments made from them.
ShelfName = Literal["raw", "store"]

_PREFIX = "tideatlas-scratch-"
_TALLY_UNIT = 2**14  # bytes kept for each byte of a shelf's tally


@dataclass(frozen=True)
class Scratch:
    """A `folder` that may hold about `size` bytes."""

    folder: str
    size: int


@dataclass(frozen=True)
class Shelf:
    """A part of the scratch folder, which any number of processes may use at once."""

    folder: Path
    size: int

    def find(self, name: str) -> Path | None:
        return path if (path := self._path(name)).exists() else None

    def keep(self, name: str, data: bytes) -> None:
        """Unless there is no room, or the disk refuses."""
        if self._has_room():
            self._write(name, data)

    def fetched(self, name: str, fetch: Callable[[], bytes]) -> Path | None:
        """The copy, made now if there is room. Of two who want it at once, one fetches it."""
        if not self.find(name) and self._has_room():
            with contextlib.ExitStack() as turn:
                with contextlib.suppress(OSError):
                    lock = turn.enter_context(self._path(name).with_suffix(".lock").open("a"))
                    fcntl.flock(lock, fcntl.LOCK_EX)
                if not self.find(name):
                    self._write(name, fetch())
        return self.find(name)

    def _write(self, name: str, data: bytes) -> None:
        try:
            with (self.folder / "tally").open("ab") as tally:
                tally.write(bytes(1 + len(data) // _TALLY_UNIT))
            with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as draft:
                draft.write(data)
            Path(draft.name).replace(self._path(name))
        except OSError:  # without its tally a shelf takes no more, so nothing is fetched in vain
            (self.folder / "tally").unlink(missing_ok=True)

    def _has_room(self) -> bool:
        try:
            return (self.folder / "tally").stat().st_size * _TALLY_UNIT < self.size
        except OSError:
            return False

    def _path(self, name: str) -> Path:
        return self.folder / hashlib.sha256(name.encode(errors="surrogateescape")).hexdigest()


active_scratch: ContextVar[Scratch | None] = ContextVar("active_scratch", default=None)


def shelf(name: ShelfName) -> Shelf | None:
    """None outside a run, and in one that keeps no copies."""
    scratch = active_scratch.get()
    return Shelf(Path(scratch.folder, name), scratch.size // 2) if scratch else None


def read_range(copy: Path, start: int, stop: int) -> bytes:
    with copy.open("rb") as file:
        file.seek(start)
        return file.read(stop - start)


@contextlib.contextmanager
def sharing(scratch: Scratch | None) -> Iterator[None]:
    """Use a run's folder in this thread."""
    token = active_scratch.set(scratch)
    try:
        yield
    finally:
        active_scratch.reset(token)


def fetching_no_copies() -> contextlib.AbstractContextManager[None]:
    """For a job that reads a little of each of many large segments."""
    scratch = active_scratch.get()
    return sharing(scratch and Scratch(scratch.folder, size=0))


@contextlib.contextmanager
def scratch_folder(size: int) -> Iterator[None]:
    """Keep up to `size` bytes in the temporary folder, but no more than half of its free space."""
    with contextlib.ExitStack() as cleanup:
        if size:
            with contextlib.suppress(OSError):  # a run does without, if it must
                cleanup.enter_context(sharing(_new_scratch(size, cleanup)))
        yield


def _new_scratch(size: int, cleanup: contextlib.ExitStack) -> Scratch:
    for left in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        # That of a run which was killed is no longer locked.
        with contextlib.suppress(OSError), _locked(left):
            if left.stat().st_uid == os.getuid():
                shutil.rmtree(left)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    cleanup.enter_context(_locked(folder))
    for name in get_args(ShelfName):
        (folder / name).mkdir()
        (folder / name / "tally").touch()
    return Scratch(str(folder), min(size, shutil.disk_usage(folder).free // 2))


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
