"""Showing that stored objects are still those that were written."""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache

from tideatlas.errors import DamagedSegmentError
from tideatlas.store.filesystems import list_objects, locate, read_files, without_secrets
from tideatlas.store.keys import content_key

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
    """Of all that a folder holds now, which need not fit in memory."""
    paths, found = list(list_objects(url)), dict[str, str]()
    for first in range(0, len(paths), _OBJECTS_AT_ONCE):
        found |= checksums(read_files(url, paths[first : first + _OBJECTS_AT_ONCE]))
    return found


@lru_cache(maxsize=512)  # each tile of a grid opens every segment of its vessels
def written_checksums(url: str, checksum: str, or_read_all: bool) -> dict[str, str] | None:
    """Those that a segment's objects were written with, shown true by its own `checksum`.

    The first release wrote no list. Then all is read to make one, or else there is None.
    """
    filesystem, path = locate(url)
    try:
        listed = filesystem.cat_file(f"{path}/{LIST}")
        sums = {**json.loads(listed), LIST: checksum_of(listed)}
    except (FileNotFoundError, NotADirectoryError):
        if not or_read_all:
            return None
        sums = stored_checksums(url)
    except (ValueError, TypeError):
        sums = {}
    if combined(sums) != checksum:
        raise DamagedSegmentError(without_secrets(url))
    return sums
