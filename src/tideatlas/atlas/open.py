"""Opening a published atlas."""

import base64

import xarray as xr

from tideatlas.errors import StoreError
from tideatlas.store.filesystems import PathOrUrl, reaching
from tideatlas.store.root import Store, check_format
from tideatlas.store.versions import AXES, latest_version, version_folder, zarr_path
from tideatlas.store.zarr_io import open_tree

AtlasOrStore = xr.DataTree | PathOrUrl


def open_atlas(store: PathOrUrl, version: str | None = None) -> xr.DataTree:
    """The latest atlas in a store, or the named version, lazily.

    `store` is a folder, `s3://` or `https://`. Only its `atlas/` part has to be readable.
    """
    return read_atlas(store, version, lazy=True)


def read_atlas(store: PathOrUrl, version: str | None, lazy: bool) -> xr.DataTree:
    """Values are read on use either way. Without `lazy`, Dask has no part, which opens faster."""
    root = Store.at(store)
    with reaching(root.location, StoreError):
        version = version or latest_version(root)
        if version is None:
            raise StoreError(
                f"{root} has no atlas/latest.json. Give the `store` of a site.toml that has run."
            )
        try:
            axes = root.read_json(f"{version_folder(version)}/{AXES}", or_remake=True) or {}
            chunks = {key: base64.b64decode(text) for key, text in axes.items()}
            atlas = open_tree(root.url(zarr_path(version)), lazy, chunks)
        except FileNotFoundError:
            raise StoreError(
                f'{root} has no version "{version}". Versions are the folders under atlas/.'
            ) from None
    check_format(atlas.attrs["format_version"], f"The atlas in {root}")
    atlas.encoding["store"] = root.location
    return atlas


def as_atlas(atlas: AtlasOrStore) -> xr.DataTree:
    return atlas if isinstance(atlas, xr.DataTree) else read_atlas(atlas, None, lazy=False)
