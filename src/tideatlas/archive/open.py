"""Opening one deployment's archive."""

import xarray as xr

from tideatlas.archive.records import join_records
from tideatlas.errors import StoreError, suggest
from tideatlas.store.filesystems import PathOrUrl, reaching
from tideatlas.store.manifests import corrections, ingested_deployments, read_manifest
from tideatlas.store.root import Store


def open_archive(store: PathOrUrl, deployment: str) -> xr.Dataset:
    """A deployment's true water velocities `u`, `v` and `w` over (time, bin), lazily.

    Rejected values are kept: select with `qc_flag == 1`. Times are UTC and in order. The
    attributes list the `corrections` made, and each threshold as `qc_…`. A gauge has `water_level`.
    A model has `u` and `v` over (time, layer, cell).
    """
    root = Store.at(store)
    with reaching(root.location, StoreError):
        if root.check_format() is None:
            raise StoreError(f"{root} is not a tideatlas store. Give the `store` of a site.toml.")
        manifest = read_manifest(root, deployment)
    if manifest is None:
        hint = suggest(deployment, ingested_deployments(root))
        raise StoreError(f'{root} has no deployment "{deployment}". {hint}')
    pieces = [segment.dataset(root, lazy=True) for segment in manifest.segments if segment.data]
    if not pieces:
        raise StoreError(f'Every file of "{deployment}" was set aside. `tideatlas run` says why.')
    records = join_records(pieces)
    thresholds = {
        f"qc_{key}": value
        for key, value in manifest.settings.get("qc", {}).items()
        if value is not None
    }
    records = records.set_coords(["offset"] if "offset" in records else [])
    return records.assign_attrs(
        thresholds, deployment=deployment, corrections=corrections(manifest.segments)
    )
