"""The store, site or atlas that a command's argument names."""

import xarray as xr

from tideatlas.atlas.open import read_atlas, store_and_version
from tideatlas.errors import StoreError
from tideatlas.site.load import SiteFile, load_site
from tideatlas.store.credentials import ANONYMOUS, active_keys
from tideatlas.store.filesystems import keys_to_read, reaching
from tideatlas.store.root import Store
from tideatlas.store.versions import latest_version


def site_named(store_or_site: str) -> SiteFile | None:
    """None for a store. The keys of a site's block hold for the rest of the command."""
    if not store_or_site.lower().endswith(".toml"):
        return None
    site_file = load_site(store_or_site)
    if site_file.site.credentials:
        from tideatlas.cli.prefect_server import prepare_prefect
        from tideatlas.tasks.check.preflight import open_site

        prepare_prefect()
        site_file = open_site(store_or_site)
        active_keys.set(site_file.keys)
    return site_file


def store_named(store_or_site: str) -> str:
    site_file = site_named(store_or_site)
    return site_file.store.location if site_file else store_or_site


def existing_store(location: str, listed: bool = False) -> Store:
    """Its public part will do, on a web server or S3, unless the command needs it `listed`.

    If that is read without keys, so is all else for the rest of the command.
    """
    store, _ = store_and_version(location)
    if store.is_on_web and listed:
        raise StoreError(f"{store} is only the public part of a store. Give its site.toml.")
    if not listed:
        active_keys.set(keys_to_read(store.location))
    only_public = store.is_on_web or active_keys.get() is ANONYMOUS
    with reaching(store.location, StoreError):
        if not (latest_version(store) if only_public else store.check_format()):
            raise StoreError(
                f"{store} is not a tideatlas store. If the site has not run yet, use `tideatlas "
                "run`. Otherwise give the site's site.toml, or the folder or URL of its store."
            )
    return store


def open_named(store_or_site: str, version: str | None) -> xr.DataTree:
    return read_atlas(store_named(store_or_site), version, lazy=False)
