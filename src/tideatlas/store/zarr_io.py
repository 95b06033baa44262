"""Opening a Zarr of the store."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from tideatlas.store.filesystems import is_url, locate, storage_options
from tideatlas.store.zarr_encoding import METADATA
from tideatlas.store.zarr_reading import StoreBackend, StoredTree


def open_tree(
    url: str, lazy: bool = True, complete: bool = False, axes: Mapping[str, bytes] | None = None
) -> xr.DataTree:
    """Lazy means Dask arrays. Otherwise values are read on use, by the caller's own thread.

    `complete` says that every chunk was written, so that a missing one is an error. `axes` are the
    chunks of its indexes, by key, which then cost no request.
    """
    source, options = _source(url, complete, dict(axes or {}))
    return xr.open_datatree(source, chunks={} if lazy else None, **options)


def open_dataset(
    url: str, lazy: bool = True, complete: bool = False, group: str = ""
) -> xr.Dataset:
    """One group, by default the root, without the coordinates of those above it."""
    source, options = _source(url, complete, {})
    return xr.open_dataset(source, chunks={} if lazy else None, group=group, **options)


def read_arrays(
    url: str, parts: Mapping[str, slice], complete: bool = False
) -> dict[str, NDArray[Any]]:
    """Each variable, or these parts of its dimensions. Making a Dataset would take longer."""
    source, options = _source(url, complete, {})
    if isinstance(source, StoredTree):
        return source.arrays(parts)
    part = xr.open_dataset(source, chunks=None, **options).isel(parts)
    return {str(name): each.values for name, each in part.variables.items()}


def root_attributes(url: str) -> dict[str, Any]:
    return dict(_root(url)["attributes"])


def _root(url: str) -> Any:
    filesystem, path = locate(url)
    try:
        return json.loads(filesystem.cat_file(f"{path}/{METADATA}"))
    except NotADirectoryError as error:
        raise FileNotFoundError(f"{path} is missing from the store") from error


def _source(url: str, complete: bool, axes: dict[str, bytes]) -> tuple[Any, dict[str, Any]]:
    """What xarray is to open, and how: by our own backend if it can, which is much the faster."""
    filesystem, path = locate(url)
    if tree := StoredTree.listed_in(filesystem, path, _root(url)):
        return replace(tree, axes=axes, complete=complete), {"engine": StoreBackend}
    options = {"engine": "zarr", "zarr_format": 3, "consolidated": True, "decode_timedelta": False}
    return _zarr_store(url), options


def _zarr_store(url: str) -> Any:
    from zarr.storage import FsspecStore, LocalStore  # slow to load, and seldom needed

    if is_url(url) and not url.startswith("file://"):
        return FsspecStore.from_url(url, storage_options(url), read_only=True)
    return LocalStore(locate(url)[1], read_only=True)
