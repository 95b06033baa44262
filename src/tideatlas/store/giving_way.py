"""Letting a worker begin its next job while the last one only waits for storage."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_free_the_slot: ContextVar[Callable[[], None] | None] = ContextVar("free_the_slot", default=None)
# If storage is slower than the work, results would otherwise pile up in memory.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def able_to_give_way(free_the_slot: Callable[[], None]) -> Iterator[None]:
    """Around a job, with the call that tells its worker to take another."""
    token = _free_the_slot.set(free_the_slot)
    try:
        yield
    finally:
        _free_the_slot.reset(token)


@contextmanager
def giving_way() -> Iterator[None]:
    """Around the end of a job, which must need little memory and processor time.

    It does nothing outside a worker, or while another job of this process is giving way.
    """
    if not ((free_the_slot := _free_the_slot.get()) and _ONE_AT_A_TIME.acquire(blocking=False)):
        yield
        return
    try:
        free_the_slot()
        yield
    finally:
        _ONE_AT_A_TIME.release()
