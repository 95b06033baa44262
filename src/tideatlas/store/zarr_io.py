"""Opening a Zarr of the store."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from tideatlas.errors import DamagedSegmentError
from tideatlas.store.checksums import checksum_of, stored_checksums
from tideatlas.store.containers import Container, container_at
from tideatlas.store.filesystems import is_url, storage_options, without_secrets
from tideatlas.store.zarr_encoding import METADATA
from tideatlas.store.zarr_reading import StoredTree
from tideatlas.store.zipped import Zipped

Checksums = Mapping[str, str] | None

_BY_ZARR: dict[str, Any] = {
    "engine": "zarr",
    "zarr_format": 3,
    "consolidated": True,
    "decode_timedelta": False,
}


def open_tree(
    url: str,
    lazy: bool = True,
    complete: bool = False,
    axes: Mapping[str, bytes] | None = None,
    checksums: Checksums = None,
) -> xr.DataTree:
    """Lazy means Dask arrays. Otherwise values are read on use, by the caller's own thread.

    `complete` says that every chunk was written, so that a missing one is an error. `axes` are the
    chunks of its indexes, by key, which then cost no request. With the `checksums` of its objects,
    each is checked as it is read.
    """
    source = _source(url, complete, checksums, dict(axes or {}))
    if isinstance(source, StoredTree):
        return source.tree(lazy)
    return xr.open_datatree(source, chunks={} if lazy else None, **_BY_ZARR)


def open_dataset(
    url: str,
    lazy: bool = True,
    complete: bool = False,
    group: str = "",
    checksums: Checksums = None,
) -> xr.Dataset:
    """One group, by default the root, without the coordinates of those above it."""
    source = _source(url, complete, checksums, {})
    if isinstance(source, StoredTree):
        return source.dataset(group, lazy)
    return xr.open_dataset(source, chunks={} if lazy else None, group=group, **_BY_ZARR)


def read_arrays(
    url: str,
    parts: Mapping[str, slice],
    complete: bool = False,
    checksums: Checksums = None,
    names: Collection[str] = (),
) -> dict[str, NDArray[Any]]:
    """These parts of the variables that it `names`, or of all. A Dataset would take longer."""
    source = _source(url, complete, checksums, {})
    if isinstance(source, StoredTree):
        return source.arrays(parts, names)
    part = xr.open_dataset(source, chunks=None, **_BY_ZARR).isel(parts)
    return {str(name): part.variables[name].values for name in names or part.variables}


def root_attributes(url: str, checksums: Checksums = None) -> dict[str, Any]:
    return dict(_root(container_at(url), checksums)["attributes"])


def _root(container: Container, checksums: Checksums) -> Any:
    (data,) = container.read([METADATA])
    if checksums and checksum_of(data or b"") != checksums[METADATA]:
        raise DamagedSegmentError(without_secrets(container.path))
    if data is None:
        raise FileNotFoundError(f"{container.path} is missing from the store")
    return json.loads(data)


def _source(url: str, complete: bool, checksums: Checksums, axes: dict[str, bytes]) -> Any:
    """Our own reader if it will do, being much the faster; or else a store for Zarr to read."""
    container = container_at(url)
    if tree := StoredTree.listed_in(container, _root(container, checksums)):
        tree = replace(tree, axes=axes, complete=complete)
        return tree.checked_by(checksums) if checksums else tree
    if checksums and stored_checksums(url) != checksums:  # Zarr would read it unchecked
        raise DamagedSegmentError(without_secrets(url))
    return _zarr_store(url)


def _zarr_store(url: str) -> Any:
    from zarr.core.buffer.cpu import Buffer  # slow to load, and seldom needed
    from zarr.storage import FsspecStore, LocalStore, MemoryStore

    if isinstance(container := container_at(url), Zipped):
        held = {key: Buffer.from_bytes(data) for key, data in container.everything().items()}
        return MemoryStore(dict(held), read_only=True)
    if is_url(url) and not url.startswith("file://"):
        return FsspecStore.from_url(url, storage_options(url), read_only=True)
    return LocalStore(container.path, read_only=True)
