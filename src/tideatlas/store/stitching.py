"""Many small Zarr trees into one, by copying their chunks, so that no array is ever held whole."""

import json
from dataclasses import dataclass

from tideatlas.store.filesystems import locate, write_files


@dataclass(frozen=True)
class Tiles:
    """Trees with the same arrays, each one chunk long on `dim`. Together they span `size`."""

    urls: list[str]
    dim: str
    size: int


def stitch(tiles: Tiles, url: str) -> dict[str, bytes]:
    """Copy the chunks to their places under `url`, and return the metadata to go with them.

    The metadata are by path from `url`, without the tiles' root group.
    """
    metadata: dict[str, bytes] = {}
    axes: dict[str, int] = {}
    for number, source in enumerate(tiles.urls):
        objects = _read_all(source)
        if not number:
            metadata, axes = _whole(objects, tiles)
        chunks = {}
        for key, data in objects.items():
            array, _, position = key.partition("/c/")
            if position and array in axes:
                index = position.split("/")
                index[axes[array]] = str(number)
                chunks[f"{array}/c/{'/'.join(index)}"] = data
            elif not number and not key.endswith("zarr.json"):
                chunks[key] = data
        write_files(url, chunks)
        if _read(url, list(chunks)) != chunks:
            raise OSError("a tile of the atlas did not read back as it was written")
    return metadata


def _whole(objects: dict[str, bytes], tiles: Tiles) -> tuple[dict[str, bytes], dict[str, int]]:
    """The first tile's metadata at the full size, and the axis of `dim` in each array with it."""
    metadata, axes = {}, {}
    for key in (key for key in objects if key.endswith("/zarr.json")):
        node = json.loads(objects[key])
        node.pop("consolidated_metadata", None)
        if tiles.dim in (dims := node.get("dimension_names") or ()):
            axes[key.removesuffix("/zarr.json")] = dims.index(tiles.dim)
            node["shape"][dims.index(tiles.dim)] = tiles.size
        metadata[key] = json.dumps(node).encode()
    return metadata, axes


def _read_all(url: str) -> dict[str, bytes]:
    filesystem, root = locate(url)
    keys = [path.removeprefix(f"{root}/") for path in filesystem.find(root)]
    if "zarr.json" not in keys:
        raise FileNotFoundError(f"A tile is missing from the store: {root}")
    return _read(url, keys)


def _read(url: str, keys: list[str]) -> dict[str, bytes]:
    filesystem, root = locate(url)
    paths, whole = [f"{root}/{key}" for key in keys], [None] * len(keys)
    found = filesystem.cat_ranges(paths, whole, whole, on_error="raise")
    for error in (each for each in found if isinstance(each, Exception)):
        raise error
    return dict(zip(keys, found, strict=True))
