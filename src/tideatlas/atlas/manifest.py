"""What an atlas was made from, and what lies beside its Zarr. Either may be out of reach."""

from typing import Any

import xarray as xr

from tideatlas.atlas.open import store_of
from tideatlas.atlas.single import MANIFEST
from tideatlas.errors import StoreError
from tideatlas.store.versions import SHORELINE, version_folder


def manifest_of(atlas: xr.DataTree, *keys: str) -> Any:
    """A part of the version's manifest.json; an empty one if it cannot be had.

    The tree that `analyse` returns brings the `settings` and `deployments` of one.
    """
    if MANIFEST not in atlas.encoding:
        atlas.encoding[MANIFEST] = beside_the_zarr(atlas, "manifest.json")
    found = atlas.encoding[MANIFEST]
    for key in keys:
        found = (found or {}).get(key)
    return found or {}


def shoreline_of(atlas: xr.DataTree) -> list[list[list[float]]]:
    """Lines of longitude and latitude; none if the version has no shoreline."""
    if SHORELINE not in atlas.encoding:
        atlas.encoding[SHORELINE] = beside_the_zarr(atlas, SHORELINE) or {"coordinates": []}
    return atlas.encoding[SHORELINE]["coordinates"]


def beside_the_zarr(atlas: xr.DataTree, name: str) -> Any:
    """A JSON document in the version's folder, or None."""
    try:
        with store_of(atlas) as store:
            return store.read_json(f"{version_folder(atlas.attrs['version'])}/{name}")
    except StoreError:
        return None
