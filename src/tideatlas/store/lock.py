"""One writer at a time in a store.

A folder is held by a file lock, which ends with its process and needs no free space. Object storage
is held by a lease: the holder keeps rewriting `lock.json`, and a waiter takes over once it has
stayed the same for `LEASE_SECONDS` by the waiter's own clock.
"""

import contextlib
import fcntl
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextvars import copy_context
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, Self

import psutil

from tideatlas.errors import StoreError
from tideatlas.store.root import Store, now

LEASE_SECONDS = 40.0
_RENEWALS_PER_LEASE = 8
_POLL_SECONDS = 0.5
_SETTLE_SECONDS = 2.0
_LONGEST_WAIT_HOURS = 6
_HOLDER, _FILE_LOCK = "lock.json", "run.lock"


class StoreLock:
    """`acquire` it inside a `with` block, which releases it. `doing` is shown to waiters.

    Once it is held, it has a `warning` if the storage cannot make sure that it is held alone.
    """

    def __init__(self, store: Store, doing: str) -> None:
        self._store, self._doing, self._token = store, doing, uuid.uuid4().hex
        self.warning: str | None = None
        self._file: IO[bytes] | None = None
        self._renewer: threading.Thread | None = None
        self._released, self._renewing = threading.Event(), threading.Lock()
        self._last_seen: tuple[Any, float] = (None, 0.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        if self._file or self._renewer:
            # A lock that cannot be removed lapses, and the cause of a failure matters more.
            with contextlib.suppress(Exception), self._renewing:
                if self._file or self._is_mine(holder(self._store)):
                    self._store.remove([_HOLDER])
        if self._file:
            self._file.close()

    def acquire(
        self,
        waiting: Callable[[str], None] = lambda message: None,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> bool:
        """Wait for any other holder, and tell `waiting` who that is. Returns whether there was.

        `waiting` hears any `warning` too. `meanwhile` is called often, and may end the wait.
        """
        attempt = self._lock_file if self._store.folder else self._take_lease
        deadline, told = time.monotonic() + 3600 * _LONGEST_WAIT_HOURS, False
        self._last_seen = (None, 0.0)
        while not (self._file or self._renewer or attempt()):
            if time.monotonic() > deadline:
                raise StoreError(
                    f"{self._store} is still held after {_LONGEST_WAIT_HOURS} hours, by "
                    f"{describe(holder(self._store))}. End that process if it hangs, and try again."
                )
            if not told:
                waiting(f"Waiting for {describe(holder(self._store))}")
                told = True
            meanwhile()
            time.sleep(_POLL_SECONDS)
        if self.warning:
            waiting(self.warning)
        return told

    def confirm(self) -> None:
        """Call before a change that others see: a process that stalled may have been replaced."""
        if self._renewer and not self._renew():
            raise StoreError(
                f"This process was out of touch for over {LEASE_SECONDS:g} s, and another took "
                f"over {self._store}. Try again: finished work is kept."
            )

    def _lock_file(self) -> bool:
        file = Path(self._store.url(_FILE_LOCK)).open("ab")  # noqa: SIM115
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            return False
        self._file = file
        with contextlib.suppress(OSError):  # on a full disk, `gc` must still get in
            self._store.write_json(_HOLDER, self._claim())
        return True

    def _take_lease(self) -> bool:
        current = holder(self._store)
        if current != self._last_seen[0]:
            self._last_seen = (current, time.monotonic())
        lapsed = time.monotonic() - self._last_seen[1] > LEASE_SECONDS
        free = current is None or lapsed or self._is_mine(current) or _has_died(current)
        claim = self._claim()
        if not (free and self._store.swap_json(_HOLDER, current, claim)):
            return False
        if not self._store.swaps_atomically(_HOLDER, claim):
            time.sleep(_SETTLE_SECONDS)  # of two that claim it at once, the later write stands
            if not self._is_mine(holder(self._store)):
                return False
            self.warning = (
                f"{self._store} has no conditional writes, so its lock is not atomic. Do not start "
                "two runs of it at the same moment."
            )
        self._renewer = threading.Thread(target=copy_context().run, args=[self._keep], daemon=True)
        self._renewer.start()
        return True

    def _keep(self) -> None:
        while not self._released.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with contextlib.suppress(Exception):  # the server may be back for the next renewal
                if not self._renew():
                    return

    def _renew(self) -> bool:
        with self._renewing:
            current = None if self._released.is_set() else holder(self._store)
            if current is None or not self._is_mine(current):
                return False
            renewed = current | {"renewed": now(), "renewals": current["renewals"] + 1}
            return self._store.swap_json(_HOLDER, current, renewed)

    def _is_mine(self, claim: dict[str, Any] | None) -> bool:
        return claim is not None and claim["token"] == self._token

    def _claim(self) -> dict[str, Any]:
        return {
            "token": self._token,
            "doing": self._doing,
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "process_space": _process_space(),
            "since": now(),
            "renewed": now(),
            "renewals": 0,
        }


def holder(store: Store) -> dict[str, Any] | None:
    """The last claim that was not released. Its process may be dead."""
    return store.read_json(_HOLDER, or_remake=True)


def describe(claim: dict[str, Any] | None) -> str:
    if claim is None:
        return "another process"
    return f"{claim['doing']} (process {claim['pid']} on {claim['host']}, since {claim['since']})"


def is_live(store: Store, claim: dict[str, Any]) -> bool:
    """For people to read: on object storage it trusts the holder's clock."""
    if store.folder is None:
        age = datetime.now(UTC) - datetime.fromisoformat(claim["renewed"])
        return age.total_seconds() < LEASE_SECONDS and not _has_died(claim)
    try:
        with Path(store.url(_FILE_LOCK)).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, FileNotFoundError) as error:
        return isinstance(error, BlockingIOError)
    return False


def _has_died(claim: dict[str, Any]) -> bool:
    """False where that cannot be known, as for a process on another machine."""
    if claim["process_space"] is None or claim["process_space"] != _process_space():
        return False
    try:
        return bool(psutil.Process(claim["pid"]).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True


def _process_space() -> str | None:
    """The same for two processes only if process numbers mean the same to both."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return None
