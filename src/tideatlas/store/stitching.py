"""Segments into a version's Zarr, in the chunks that its readers need. None is ever held whole."""

import base64
import json
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tideatlas.store.checksums import checksums
from tideatlas.store.filesystems import locate, read_files, write_files
from tideatlas.store.giving_way import giving_way
from tideatlas.store.root import Store
from tideatlas.store.scratch import shelf
from tideatlas.store.segments import Segment
from tideatlas.store.versions import AXES, ZARR
from tideatlas.store.zarr_chunks import ChunkedArray
from tideatlas.store.zarr_encoding import METADATA, TICKS, Node, dump, listing

CHUNK_VALUES = 2**16
# Years of a field, or a model's roses, would be hundreds of chunks, and each costs a request. So
# theirs may be so many times the usual size. Years are then cut mostly by level, which keeps small
# both the series of one cell and the map of one level.
_MANY_CHUNKS, _MOST_GROWTH, _CUTS_BY_LEVEL = 34, 8, 5
# Tiles are joined up to this many decoded bytes, so that a map of a large mesh is few chunks.
_JOINED_BYTES = 2**28
# A web page can undo LZ4 in a few lines, which is not so of Zstandard.
_CODEC = "lz4"
_ARRAYS_AT_ONCE = 2  # Blosc frees the interpreter for another thread, but each is held whole

# Does some jobs, perhaps on workers, and gives their results in order.
FanOut = Callable[[Sequence[Callable[[], Any]]], list[Any]]


def balanced_chunks(
    shape: Sequence[int], whole: int | None = None, dims: Sequence[str] = ()
) -> tuple[int, ...]:
    """Cut each axis about as often, so that a map and a series each read a small part."""
    cuts, most, shares = [1] * len(shape), CHUNK_VALUES, [1] * len(shape)
    is_history = {"time", "z"} <= {*dims}
    if (is_history or "cell" in dims) and (part := math.prod(shape) // _MANY_CHUNKS) > most:
        most = min(part, _MOST_GROWTH * most)
        shares = [_CUTS_BY_LEVEL if is_history and dim == "z" else 1 for dim in dims]
    while True:
        chunks = [max(1, -(-size // count)) for size, count in zip(shape, cuts, strict=True)]
        free = [axis for axis, length in enumerate(chunks) if length > 1 and axis != whole]
        if math.prod(chunks) <= most or not free:
            return tuple(chunks)
        cuts[min(free, key=lambda axis: (cuts[axis] / shares[axis], -chunks[axis]))] += 1


@dataclass
class Stitcher:
    """Writes in the folder of a version, at `url`. `nodes` is the Zarr's metadata by path."""

    store: Store
    url: str
    nodes: dict[str, Node] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    _axes: dict[str, bytes] = field(default_factory=dict, init=False)

    def add(self, group: str, segment: Segment[object]) -> None:
        """Put a segment below `group`."""
        tile = self._with_groups(group, _Tile(segment.objects(self.store)))
        self._add_whole(group, tile, list(tile.arrays))

    def add_tiled(
        self,
        group: str,
        tiles: Sequence[Segment[object]],
        dim: str,
        size: int,
        amendments: Sequence[Segment[object]],
        fan_out: FanOut,
    ) -> None:
        """Several of one shape, which make `dim` `size` long. Each run of them is one job."""
        first = self._with_groups(group, _Tile(tiles[0].objects(self.store)))
        paths = [path for path in first.arrays if dim in first.dims(path)]
        self._add_whole(group, first, [path for path in first.arrays if path not in paths])
        most = max(_JOINED_BYTES // max(sum(map(first.bytes_of, paths)), 1), 1)
        count = math.ceil(len(tiles) / math.ceil(len(tiles) / most))
        has_times = any(first.nodes[path]["attributes"].get("units") in TICKS for path in paths)
        jobs = []
        for number, start in enumerate(range(0, len(tiles), count)):
            own, amended = (
                [s.bare() for s in each[start : start + count]] for each in (tiles, amendments)
            )
            like = tiles[0].bare() if has_times and number else None
            writer = Stitcher(self.store, self.url)
            jobs.append(
                partial(writer._add_run, own, amended, like, group, dim, number, count, size)
            )
        done = fan_out(jobs) if len(jobs) > 1 else [jobs[0]()]
        for part in done:
            self.nodes |= part.nodes
            self.checksums |= part.checksums
        for path in done[0].indexes:
            values = np.concatenate([part.indexes[path] for part in done])[:size]
            self.write(self._encode(group, first, path, values))

    def finish(self, attributes: Mapping[str, dict[str, Any]]) -> None:
        """Write the metadata, with these attributes for groups by path; the root's is ""."""
        for path in [*attributes, *self.nodes]:
            for depth in range(1, path.count("/") + 1):
                self.nodes.setdefault("/".join(path.split("/")[:depth]), _group({}))
        nodes = self.nodes | {path: _group(own) for path, own in attributes.items()}
        objects = {}
        for path, node in sorted(nodes.items()):
            prefix = f"{path}/".lstrip("/")
            # Each group lists all below it, so that any opens from a server without listings.
            if node["node_type"] == "group":
                below = {
                    p[len(prefix) :]: n for p, n in nodes.items() if p and p.startswith(prefix)
                }
                node = listing(node, below)
            objects[f"{ZARR}/{prefix}{METADATA}"] = dump(node)
        axes = {path: base64.b64encode(data).decode() for path, data in sorted(self._axes.items())}
        self.write(objects | {AXES: json.dumps(axes).encode()})

    def write(self, objects: dict[str, bytes]) -> None:
        """Any files, by their paths in the version's folder."""
        confirmed = write_files(self.url, objects)
        in_doubt = {path: data for path, data in objects.items() if path not in confirmed}
        if read_files(self.url, list(in_doubt)) != in_doubt:
            raise OSError("a part of the atlas did not read back as it was written")
        if not self.store.folder and (kept := shelf("store")):  # the gate and the page read it next
            folder = locate(self.url)[1]
            for path, data in objects.items():
                kept.keep(f"{folder}/{path}", data)
        self.checksums |= checksums(objects)

    def chunks_of(
        self, path: str, array: ChunkedArray, values: NDArray[Any], origin: tuple[int, ...] = ()
    ) -> dict[str, bytes]:
        """What to `write` for a part of an array in `nodes`, which begins at the chunk `origin`."""
        return self._placed(path, dict(array.encode(values, origin)))

    def _placed(self, path: str, by_key: Mapping[str, bytes]) -> dict[str, bytes]:
        chunks = {f"{path}/{key}": data for key, data in by_key.items()}
        if _is_index(path, self.nodes[path]):
            self._axes |= chunks  # kept in one file too, or opening would cost a request for each
        return {f"{ZARR}/{key}": data for key, data in chunks.items()}

    def _add_whole(self, group: str, tile: "_Tile", paths: list[str]) -> None:
        arrays = {path: self._declare(group, tile, path, tile.arrays[path].shape) for path in paths}

        def encode(path: str) -> dict[str, bytes]:
            if as_they_are := tile.chunks_if_laid_as(path, arrays[path]):
                return self._placed(f"{group}/{path}", as_they_are)
            return self.chunks_of(f"{group}/{path}", arrays[path], tile.values(path))

        with ThreadPoolExecutor(_ARRAYS_AT_ONCE) as pool:
            self.write({k: data for each in pool.map(encode, paths) for k, data in each.items()})

    def _with_groups(self, group: str, tile: "_Tile") -> "_Tile":
        for path, node in tile.nodes.items():
            if node["node_type"] == "group":
                self.nodes[f"{group}/{path}"] = _group(node["attributes"])
        return tile

    def _add_run(
        self,
        tiles: Sequence[Segment[None]],
        amendments: Sequence[Segment[None]],
        like: Segment[None] | None,
        group: str,
        dim: str,
        number: int,
        count: int,
        size: int,
    ) -> "_Written":
        """The `number`th run of `count` tiles. Its times take the units that `like` has."""
        own, amended = (
            [_Tile(s.objects(self.store)) for s in each] for each in (tiles, amendments)
        )
        first, indexes = _Tile(like.objects(self.store)) if like else own[0], {}
        chunks: dict[str, bytes] = {}
        for path in (path for path in first.arrays if dim in first.dims(path)):
            axis = first.dims(path).index(dim)
            holders = amended if amended and path in amended[0].arrays else own
            values = np.concatenate([tile.values(path, like=first) for tile in holders], axis)
            if first.is_index(path):
                indexes[path] = values
                continue
            span = min(size, count * first.arrays[path].shape[axis])
            values = values[(slice(None),) * axis + (slice(size - number * span),)]
            chunks |= self._encode(group, first, path, values, _Run(axis, number, span, size))
        with giving_way():
            self.write(chunks)
        return _Written(self.nodes if not number else {}, self.checksums, indexes)

    def _encode(
        self, group: str, tile: "_Tile", path: str, values: NDArray[Any], at: "_Run | None" = None
    ) -> dict[str, bytes]:
        """Note an array's metadata, and return the chunks of these values by their paths."""
        array = self._declare(group, tile, path, values.shape, at)
        origin = tuple(at.number if at and n == at.axis else 0 for n in range(values.ndim))
        return self.chunks_of(f"{group}/{path}", array, values, origin)

    def _declare(
        self, group: str, tile: "_Tile", path: str, part: Sequence[int], at: "_Run | None" = None
    ) -> ChunkedArray:
        """Note the metadata of an array that comes in parts of this shape."""
        shape = list(part)
        if at:
            shape[at.axis] = at.span
        whole = 0 if tile.is_index(path) else at.axis if at and at.span < at.size else None
        chunks = balanced_chunks(shape, whole, tile.dims(path))
        if at:
            shape[at.axis] = at.size
        own = tile.arrays[path]
        array = ChunkedArray(tuple(shape), chunks, own.data_type, own.fill, _CODEC)
        attributes = tile.nodes[path]["attributes"]
        self.nodes[f"{group}/{path}"] = array.metadata(tile.dims(path), attributes)
        return array


class _Written(NamedTuple):
    """What a job wrote, and its part of the `indexes`, which are each kept as one chunk."""

    nodes: dict[str, Node]
    checksums: dict[str, str]
    indexes: dict[str, NDArray[Any]]


@dataclass(frozen=True)
class _Run:
    """The `number`th run of `span` along an `axis` that is `size` long."""

    axis: int
    number: int
    span: int
    size: int


class _Tile:
    """A segment's Zarr in memory, still compressed."""

    def __init__(self, objects: dict[str, bytes]) -> None:
        self._objects = objects
        self.nodes: dict[str, Node] = json.loads(objects[METADATA])["consolidated_metadata"][
            "metadata"
        ]
        self.arrays: dict[str, ChunkedArray] = {}
        for path, node in self.nodes.items():
            if node["node_type"] == "array":
                array = ChunkedArray.described_by(node)
                assert array, f"{path} is of a type that an atlas cannot hold"
                self.arrays[path] = array

    def dims(self, path: str) -> list[str]:
        return self.nodes[path].get("dimension_names") or []

    def is_index(self, path: str) -> bool:
        return _is_index(path, self.nodes[path])

    def bytes_of(self, path: str) -> int:
        return math.prod(self.arrays[path].shape) * self.arrays[path].dtype.itemsize

    def chunks_if_laid_as(self, path: str, array: ChunkedArray) -> dict[str, bytes]:
        """An array's stored chunks by their keys, if they would do for this one; else none."""
        codec = self.nodes[path]["codecs"][-1]["configuration"]["cname"]
        if (codec, self.arrays[path].chunks) != (array.codec, array.chunks):
            return {}
        stored = (self._objects.get(f"{path}/{key}", b"") for key in self.arrays[path].chunk_keys())
        chunks = dict(zip(array.chunk_keys(), stored, strict=True))
        return chunks if all(chunks.values()) else {}

    def values(self, path: str, like: "_Tile | None" = None) -> NDArray[Any]:
        """Times are in the units of `like`, as each tile chose its own."""
        values = self.arrays[path].assemble(lambda key: self._objects.get(f"{path}/{key}"))
        own, wanted = (each.nodes[path]["attributes"].get("units") for each in (self, like or self))
        return values if own == wanted else values.view(TICKS[own]).astype(TICKS[wanted]).view("i8")


def _is_index(path: str, node: Node) -> bool:
    return node.get("dimension_names") == [path.rpartition("/")[2]]


def _group(attributes: dict[str, Any]) -> Node:
    return {"attributes": attributes, "zarr_format": 3, "node_type": "group"}
