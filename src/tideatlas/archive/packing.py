"""Work in units of bounded size."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def pack(sized: Iterable[tuple[Item, int]], limit: int) -> Iterator[list[Item]]:
    """Consecutive items, in groups whose sizes add up to `limit` at most. A large one is alone."""
    group: list[Item] = []
    total = 0
    for item, size in sized:
        if group and total + size > limit:
            yield group
            group, total = [], 0
        group.append(item)
        total += size
    if group:
        yield group
