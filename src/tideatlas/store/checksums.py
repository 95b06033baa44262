"""Showing that stored objects are still those that were written."""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache

from tideatlas.errors import DamagedSegmentError
from tideatlas.store.containers import container_at
from tideatlas.store.filesystems import list_objects, read_files, without_secrets
from tideatlas.store.keys import content_key
from tideatlas.store.zipped import Zipped

# In a segment's Zarr: the checksum of each other object. The segment's own covers this one too.
LIST = "checksums.json"
_OBJECTS_AT_ONCE = 256


def checksum_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def checksums(objects: Mapping[str, bytes]) -> dict[str, str]:
    """SHA-256 by path."""
    return {path: checksum_of(data) for path, data in objects.items()}


def combined(sums: Mapping[str, str]) -> str:
    return content_key(objects=sums)


def with_list(objects: Mapping[str, bytes]) -> tuple[dict[str, bytes], str]:
    """A segment's objects with the list of their checksums, and the checksum of them all."""
    sums = checksums(objects)
    listed = json.dumps(sums).encode()
    return {**objects, LIST: listed}, combined(sums | {LIST: checksum_of(listed)})


def stored_checksums(url: str) -> dict[str, str]:
    """Of all that a zip or a folder holds now. A folder need not fit in memory."""
    if isinstance(container := container_at(url), Zipped):
        return checksums(container.everything())
    paths, found = list(list_objects(url)), dict[str, str]()
    for first in range(0, len(paths), _OBJECTS_AT_ONCE):
        found |= checksums(read_files(url, paths[first : first + _OBJECTS_AT_ONCE]))
    return found


@lru_cache(maxsize=512)  # each tile of a grid opens every segment of its vessels
def written_checksums(url: str, checksum: str, or_read_all: bool) -> dict[str, str] | None:
    """Those that a segment's objects were written with, shown true by its own `checksum`.

    The first release wrote no list. Then all is read to make one, or else there is None.
    """
    (listed,) = container_at(url).read([LIST])
    if listed is None and not or_read_all:
        return None
    sums = stored_checksums(url) if listed is None else {}
    if listed is not None:
        with contextlib.suppress(ValueError, TypeError):
            sums = {**json.loads(listed), LIST: checksum_of(listed)}
    if combined(sums) != checksum:
        raise DamagedSegmentError(without_secrets(url))
    return sums
