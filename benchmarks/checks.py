"""What the four ferry years spend on checking what they read, and on syncing what they write.

Whole runs vary by more than that, so one run does every job in this process, and both are timed.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

from benchmarks.ferry_site import FOUR_YEARS, require_true_flow, warm_site, write_days, write_site
from benchmarks.timing import Row, share
from tideatlas.store import disks, segments, zarr_io, zarr_reading
from tideatlas.tasks.pipeline import update_site
from tideatlas.tasks.running.runners import InlineRunner

_CHECKING, _SYNCING = "Checking chunks as they are read", "Syncing files, summed over its threads"
_TIMED: list[tuple[str, ModuleType, str]] = [
    (_CHECKING, zarr_reading, "checksum_of"),
    (_CHECKING, zarr_io, "checksum_of"),
    (_CHECKING, segments, "written_checksums"),
    (_SYNCING, disks, "_sync"),
]


def measure(folder: Path) -> Iterator[Row]:
    update_site(InlineRunner(), str(warm_site(folder)))
    write_days(folder / "raw", FOUR_YEARS)
    spent = Counter[str]()

    def timed(work: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, result = time.perf_counter(), function(*arguments)
            spent.update({work: time.perf_counter() - start})
            return result

        return call

    with ExitStack() as patches:
        for work, module, name in _TIMED:
            patches.enter_context(patch.object(module, name, timed(work, getattr(module, name))))
        start = time.perf_counter()
        update_site(InlineRunner(), str(write_site(folder, "store")))
        whole = time.perf_counter() - start
    require_true_flow(folder / "store")
    yield from (share(work, seconds, "The run", whole) for work, seconds in spent.items())
