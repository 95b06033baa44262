"""Zarr trees into a larger one by copying their chunks, so that none is decoded or held whole."""

import json
from collections.abc import Sequence
from typing import Any

from tideatlas.store.filesystems import locate, write_files

_METADATA = "zarr.json"
_OBJECTS_AT_ONCE = 256


def copy_tree(source: str, target: str) -> dict[str, bytes]:
    """Copy the chunks, and return the metadata to go with them, by path and without the root's."""
    return stitch([source], target, dim="", size=0)


def stitch(tiles: Sequence[str], target: str, dim: str, size: int) -> dict[str, bytes]:
    """As `copy_tree`, for trees that are each one chunk long on `dim` and together span `size`."""
    keys = [key for key in _listing(tiles[0]) if key.endswith(f"/{_METADATA}")]
    nodes = {key: json.loads(data) for key, data in _read(tiles[0], keys).items()}
    axes = {key.removesuffix(f"/{_METADATA}"): _resize(nodes[key], dim, size) for key in keys}
    for number, tile in enumerate(tiles):
        places = {}
        for key in (key for key in _listing(tile) if not key.endswith(_METADATA)):
            array, _, position = key.rpartition("/c/")
            if (axis := axes.get(array)) is not None:
                index = position.split("/")
                index[axis] = str(number)
                places[key] = f"{array}/c/{'/'.join(index)}"
            elif not number:
                places[key] = key
        _copy(tile, target, places)
    return {key: json.dumps(node).encode() for key, node in nodes.items()}


def _resize(node: dict[str, Any], dim: str, size: int) -> int | None:
    """Set a dimension's size in an array, or in those that a group lists. Returns its axis."""
    for child in (node.get("consolidated_metadata") or {}).get("metadata", {}).values():
        _resize(child, dim, size)
    if dim not in (dims := node.get("dimension_names") or ()):
        return None
    node["shape"][dims.index(dim)] = size
    return int(dims.index(dim))


def _copy(source: str, target: str, places: dict[str, str]) -> None:
    keys = list(places)
    for first in range(0, len(keys), _OBJECTS_AT_ONCE):
        found = _read(source, keys[first : first + _OBJECTS_AT_ONCE])
        chunks = {places[key]: data for key, data in found.items()}
        write_files(target, chunks)
        if _read(target, list(chunks)) != chunks:
            raise OSError("a part of the atlas did not read back as it was written")


def _listing(url: str) -> list[str]:
    filesystem, root = locate(url)
    keys = [path.removeprefix(f"{root}/") for path in filesystem.find(root)]
    if _METADATA not in keys:
        raise FileNotFoundError(f"{root} is missing from the store")
    return keys


def _read(url: str, keys: list[str]) -> dict[str, bytes]:
    filesystem, root = locate(url)
    paths, whole = [f"{root}/{key}" for key in keys], [None] * len(keys)
    found = filesystem.cat_ranges(paths, whole, whole, on_error="raise") if keys else []
    for error in (each for each in found if isinstance(each, Exception)):
        raise error
    return dict(zip(keys, found, strict=True))
