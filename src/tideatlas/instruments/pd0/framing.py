"""Finding ensembles among damage and junk, and the blocks within them.

An ensemble is 7F 7F, its length, a spare byte, a block count, each block's offset, the blocks, and
the sum of all those bytes. Every 7F 7F is tried, so no ensemble depends on its neighbours.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.instruments.binary import Bytes, gather, scan, span_sums, uint16_at, without_overlaps
from tideatlas.science.arrays import Booleans, Integers

LONGEST_ENSEMBLE = 0xFFFF + 2
_HEADER_BYTES = 6
_SYNC, _WAVE_SYNC = 0x7F, 0x79
_OPENING_BYTES = 2**13


def find_ensembles(data: Bytes) -> tuple[Integers, Integers]:
    """The start and stop, checksum included, of each ensemble whose checksum is right."""
    even, reached = _even_run(data)
    starts = np.concatenate([even, scan(data, partial(_sound_ensembles, data), reached)])
    stops = starts + uint16_at(data, starts + 2) + 2
    taken = without_overlaps(starts, stops)
    return starts[taken], stops[taken]


def count_wave_packets(
    data: Bytes, starts: Integers, stops: Integers, first: int, last: int
) -> int:
    """The 7F 79 packets between the ensembles that begin from `first` and before `last`."""
    gap_starts = np.concatenate([[0], stops]).clip(first, last)
    gap_stops = np.concatenate([starts, [len(data)]]).clip(first, last)
    if not len(gaps := np.flatnonzero(gap_starts < gap_stops)):
        return 0

    def packets(offset: int, step: Bytes) -> Integers:
        found = offset + np.flatnonzero((step[:-1] == _SYNC) & (step[1:] == _WAVE_SYNC))
        between = np.searchsorted(starts, found, "right") == np.searchsorted(stops, found, "right")
        found = found[between & (found >= first) & (found < min(last, len(data) - _HEADER_BYTES))]
        length = uint16_at(data, found + 2)
        found = found[(length > _HEADER_BYTES) & (found + length + 2 <= len(data))]
        return found[_checksum_agrees(data, found)]

    return len(scan(data[: gap_stops[gaps[-1]] + 1], packets, gap_starts[gaps[0]]))


def holds_ensembles(head: bytes) -> bool:
    data = np.frombuffer(head, np.uint8)
    opens_with_one = len(_sound_ensembles(data, 0, data[:2])) > 0  # as most files do
    return opens_with_one or len(find_ensembles(data)[0]) > 0


def _even_run(data: Bytes) -> tuple[Integers, int]:
    """The ensembles of one length that open the data with no gap, and where they end.

    Most files are one such run, and need no search: whatever begins inside it would be dropped.
    """
    opening = _sound_ensembles(data, 0, data[:_OPENING_BYTES])[:1]
    if not len(opening):
        return opening, 0
    first, size = int(opening[0]), int(uint16_at(data, opening + 2)[0]) + 2
    count = (len(data) - first) // size
    rows, due = data[first:][: count * size].reshape(count, size), first + size * np.arange(count)
    header = rows[:, :4].view("<u4")[:, 0]
    rows = rows[: _leading(header == header[0])]
    sound = rows[:, :-2].sum(axis=1, dtype=np.uint16) == rows[:, -2:].view("<u2")[:, 0]
    plausible = _plausible(data, due[: _leading(sound)])
    count = _leading(plausible == due[: len(plausible)])
    return due[:count], first + count * size


def _leading(passed: Booleans) -> int:
    """How many are true before the first that is not."""
    return len(passed) if passed.all() else int(passed.argmin())


def _sound_ensembles(data: Bytes, offset: int, step: Bytes) -> Integers:
    is_sync = step == _SYNC
    if not len(found := np.flatnonzero(is_sync[:-1] & is_sync[1:])):
        return found
    starts = _plausible(data, offset + found)
    return starts[_checksum_agrees(data, starts)]


def _plausible(data: Bytes, starts: Integers) -> Integers:
    """Those whose header makes sense."""
    starts = starts[starts + _HEADER_BYTES + 2 < len(data)]
    length, blocks = uint16_at(data, starts + 2), data[starts + 5].astype(np.int64)
    first_block = uint16_at(data, starts + _HEADER_BYTES)
    fits = (
        (blocks > 0)
        & (first_block >= _HEADER_BYTES + 2 * blocks)
        & (first_block + 2 <= length)
        & (starts + length + 2 <= len(data))
    )
    # The fixed leader comes first. Requiring it makes a chance match a million times rarer.
    return starts[fits][uint16_at(data, (starts + first_block)[fits]) <= 1]


def _checksum_agrees(data: Bytes, starts: Integers) -> Booleans:
    checksums = starts + uint16_at(data, starts + 2)
    return span_sums(data, starts, checksums) == uint16_at(data, checksums)


@dataclass(frozen=True)
class Block:
    """Where one type of block lies in each ensemble. Its length is 0 where it is absent."""

    data: Bytes
    start: Integers
    length: Integers

    def __getitem__(self, ensembles: Integers | Booleans | slice) -> "Block":
        return Block(self.data, self.start[ensembles], self.length[ensembles])

    def fields(self, dtype: np.dtype[Any]) -> NDArray[Any]:
        """One structured value per ensemble. Fields that older firmware lacks read as 0."""
        if not self.length.any():
            return np.zeros(len(self.start), dtype)
        rows = gather(self.data, self.start, dtype.itemsize)
        if (shortest := self.length.min()) < dtype.itemsize:
            rows[:, shortest:] *= np.arange(shortest, dtype.itemsize) < self.length[:, None]
        return rows.view(dtype)[:, 0]

    def array(self, dtype: str, shape: tuple[int, ...]) -> NDArray[Any]:
        """The values after the block's id; 0 where the block is too short for them."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        values = (
            gather(self.data, self.start + 2, size).view(dtype).reshape(len(self.start), *shape)
        )
        values[self.length < 2 + size] = 0
        return values


class BlockIndex:
    """Every block of every ensemble. Unknown blocks cost nothing: only their offsets are read."""

    def __init__(self, data: Bytes, starts: Integers, stops: Integers) -> None:
        counts = data[starts + 5].astype(np.int64)
        ensemble = np.repeat(np.arange(len(starts)), counts)
        start, end = np.repeat(starts, counts), np.repeat(stops - 2, counts)
        slot = np.arange(len(ensemble)) - np.repeat(np.cumsum(counts) - counts, counts)
        position = start + uint16_at(data, start + _HEADER_BYTES + 2 * slot)
        inside = position + 2 <= end
        if not (inside.all() and (position[1:] >= position[:-1]).all()):
            order = np.flatnonzero(inside)[np.argsort(position[inside], kind="stable")]
            ensemble, position, end = ensemble[order], position[order], end[order]

        self._data, self._ensembles = data, len(starts)
        self._ensemble, self._position = ensemble, position
        self._length = np.minimum(np.append(position[1:], len(data)), end) - position
        self._id = uint16_at(data, position).astype(np.uint16)
        self._held = np.zeros(2**16, bool)
        self._held[self._id] = True
        self._absent = Block(data, *np.zeros((2, len(starts)), np.int64))

    def __contains__(self, block_id: int) -> bool:
        return bool(self._held[block_id])

    def block(self, block_id: int) -> Block:
        """The first block with this id in each ensemble."""
        if block_id not in self:
            return self._absent
        ensemble, found = self.every(block_id)
        start, length = np.zeros((2, self._ensembles), np.int64)
        start[ensemble[::-1]], length[ensemble[::-1]] = found.start[::-1], found.length[::-1]
        return Block(self._data, start, length)

    def every(self, block_id: int) -> tuple[Integers, Block]:
        """All the blocks with this id, and the ensemble that each is in."""
        found = np.flatnonzero(self._id == block_id)
        return self._ensemble[found], Block(self._data, self._position[found], self._length[found])
