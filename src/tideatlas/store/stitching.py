"""Segments into a larger Zarr tree by copying their chunks, so that none is decoded."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from tideatlas.store.checksums import checksums
from tideatlas.store.filesystems import read_files, write_files
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment

_METADATA = "zarr.json"


@dataclass
class Stitcher:
    """Writes to the tree at `url`. `metadata` is that of the groups added, still to be written."""

    store: Store
    url: str
    metadata: dict[str, bytes] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)

    def add(self, group: str, tiles: Sequence[Segment], dim: str = "", size: int = 0) -> None:
        """Copy a segment below `group`; or several, each one chunk of `dim`, `size` in all."""
        axes: dict[str, int | None] = {}
        for number, tile in enumerate(tiles):
            chunks = {}
            objects = tile.objects(self.store)
            for key in (key for key in objects if key.endswith(f"/{_METADATA}") and not number):
                node = json.loads(objects[key])
                axes[key.removesuffix(f"/{_METADATA}")] = _resize(node, dim, size)
                self.metadata[f"{group}/{key}"] = json.dumps(node).encode()
            for key in (key for key in objects if not key.endswith(_METADATA)):
                array, _, position = key.rpartition("/c/")
                if (axis := axes.get(array)) is not None:
                    index = position.split("/")
                    index[axis] = str(number)
                    chunks[f"{group}/{array}/c/{'/'.join(index)}"] = objects[key]
                elif not number:
                    chunks[f"{group}/{key}"] = objects[key]
            self.write(chunks)

    def write(self, objects: dict[str, bytes]) -> None:
        write_files(self.url, objects)
        if read_files(self.url, list(objects)) != objects:
            raise OSError("a part of the atlas did not read back as it was written")
        self.checksums |= checksums(objects)


def _resize(node: dict[str, Any], dim: str, size: int) -> int | None:
    """Set a dimension's size in an array, or in those that a group lists. Returns its axis."""
    for child in (node.get("consolidated_metadata") or {}).get("metadata", {}).values():
        _resize(child, dim, size)
    if dim not in (dims := node.get("dimension_names") or ()):
        return None
    node["shape"][dims.index(dim)] = size
    return int(dims.index(dim))
