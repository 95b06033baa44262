"""Finding Nortek records among damage and junk.

Both formats start a record with A5, and check it by B58C plus the sum of its 16-bit words. Every A5
is tried, so no record depends on its neighbours.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.instruments.binary import (
    Bytes,
    gather,
    scan,
    span_sums,
    uint16_at,
    without_copying,
    without_overlaps,
)
from tideatlas.instruments.format import Window
from tideatlas.science.arrays import Booleans, Integers

LONGEST_AD2CP = 2**20
LONGEST_CLASSIC = 2**13

_SYNC, _SEED = 0xA5, 0xB58C
# Lengths are not checked by a header here, so unknown ids would let junk swallow good records.
_CLASSIC_IDS = np.isin(
    np.arange(256),
    list(
        bytes.fromhex(
            "00 01 02 04 05 06 07 10 11 12 20 21 24 29 2a 30 31 36 42 60 61 62 63 65 6a 71 80 81"
        )
    ),
)
_CLASSIC_WITHOUT_LENGTH = np.isin(np.arange(256), (0x10, 0x36))  # 24 bytes each
_RUN_TO_RECOGNISE = 3


@dataclass(frozen=True)
class Records:
    """Records in file order. `body` is where the offsets of their fields count from."""

    data: Bytes
    id: Integers
    start: Integers
    body: Integers
    stop: Integers

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, chosen: Integers | Booleans | slice) -> "Records":
        if not isinstance(chosen, slice) and chosen.dtype == bool:
            chosen = without_copying(np.flatnonzero(chosen))
        return Records(self.data, *(a[chosen] for a in (self.id, self.start, self.body, self.stop)))

    @property
    def length(self) -> Integers:
        return self.stop - self.body

    def owned_by(self, window: Window) -> Booleans:
        return (self.start >= window.start) & (self.start < window.stop)

    def fields(self, dtype: np.dtype[Any]) -> NDArray[Any]:
        return gather(self.data, self.body, dtype.itemsize).view(dtype)[:, 0]

    def array(self, offset: int, dtype: str, *shape: int) -> NDArray[Any]:
        """The caller has checked that each record is long enough."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        return gather(self.data, self.body + offset, size).view(dtype).reshape(len(self), *shape)

    def whole(self, index: int) -> bytes:
        return self.data[self.start[index] : self.stop[index]].tobytes()

    def count_by_id(self) -> Counter[str]:
        counts = np.bincount(self.id).tolist()
        return Counter({f"0x{record_id:02x}": n for record_id, n in enumerate(counts) if n})


def find_ad2cp(content: bytes) -> Records:
    """A header of 10 or 12 bytes: sync, its size, id, family, data size, and two checksums."""
    return _find(content, _sound_ad2cp, _ad2cp_at)


def find_classic(content: bytes) -> Records:
    """Sync, id, the size in words, the fields, and a checksum."""
    return _find(content, _sound_classic, _classic_at)


def holds_ad2cp(head: bytes) -> bool:
    return len(find_ad2cp(head)) > 0


def holds_classic(head: bytes) -> bool:
    """One checksum can be right by chance; several in a row cannot."""
    records = find_classic(head)
    return int((records.start[1:] == records.stop[:-1]).sum()) >= _RUN_TO_RECOGNISE - 1


def _find(
    content: bytes,
    sound: Callable[[Bytes, Integers], Integers],
    records_at: Callable[[Bytes, Integers], Records],
) -> Records:
    data = np.frombuffer(content, np.uint8)

    def in_step(offset: int, step: Bytes) -> Integers:
        start = offset + np.flatnonzero(step[:-1] == _SYNC)
        return sound(data, start[: np.searchsorted(start, len(data) - 12, "right")])

    records = records_at(data, scan(data, in_step))
    return records[without_overlaps(records.start, records.stop)]


def _ad2cp_at(data: Bytes, start: Integers) -> Records:
    body = start + data[start + 1]
    high = np.where(body - start == 12, uint16_at(data, start + 6), 0)
    return Records(
        data, data[start + 2], start, body, body + uint16_at(data, start + 4) + (high << 16)
    )


def _classic_at(data: Bytes, start: Integers) -> Records:
    ids = data[1:].take(start)
    size = np.where(_CLASSIC_WITHOUT_LENGTH.take(ids), 24, 2 * uint16_at(data, start + 2))
    return Records(data, ids, start, start, start + size)


def _sound_ad2cp(data: Bytes, start: Integers) -> Integers:
    found = _ad2cp_at(data, _sound_ad2cp_headers(data, start))
    found = found[
        (found.stop <= len(data)) & (found.stop - found.start <= LONGEST_AD2CP) & (found.length > 0)
    ]
    # An odd last byte counts as the high half of a word.
    odd = found.length & 1
    last = (odd * data[found.stop - 1] << 8).astype(np.uint16)
    total = _checksums(data, found.body, found.stop - odd) + last
    return found.start[total == uint16_at(data, found.body - 4)]


def _sound_classic(data: Bytes, start: Integers) -> Integers:
    found = _classic_at(data, start[_CLASSIC_IDS.take(data[1:].take(start))])
    length = found.length
    found = found[(found.stop <= len(data)) & (length >= 12) & (length <= LONGEST_CLASSIC)]
    checksum = found.stop - 2
    return found.start[_checksums(data, found.start, checksum) == uint16_at(data, checksum)]


def _sound_ad2cp_headers(data: Bytes, start: Integers) -> Integers:
    size = data[1:].take(start)
    start = start[(size == 10) | (size == 12)]
    words = gather(data, start, 12).view("<u2").T
    total = np.uint16(_SEED) + words[0] + words[1] + words[2] + words[3]
    return start[np.where(words[0] >> 8 == 12, total + words[4] == words[5], total == words[4])]


def _checksums(data: Bytes, start: Integers, stop: Integers) -> Integers:
    """Of spans of whole words, which may begin at odd bytes."""
    total = np.full(len(start), _SEED, np.uint16)
    for parity in (0, 1):
        aligned = without_copying(np.flatnonzero(start & 1 == parity))
        words = data[parity : len(data) - (len(data) - parity) % 2].view("<u2")
        total[aligned] += span_sums(words, start[aligned] >> 1, stop[aligned] >> 1)
    return total
