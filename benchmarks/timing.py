"""Timing, and the rows of the table."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Row(NamedTuple):
    work: str
    ours: str
    against: str
    result: str


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The least of some wall times in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def faster(work: str, ours: float, peer: str, theirs: float) -> Row:
    return Row(work, f"{ours:.3g} s", f"{peer}: {theirs:,.1f} s", f"{theirs / ours:,.1f}×")


def share(work: str, ours: float, other: str, theirs: float) -> Row:
    """For seconds that are judged as a multiple of others."""
    return Row(work, f"{ours:.3g} s", f"{other}: {theirs:.3g} s", f"{ours / theirs:.2f} times that")
