"""Keeping Python's garbage collector from slowing a process down."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For large imports, which make a million objects that no collection need ever look at."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
