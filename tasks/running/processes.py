"""Ending this process when nothing gentler would."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NoReturn

import psutil

_expendable = ContextVar("process_is_expendable", default=False)


@contextlib.contextmanager
def expendable_process(is_so: bool = True) -> Iterator[None]:
    """Say that the process exists only for this run, as a command's does and a notebook's not."""
    token = _expendable.set(is_so or _expendable.get())
    try:
        yield
    finally:
        _expendable.reset(token)


def is_expendable() -> bool:
    return _expendable.get()


def end_process(message: str, code: int) -> NoReturn:
    """With all that it started. A thread that hangs would keep it from ending in any other way."""
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os.write(2, f"{message}\n".encode(errors="backslashreplace"))
    os._exit(code)
