"""Opening a published atlas."""

import base64
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from tideatlas.atlas import accessor  # noqa: F401  (registers atlas.tideatlas)
from tideatlas.atlas.single import atlas_of_one, is_one_source
from tideatlas.errors import InputError, StoreError
from tideatlas.store.credentials import ANONYMOUS, active_keys, using
from tideatlas.store.filesystems import PathOrUrl, keys_to_read, reaching
from tideatlas.store.root import AtlasFolder, Store, check_format
from tideatlas.store.versions import AXES, latest_version, version_folder, zarr_path
from tideatlas.store.zarr_io import open_tree

AtlasOrStore = xr.DataTree | PathOrUrl
_PAGE = re.compile(
    r"(?P<folder>https?://[^#?]*?)(?:/(?P<version>\d{8}T\w+-\w+))?/?"
    r"(?P<page>(?<=/)(?:index\.html|latest\.json))?(?:#.*)?"
)


def open_atlas(
    store: PathOrUrl, version: str | None = None, *, anonymous: bool = False
) -> xr.DataTree:
    """Open the latest atlas in a store, or a named version, lazily.

    Parameters
    ----------
    store : str or path
        A folder, `s3://` or `https://`. Only its `atlas/` part has to be readable. The address
        of its web page will do.
    version : str, optional
        A name from `versions`. Default: the latest.
    anonymous : bool
        Whether to read S3 without keys even if there are some.

    Returns
    -------
    xarray.DataTree
        A group for each source, such as `grids/NAME` or `stations/NAME`, in SI units. The tree's
        `tideatlas` has `versions`, `select`, `predict`, `rank`, `plot` and `export`.

    Raises
    ------
    StoreError
        If the store cannot be reached, lacks that version, or is of a later format.

    Examples
    --------
    >>> import tideatlas
    >>> atlas = tideatlas.open_atlas("demo/store")
    >>> atlas["grids/inlet/tides/semi_major"].dims
    ('constituent', 'z', 'y', 'x')
    """
    with using(ANONYMOUS if anonymous else active_keys.get()):
        return read_atlas(store, version, lazy=True)


def read_atlas(store: PathOrUrl, version: str | None, lazy: bool) -> xr.DataTree:
    """Values are read on use either way. Without `lazy`, Dask has no part, which opens faster."""
    root, version = store_and_version(store, version)
    with using(keys_to_read(root.location)):
        return _read(root, version, lazy)


def store_and_version(store: PathOrUrl, version: str | None = None) -> tuple[Store, str | None]:
    """The address that a reader has is often that of the page, or of its folder."""
    found = _PAGE.fullmatch(os.fspath(store))
    if not found or not (found["page"] or found["version"] or found["folder"].endswith("/atlas")):
        return Store.at(store), version
    folder, version = found["folder"], version or found["version"]
    if folder.endswith("/atlas") and folder.count("/") > 2:
        return Store.at(folder.removesuffix("/atlas")), version
    return AtlasFolder.at(folder), version


def _read(root: Store, version: str | None, lazy: bool) -> xr.DataTree:
    with reaching(root.location, StoreError):
        version = version or latest_version(root)
        if version is None:
            raise StoreError(
                f"No atlas is published at {root}: there is no atlas/latest.json. If the site has "
                "not run yet, use `tideatlas run`. Otherwise give the site's store, or the address "
                "of its web page, ending in index.html."
            )
        try:
            axes = root.read_json(f"{version_folder(version)}/{AXES}", or_remake=True) or {}
            chunks = {key: base64.b64decode(text) for key, text in axes.items()}
            atlas = open_tree(root.url(zarr_path(version)), lazy, bool(axes), chunks)
        except FileNotFoundError:
            raise StoreError(
                f'{root} has no version "{version}". `tideatlas versions` lists those it has.'
            ) from None
    check_format(atlas.attrs["format_version"], f"The atlas in {root}")
    atlas.encoding |= {"store": root.address, "anonymous": active_keys.get() is ANONYMOUS}
    return atlas


def as_atlas(atlas: AtlasOrStore) -> xr.DataTree:
    """An open atlas, from a store, an atlas that is open already, or what `analyse` returned."""
    if isinstance(atlas, xr.DataTree):
        return atlas_of_one(atlas) if is_one_source(atlas) else atlas
    if isinstance(atlas, xr.Dataset | xr.DataArray):
        raise InputError(
            "That is not a whole atlas. Give a store, or what `open_atlas` or `analyse` returned. "
            "`tideatlas.reconstruct` predicts from what `harmonic_analysis` returned."
        )
    return read_atlas(atlas, None, lazy=False)


@contextmanager
def store_of(atlas: AtlasOrStore) -> Iterator[Store]:
    """The store of an atlas, to read more from with the keys that the atlas was opened with."""
    about = atlas.encoding if isinstance(atlas, xr.DataTree) else {"store": atlas}
    if "store" not in about:
        raise StoreError("This atlas did not come from `open_atlas`. Give its store in its place.")
    store, _ = store_and_version(about["store"])
    keys = ANONYMOUS if about.get("anonymous") else keys_to_read(store.location)
    with using(keys), reaching(store.location, StoreError):
        yield store
