"""Datasets to and from Zarr v3, with explicit chunks, fill values and time encoding."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.abc.buffer import Buffer
from zarr.buffer import cpu
from zarr.codecs import BloscCodec
from zarr.errors import ZarrUserWarning
from zarr.storage import FsspecStore, LocalStore, MemoryStore

from tideatlas.store.filesystems import is_url, locate, storage_options, write_files

# Consolidated metadata lets a server without listings serve a store, and other readers ignore it.
# The filter is global because `catch_warnings` is not safe across threads.
_CONSOLIDATED = "Consolidated metadata is currently not part"

_TIME = {
    "units": "milliseconds since 1970-01-01",
    "calendar": "proleptic_gregorian",
    "dtype": "int64",
    "fill_value": np.iinfo(np.int64).min,  # NaT
}
_COMPRESSOR = BloscCodec(cname="zstd", clevel=1, shuffle="shuffle")


def write_tree(
    url: str,
    tree: xr.DataTree,
    chunks: Mapping[str, int],
    stitched: Mapping[str, bytes] | None = None,
) -> None:
    """Write to a new location. The other arguments are those of `encode_tree`."""
    write_files(url, encode_tree(tree, chunks, stitched))


def encode_tree(
    tree: xr.DataTree, chunks: Mapping[str, int], stitched: Mapping[str, bytes] | None = None
) -> dict[str, bytes]:
    """A Zarr's objects, by path. `chunks` caps the chunk length of the dimensions that it names.

    `stitched` holds the metadata, by path, of further groups whose chunks are in place.

    It is built in memory, so that each object costs one request. (`DataTree.to_zarr` makes many
    more, and consolidates the whole tree again for each group.)
    """
    warnings.filterwarnings("ignore", _CONSOLIDATED, ZarrUserWarning)
    objects: dict[str, Buffer] = {}
    for node in tree.subtree:
        group, own = node.to_dataset(inherit=False), dict[str, Buffer]()
        encoding = {
            name: _encoding(variable, chunks if name not in group.dims else {})
            for name, variable in group.variables.items()
        }
        group.to_zarr(
            MemoryStore(own),
            zarr_format=3,
            consolidated=node.is_leaf and not stitched,
            encoding=encoding,
        )
        objects |= {f"{node.path}/{key}".lstrip("/"): value for key, value in own.items()}
    objects |= {key: cpu.Buffer.from_bytes(data) for key, data in (stitched or {}).items()}
    if not tree.is_leaf:
        zarr.consolidate_metadata(MemoryStore(objects))
    return {key: value.to_bytes() for key, value in objects.items()}


def open_tree(url: str, lazy: bool = True) -> xr.DataTree:
    """Lazy means Dask arrays. Otherwise values are read on use, by the caller's own thread."""
    return xr.open_datatree(_zarr_store(url), **_open_options(lazy))


def open_dataset(url: str, lazy: bool = True) -> xr.Dataset:
    return xr.open_dataset(_zarr_store(url), **_open_options(lazy))


def open_group(url: str) -> zarr.Group:
    """For the values of a few arrays, without the cost of xarray's indexes."""
    return zarr.open_consolidated(_zarr_store(url), mode="r", zarr_format=3)


def root_attributes(url: str) -> dict[str, Any]:
    return dict(_root(url)["attributes"])


def listed_nodes(url: str) -> set[str]:
    """The paths of the groups and arrays in a tree's consolidated metadata."""
    return set(_root(url)["consolidated_metadata"]["metadata"])


def _root(url: str) -> Any:
    filesystem, path = locate(url)
    return json.loads(filesystem.cat_file(f"{path}/zarr.json"))


def _open_options(lazy: bool) -> dict[str, Any]:
    return {
        "engine": "zarr",
        "zarr_format": 3,
        "consolidated": True,
        "chunks": {} if lazy else None,
        "decode_timedelta": False,
    }


def _zarr_store(url: str) -> Any:
    if is_url(url) and not url.startswith("file://"):
        return FsspecStore.from_url(url, storage_options(url), read_only=True)
    return LocalStore(locate(url)[1], read_only=True)


def _encoding(variable: xr.Variable, chunks: Mapping[str, int]) -> dict[str, Any]:
    shape = tuple(max(1, min(n, chunks.get(str(dim), n))) for dim, n in variable.sizes.items())
    encoding: dict[str, Any] = {"chunks": shape, "compressors": [_COMPRESSOR]}
    if variable.dtype.kind == "M":
        encoding |= _TIME
        time = variable.values[~np.isnat(variable.values)]
        if (time != time.astype("datetime64[ms]")).any():
            encoding["units"] = "nanoseconds since 1970-01-01"
    elif variable.dtype.kind == "f":
        encoding["fill_value"] = np.nan
    elif "fill_value" in variable.encoding:
        encoding["fill_value"] = variable.encoding["fill_value"]
    return encoding
