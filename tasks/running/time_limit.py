"""A run's time limit. Its stages look at the clock, and a watchdog is there for one that cannot."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context

from tideatlas.errors import TimeLimitError

# How long past its limit a run has to stop by itself, at most. After that it is stuck in one call.
_GRACE_SECONDS = 60.0

_limit: ContextVar[tuple[float, float] | None] = ContextVar("time_limit", default=None)


@contextmanager
def time_limit(hours: float, if_stuck: Callable[[TimeLimitError], None]) -> Iterator[None]:
    """For all that is started inside. `if_stuck` is called from a thread of its own."""
    seconds = 3600 * hours
    token = _limit.set((time.monotonic() + seconds, hours))
    patience = min(seconds + min(_GRACE_SECONDS, max(seconds, 5)), threading.TIMEOUT_MAX)
    watchdog = threading.Timer(patience, copy_context().run, [if_stuck, _overrun(hours)])
    watchdog.daemon = True
    watchdog.start()
    try:
        yield
    finally:
        watchdog.cancel()
        _limit.reset(token)


def check_time() -> None:
    """Raise `TimeLimitError` if this run is past its limit."""
    if (limit := _limit.get()) and time.monotonic() > limit[0]:
        raise _overrun(limit[1])


def _overrun(hours: float) -> TimeLimitError:
    return TimeLimitError(
        f"The run reached its time limit of {hours:g} h. Check that its disks, storage and Dask "
        "workers answer, or raise schedule.time_limit_hours. Then run again: finished work is kept."
    )
