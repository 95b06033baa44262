"""Vectorised steps that binary formats share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tideatlas.errors import UnreadableFileError
from tideatlas.science.arrays import Booleans, Integers, Times

Bytes = NDArray[np.uint8]

MOST_CONFIGURATIONS = 1000
_SCAN_BYTES = 2**19


def scan(data: Bytes, find: Callable[[int, Bytes], Integers]) -> Integers:
    """Join `find(offset, step)` over steps that overlap by a byte.

    This bounds the memory that a file of nothing but sync bytes can take.
    """
    offsets = range(0, max(len(data), 1), _SCAN_BYTES)
    return np.concatenate([find(at, data[at : at + _SCAN_BYTES + 1]) for at in offsets])


def group_rows(rows: NDArray[Any]) -> list[Integers]:
    """The indices of each distinct row, in order of first appearance."""
    if (rows == rows[:1]).all():
        return [np.arange(len(rows))] if len(rows) else []
    group = np.unique(rows, axis=0, return_inverse=True)[1]
    check_configurations(int(group.max()) + 1)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return sorted(members, key=lambda indices: int(indices[0]))


def check_configurations(count: int) -> None:
    if count > MOST_CONFIGURATIONS:
        raise UnreadableFileError(
            f"Its configuration changes {count:,} times in one part, and the limit is "
            f"{MOST_CONFIGURATIONS:,}. Split the file, or copy it again if it is damaged."
        )


def gather(data: Bytes, starts: Integers, length: int) -> Bytes:
    """A row of `length` bytes from each start. Rows that pass the end of the data end in zeros."""
    if length == 0 or not len(starts):
        return np.zeros((len(starts), length), np.uint8)
    if starts.max() + length > len(data):
        data = np.concatenate([data, np.zeros(length, np.uint8)])
    return sliding_window_view(data, length)[starts]


def uint16_at(data: Bytes, positions: Integers) -> Integers:
    return data[positions].astype(np.int64) | data[positions + 1].astype(np.int64) << 8


def record_dtype(**fields: tuple[int, str]) -> np.dtype[Any]:
    """A structured type from `name=(byte offset, format)`."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "offsets": offsets, "formats": formats})


def span_sums(values: NDArray[Any], starts: Integers, stops: Integers) -> Integers:
    """Sums modulo 65536 over spans that may overlap, in one pass."""
    if not len(starts):
        return np.zeros(0, np.uint16)
    edges, position = np.unique(np.r_[starts, stops], return_inverse=True)
    # NumPy widens all that it is given, so it is given only what the spans cover.
    covered = values[edges[0] : edges[-1]]
    between = np.add.reduceat(covered, edges[:-1] - edges[0], dtype=np.uint16)
    running = np.r_[np.uint16(0), np.cumsum(between, dtype=np.uint16)]
    return running[position[len(starts) :]] - running[position[: len(starts)]]


def without_overlaps(starts: Integers, stops: Integers) -> Booleans:
    """Which of the sorted spans a reader that walks from the front would take."""
    taken = np.ones(len(starts), bool)
    if (starts[1:] < stops[:-1]).any():
        reached = 0
        for index, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
            taken[index] = start >= reached
            reached = stop if taken[index] else reached
    return taken


def calendar_time(fields: NDArray[Any], milliseconds: NDArray[Any]) -> Times:
    """From rows of year, month, day, hour, minute and second. NaT for a time that cannot be."""
    year, month, day, hour, minute, second = fields.astype(np.int64).T
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1)
    possible = (
        (year >= 1970)
        & (year < 2200)
        & (month >= 1)
        & (month <= 12)
        & (date.astype("datetime64[M]") == months)
        & (hour < 24)
        & (minute < 60)
        & (second <= 60)
    )
    since_midnight = ((hour * 60 + minute) * 60 + second) * 1000 + milliseconds.astype(np.int64)
    time = date.astype("datetime64[ms]") + since_midnight
    return np.where(possible, time, np.datetime64("NaT", "ms")).astype("datetime64[ns]")
