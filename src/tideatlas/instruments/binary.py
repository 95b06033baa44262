"""Vectorised steps that binary formats share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.errors import UnreadableFileError
from tideatlas.science.arrays import Booleans, Integers, Times

Bytes = NDArray[np.uint8]

MOST_CONFIGURATIONS = 1000
_SCAN_BYTES = 2**19
_FIRST_YEAR = 1970
_MONTH_STARTS = np.arange("1970-01", "2200-02", dtype="datetime64[M]").astype("datetime64[D]")
_DAYS_BEFORE, _DAYS_IN = _MONTH_STARTS.astype(np.int64), np.diff(_MONTH_STARTS).astype(np.int64)


def scan(data: Bytes, find: Callable[[int, Bytes], Integers], start: int = 0) -> Integers:
    """Join `find(offset, step)` over steps that overlap by a byte, from `start` on.

    This bounds the memory that a file of nothing but sync bytes can take.
    """
    offsets = range(start, max(len(data), start + 1), _SCAN_BYTES)
    return np.concatenate([find(at, data[at : at + _SCAN_BYTES + 1]) for at in offsets])


def group_rows(columns: Sequence[NDArray[Any]]) -> list[Integers]:
    """The indices of each distinct row of a table, in order of first appearance."""
    if not (count := len(columns[0])):
        return []
    changing = [column for column in columns if (column != column[0]).any()]
    if not changing:
        return [np.arange(count)]
    group = np.unique(np.column_stack(changing), axis=0, return_inverse=True)[1]
    check_configurations(int(group.max()) + 1)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return sorted(members, key=lambda indices: int(indices[0]))


def without_copying(chosen: Integers) -> Integers | slice:
    """Ascending indices, as a slice if they are consecutive."""
    consecutive = len(chosen) and chosen[-1] - chosen[0] == len(chosen) - 1
    return slice(chosen[0], chosen[-1] + 1) if consecutive else chosen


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
    # With a row as one item, NumPy copies it whole.
    rows = np.ndarray(len(data) - length + 1, f"V{length}", data, strides=(1,))
    return rows[starts].view(np.uint8).reshape(len(starts), length)


def uint16_at(data: Bytes, positions: Integers) -> Integers:
    at_each_byte = np.ndarray(max(len(data) - 1, 0), "<u2", data, strides=(1,))
    return at_each_byte[positions].astype(np.int64)


def record_dtype(**fields: tuple[int, str]) -> np.dtype[Any]:
    """A structured type from `name=(byte offset, format)`."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "offsets": offsets, "formats": formats})


def span_sums(values: NDArray[Any], starts: Integers, stops: Integers) -> Integers:
    """Sums modulo 65536 over spans, in order of their starts, in linear time if they overlap."""
    if not len(starts):
        return np.zeros(0, np.uint16)
    first, last = starts.min(), stops.max()
    covered = np.empty(last - first + 1, np.uint16)
    covered[:-1], covered[-1] = values[first:last], 0
    lengths = stops - starts
    if lengths.sum() > 4 * len(covered):
        before = np.cumsum(covered, dtype=np.uint16) - covered
        return before[stops - first] - before[starts - first]
    edges = np.empty(2 * len(starts), np.intp)
    edges[::2], edges[1::2] = starts - first, stops - first
    # Every other sum is of a gap, and that of an empty span is its first value.
    return np.add.reduceat(covered, edges, dtype=np.uint16)[::2] * (lengths > 0)


def without_overlaps(starts: Integers, stops: Integers) -> Booleans:
    """Which of the sorted spans a reader that walks from the front would take."""
    taken = np.ones(len(starts), bool)
    if (starts[1:] < stops[:-1]).any():
        reached = 0
        for index, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
            taken[index] = start >= reached
            reached = stop if taken[index] else reached
    return taken


def calendar_time(fields: Sequence[Any] | NDArray[Any], nanoseconds: Any = 0) -> Times:
    """Times from years, months, days, hours, minutes and seconds; NaT for one that cannot be."""
    year, month, day, hour, minute, second = (np.asarray(each, np.int64) for each in fields)
    months = (year - _FIRST_YEAR) * 12 + month - 1
    possible = (
        (months >= 0)
        & (months < len(_DAYS_IN))
        & (month >= 1)
        & (month <= 12)
        & (day >= 1)
        & (day <= _DAYS_IN.take(months, mode="clip"))
        & (hour < 24)
        & (minute < 60)
        & (second <= 60)
    )
    days = _DAYS_BEFORE.take(months, mode="clip") + day - 1
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    time = (seconds * 10**9 + nanoseconds).view("datetime64[ns]")
    time[~possible] = np.datetime64("NaT", "ns")
    return time
