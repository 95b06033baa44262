"""One Zarr v3 array as the store lays it out: a regular grid of Blosc chunks.

The Zarr library spends milliseconds on each array, and a run has thousands of small ones.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from operator import add
from typing import Any, Self

import numpy as np
from numcodecs import Blosc, VLenUTF8, blosc
from numpy.typing import NDArray

# As Zarr sets it: Blosc's own threads share one state, which is not safe across a fork.
blosc.use_threads = False

ZSTD_BLOCK_BYTES = 2**20
_NUMBERS = {"bool", "float32", "float64"} | {
    f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)
}
_TEXT = "string"
_BLOSC = {
    # In Blosc's own small blocks, Zstandard takes two-thirds longer and packs a tenth worse.
    "zstd": Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE, blocksize=ZSTD_BLOCK_BYTES),
    "lz4": Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE),
}

Position = tuple[int, ...]


@dataclass(frozen=True)
class ChunkedArray:
    """`data_type` is Zarr's name. `fill` is what a chunk that was never written reads as.

    A chunk's key has its position along each axis, after a `separator` of "/" or ".".
    """

    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    data_type: str
    fill: Any
    codec: str = "zstd"
    separator: str = "/"

    @classmethod
    def to_hold(cls, values: NDArray[Any], chunks: tuple[int, ...], fill: Any) -> Self | None:
        """None unless the values are real numbers or text of any length."""
        if values.dtype.name in _NUMBERS:
            typed = values.dtype.type(0 if fill is None else fill)
            return cls(values.shape, chunks, values.dtype.name, typed)
        if values.dtype.kind in "OT" and all(isinstance(each, str) for each in values.flat):
            return cls(values.shape, chunks, _TEXT, fill or "")
        return None

    @classmethod
    def described_by(cls, metadata: dict[str, Any]) -> Self | None:
        """None if it is laid out in any other way."""
        data_type, grid = str(metadata["data_type"]), metadata["chunk_grid"]
        if data_type not in {*_NUMBERS, _TEXT} or grid["name"] != "regular":
            return None
        try:
            fill = (str if data_type == _TEXT else np.dtype(data_type).type)(metadata["fill_value"])
        except ValueError:
            return None
        chunks = tuple(grid["configuration"]["chunk_shape"])
        keys = metadata["chunk_key_encoding"]
        separator = keys.get("configuration", {}).get("separator", "/")
        array = cls(tuple(metadata["shape"]), chunks, data_type, fill, separator=separator)
        serialiser, *compressors = metadata["codecs"]
        ours = (
            serialiser == array._serialiser()
            and [each["name"] for each in compressors] == ["blosc"]
            and keys["name"] == "default"
            and not metadata.get("storage_transformers")
        )
        return array if ours else None

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtypes.StringDType() if self.data_type == _TEXT else np.dtype(self.data_type)

    def metadata(self, dims: Iterable[str], attributes: dict[str, Any]) -> dict[str, Any]:
        """The content of its zarr.json."""
        fill = np.asarray(self.fill).item()
        if isinstance(fill, float) and not np.isfinite(fill):
            fill = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}[str(fill)]
        compression = {
            "typesize": 1 if self.data_type == _TEXT else self.dtype.itemsize,
            "cname": self.codec,
            "clevel": _BLOSC[self.codec].clevel,
            "shuffle": "shuffle",
            "blocksize": _BLOSC[self.codec].blocksize,
        }
        return {
            "shape": self.shape,
            "data_type": self.data_type,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
            "chunk_key_encoding": {
                "name": "default",
                "configuration": {"separator": self.separator},
            },
            "fill_value": fill,
            "codecs": [self._serialiser(), {"name": "blosc", "configuration": compression}],
            "attributes": attributes,
            **({"dimension_names": list(dims)} if self.shape else {}),
            "zarr_format": 3,
            "node_type": "array",
            "storage_transformers": [],
        }

    def encode(
        self, values: NDArray[Any], origin: Position | None = None
    ) -> Iterator[tuple[str, bytes]]:
        """Each chunk under its key. `values` may be a part, which begins at the chunk `origin`.

        Empty chunks are written too, so that one that is missing is known to be lost. Amazon S3
        would also refuse it to a reader who may not list.
        """
        text = self.data_type == _TEXT
        stored = np.dtype(object) if text else self.dtype.newbyteorder("<")
        for position, box in self._boxes(values.shape):
            chunk = part = np.asarray(values[box], values.dtype)
            if part.shape != self.chunks:
                chunk = np.full(self.chunks, self.fill, stored)
                chunk[*map(slice, part.shape)] = part
            flat = np.ascontiguousarray(chunk, stored).ravel()
            key = self.key(tuple(map(add, position, origin)) if origin else position)
            yield key, _BLOSC[self.codec].encode(VLenUTF8().encode(flat) if text else flat)

    def assemble(self, stored: Callable[[str], bytes | None]) -> NDArray[Any]:
        """The whole array, from a function that gives each chunk by its key."""
        values = np.empty(self.shape, self.dtype)
        for position, box in self._boxes(self.shape):
            if data := stored(self.key(position)):
                values[box] = self.decode(data)[*map(slice, np.shape(values[box]))]
            else:
                values[box] = self.fill
        return values

    def chunk_keys(self) -> list[str]:
        return [self.key(position) for position, _ in self._boxes(self.shape)]

    def key(self, position: Iterable[int]) -> str:
        return self.separator.join(["c", *map(str, position)])

    def _boxes(self, shape: tuple[int, ...]) -> Iterator[tuple[Position, tuple[slice, ...]]]:
        counts = (-(-size // step) for size, step in zip(shape, self.chunks, strict=True))
        for position in product(*map(range, counts)):
            pairs = zip(position, self.chunks, strict=True)
            yield position, tuple(slice(n * step, (n + 1) * step) for n, step in pairs)

    def decode(self, data: bytes) -> NDArray[Any]:
        """A whole chunk, which may be read-only."""
        # Blosc trusts the length in its header, and would read past the end of a cut-off chunk.
        if len(data) < 16 or int.from_bytes(data[12:16], "little") != len(data):
            raise RuntimeError("a chunk in the store is cut off or damaged")
        plain = _BLOSC[self.codec].decode(data)  # any codec, as its header names it
        if self.data_type == _TEXT:
            return VLenUTF8().decode(plain).reshape(self.chunks)
        return np.frombuffer(plain, self.dtype.newbyteorder("<")).reshape(self.chunks)

    def _serialiser(self) -> dict[str, Any]:
        if self.data_type == _TEXT:
            return {"name": "vlen-utf8", "configuration": {}}
        order = {"configuration": {"endian": "little"}} if self.dtype.itemsize > 1 else {}
        return {"name": "bytes", **order}
