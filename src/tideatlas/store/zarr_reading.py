"""The store's own Zarrs as xarray objects, whose chunks are read in the caller's thread.

`xr.open_datatree` would give the same, but builds each group three times over.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from tideatlas.errors import DamagedSegmentError, StoreError
from tideatlas.store.checksums import checksum_of
from tideatlas.store.containers import Container
from tideatlas.store.filesystems import without_secrets
from tideatlas.store.zarr_chunks import ChunkedArray
from tideatlas.store.zarr_encoding import CALENDAR, NAN, TICKS, Node

_CHUNKS_AT_ONCE = 16
_CHUNK = re.compile(r"(.*)/(c(?:[/.]\d+)*)")
# With any of these, xarray would change the values.
_CF_CODING = {"scale_factor", "add_offset", "missing_value", "_Unsigned", "_Encoding", "dtype"}

Selector = slice | NDArray[np.intp]
Chunks = Mapping[str, bytes | None]


class _Run(NamedTuple):
    """Along one axis: which chunk, what to take from it, and where that goes."""

    chunk: int
    source: Selector
    target: Selector


class _StoredArray(BackendArray):
    def __init__(
        self, tree: "StoredTree", path: str, array: ChunkedArray, ticks: str | None
    ) -> None:
        # Not the tree itself, which Dask would send with each chunk.
        self._container, self._complete = tree.container, tree.complete
        self._name, self._array, self._ticks = path, array, ticks
        self._path = f"{tree.container.path}/{path}"
        self._only_chunk = tree.axes.get(f"{path}/c/0")
        self._checksums = tree.checksums.get(path, {}) if tree.checksums is not None else None
        self.shape, self.dtype = array.shape, np.dtype("datetime64[ns]") if ticks else array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.read)

    def chunks_for(self, key: tuple[Any, ...]) -> list[str]:
        """The paths of those that `read` needs."""
        pieces = product(*map(_runs, self._wanted(key), self._array.chunks))
        return [f"{self._name}/{self._key_of(runs)}" for runs in pieces]

    def read(self, key: tuple[Any, ...], fetched: Chunks | None = None) -> NDArray[Any]:
        """`fetched` are its `chunks_for` this key, if the caller has them already."""
        array, wanted = self._array, self._wanted(key)
        values = np.empty([len(each) for each in wanted], array.dtype)
        pieces = product(*map(_runs, wanted, array.chunks))
        while batch := list(islice(pieces, _CHUNKS_AT_ONCE)):
            for runs, data in zip(batch, self._fetch(batch, fetched), strict=True):
                found = array.fill
                if data is not None or self._complete:
                    found = self._decode(data)[_outer([run.source for run in runs])]
                values[_outer([run.target for run in runs])] = found
        values = values.squeeze(tuple(n for n, k in enumerate(key) if isinstance(k, int)))
        return values.view(self._ticks).astype(self.dtype) if self._ticks else values

    def _key_of(self, runs: tuple[_Run, ...]) -> str:
        return self._array.key(run.chunk for run in runs)

    def _wanted(self, key: tuple[Any, ...]) -> list[range | NDArray[np.intp]]:
        return [_positions(each, size) for each, size in zip(key, self._array.shape, strict=True)]

    def _decode(self, data: bytes | None) -> NDArray[Any]:
        try:
            return self._array.decode(data or b"")
        except RuntimeError:
            raise StoreError(
                f"A chunk of {without_secrets(self._path)} is missing or damaged. If `gc` has "
                "removed it, open the store again. If not, run `tideatlas verify --repair`."
            ) from None

    def _fetch(
        self, batch: list[tuple[_Run, ...]], fetched: Chunks | None
    ) -> Iterator[bytes | None]:
        """None for a chunk that was never written."""
        if self._only_chunk:
            yield self._only_chunk
            return
        keys = [self._key_of(runs) for runs in batch]
        paths = [f"{self._name}/{key}" for key in keys]
        chunks = [fetched[path] for path in paths] if fetched else self._container.read(paths)
        for key, data in zip(keys, chunks, strict=True):
            if self._checksums is not None and checksum_of(data or b"") != self._checksums.get(key):
                raise DamagedSegmentError(without_secrets(self._path))
            yield data


def _positions(key: int | Selector, size: int) -> range | NDArray[np.intp]:
    if isinstance(key, slice):
        span = range(size)[key]
        return span if span.step == 1 else np.arange(span.start, span.stop, span.step)
    if isinstance(key, int):
        first = range(size)[key]
        return range(first, first + 1)
    if ((key < -size) | (key >= size)).any():
        raise IndexError(f"an index is out of bounds for an axis of size {size}")
    return key % max(size, 1)


def _runs(positions: range | NDArray[np.intp], step: int) -> Iterator[_Run]:
    if not isinstance(positions, range):
        chunks, within = np.divmod(positions, step)
        for chunk in np.unique(chunks).tolist():
            places = np.flatnonzero(chunks == chunk)
            yield _Run(chunk, within[places], places)
    elif positions:
        first, last = positions.start, positions.stop
        for edge in range(first - first % step, last, step):
            start, stop = max(first, edge), min(last, edge + step)
            source, target = slice(start - edge, stop - edge), slice(start - first, stop - first)
            yield _Run(edge // step, source, target)


def _outer(selectors: list[Selector]) -> tuple[Any, ...]:
    """An index that selects along each axis by itself. NumPy would pair up two arrays."""
    if sum(not isinstance(each, slice) for each in selectors) < 2:
        return (*selectors, ...)
    return np.ix_(*(np.r_[each] for each in selectors))


@dataclass(frozen=True)
class StoredTree:
    """A Zarr's groups by path: the attributes of each, and its arrays by name.

    `axes` are the chunks of indexes that are already at hand, by their keys. If it is
    `complete`, every chunk was written. With `checksums`, by array and by key, each chunk is
    checked as it is read.
    """

    container: Container
    groups: dict[str, tuple[dict[str, Any], dict[str, tuple[ChunkedArray, Node]]]]
    axes: dict[str, bytes] = field(default_factory=dict)
    complete: bool = False
    checksums: dict[str, dict[str, str]] | None = None

    @cached_property
    def _token(self) -> str:
        """A Zarr is written once, so its place names it for Dask."""
        from dask.base import tokenize  # only a lazy reader loads Dask

        return tokenize(self.container.filesystem, self.container.path)

    @classmethod
    def listed_in(cls, container: Container, root: Node) -> Self | None:
        """None if any array needs more than this reader does."""
        if not root.get("consolidated_metadata"):
            return None
        tree = cls(container, {"": (root["attributes"], {})})
        for key, node in root["consolidated_metadata"]["metadata"].items():
            if node["node_type"] == "group":
                tree.groups[key] = node["attributes"], {}
                continue
            group, _, name = key.rpartition("/")
            array = ChunkedArray.described_by(node)
            if array is None or group not in tree.groups or not _is_plain(node):
                return None
            tree.groups[group][1][name] = array, node
        return tree

    def checked_by(self, checksums: Mapping[str, str]) -> Self:
        """With the checksum of each of its objects, by path."""
        by_array: dict[str, dict[str, str]] = {}
        for path, checksum in checksums.items():
            if chunk := _CHUNK.fullmatch(path):
                by_array.setdefault(chunk[1], {})[chunk[2]] = checksum
        return replace(self, checksums=by_array)

    def tree(self, lazy: bool) -> xr.DataTree:
        """Of all its groups, each as `dataset` gives it."""
        return xr.DataTree.from_dict({f"/{path}": self.dataset(path, lazy) for path in self.groups})

    def dataset(self, group: str, lazy: bool = False) -> xr.Dataset:
        """`lazy` means Dask arrays. Otherwise values are read on use, and kept."""
        attributes, arrays = self.groups[group]
        attributes, folder = dict(attributes), f"{group}/".lstrip("/")
        variables = {name: self._variable(folder + name, *arrays[name], lazy) for name in arrays}
        named = set(attributes.pop("coordinates", "").split())
        for name, variable in variables.items():
            named.update(variable.encoding.get("coordinates", "").split())
            named.update({name} & set(variable.dims))
        coords = {name: variables.pop(name) for name in arrays if name in named}
        return xr.Dataset(variables, coords, attributes)

    def arrays(
        self, parts: Mapping[str, slice], names: Collection[str] = ()
    ) -> dict[str, NDArray[Any]]:
        """Those of the root group, with only these parts of the dimensions that are named."""
        wanted = {}
        for name in names or self.groups[""][1]:
            array, node = self.groups[""][1][name]
            stored = _StoredArray(self, name, array, TICKS.get(node["attributes"].get("units", "")))
            dims = node.get("dimension_names") or ()
            wanted[name] = stored, tuple(parts.get(dim, slice(None)) for dim in dims)
        # All at once, since in a zip they lie together.
        paths = [path for stored, key in wanted.values() for path in stored.chunks_for(key)]
        fetched = dict(zip(paths, self.container.read(paths), strict=True))
        return {name: stored.read(key, fetched) for name, (stored, key) in wanted.items()}

    def _variable(self, path: str, array: ChunkedArray, node: Node, lazy: bool) -> xr.Variable:
        dims, attributes = node.get("dimension_names") or (), dict(node["attributes"])
        encoding = {
            "chunks": array.chunks,
            "preferred_chunks": dict(zip(dims, array.chunks, strict=True)),
            "fill_value": array.fill,
            "dtype": array.dtype,
        }
        if attributes.pop("_FillValue", None):
            encoding["_FillValue"] = np.nan
        ticks = TICKS.get(attributes.get("units", ""))
        for name in ("coordinates", "units", "calendar") if ticks else ("coordinates",):
            if name in attributes:
                encoding[name] = attributes.pop(name)
        stored: Any = indexing.LazilyIndexedArray(_StoredArray(self, path, array, ticks))
        values = indexing.CopyOnWriteArray(stored)
        if not (lazy and dims) or list(dims) == [path.rpartition("/")[2]]:
            return xr.Variable(dims, indexing.MemoryCachedArray(values), attributes, encoding)
        options = {"name": f"{path}-{self._token}", "lock": False, "inline_array": False}
        return xr.Variable(dims, values, attributes, encoding).chunk(
            dict(zip(dims, array.chunks, strict=True)), from_array_kwargs=options
        )


def _is_plain(node: Node) -> bool:
    """Whether the stored values are the values, apart from our own times."""
    attributes = node["attributes"]
    if "since" in str(units := attributes.get("units")):
        ours = units in TICKS and attributes.get("calendar") == CALENDAR
        if not (ours and node["data_type"] == "int64"):
            return False
    return attributes.get("_FillValue", NAN) == NAN and not _CF_CODING & attributes.keys()
