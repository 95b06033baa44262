"""The atlas that a command's argument names."""

import xarray as xr

from tideatlas.atlas.open import read_atlas
from tideatlas.site.load import load_site


def store_named(store_or_site: str) -> str:
    is_site = store_or_site.lower().endswith(".toml")
    return load_site(store_or_site).store.location if is_site else store_or_site


def open_named(store_or_site: str, version: str | None) -> xr.DataTree:
    return read_atlas(store_named(store_or_site), version, lazy=False)
