"""Showing that stored objects are still those that were written."""

import hashlib
from collections.abc import Mapping

from tideatlas.store.filesystems import list_objects, read_files
from tideatlas.store.keys import content_key

_OBJECTS_AT_ONCE = 256


def checksums(objects: Mapping[str, bytes]) -> dict[str, str]:
    """SHA-256 by path."""
    return {path: hashlib.sha256(data).hexdigest() for path, data in objects.items()}


def combined(sums: Mapping[str, str]) -> str:
    return content_key(objects=sums)


def stored_checksums(url: str) -> dict[str, str]:
    """Of all that a folder holds now, which need not fit in memory."""
    paths, found = list(list_objects(url)), dict[str, str]()
    for first in range(0, len(paths), _OBJECTS_AT_ONCE):
        found |= checksums(read_files(url, paths[first : first + _OBJECTS_AT_ONCE]))
    return found
