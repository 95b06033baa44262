"""Keeping Python's garbage collector from slowing a process down."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# xarray and Zarr make many small objects, and looking through them took a sixth of a run.
RARE_COLLECTION_THRESHOLDS = (20_000, 20, 20)


def collect_recent_garbage() -> None:
    """After a job. A tree's nodes refer to each other, so its arrays are not freed at once."""
    gc.collect(generation=1)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For large imports, which make a million objects that no collection need ever look at."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*RARE_COLLECTION_THRESHOLDS)
        gc.enable()
