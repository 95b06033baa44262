"""Opening one deployment's archive."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from tideatlas.archive.levels import choose_levels
from tideatlas.archive.records import join_records
from tideatlas.archive.registry import ARCHIVE_VARIABLES, MESH_VARIABLES
from tideatlas.archive.summary import summarise_ingest
from tideatlas.errors import StoreError, TideatlasError, suggest
from tideatlas.schema.reports import ArchiveReport
from tideatlas.store.filesystems import PathOrUrl, reaching
from tideatlas.store.manifests import corrections, ingested_deployments, read_manifest
from tideatlas.store.root import Store


def open_archive(store: PathOrUrl, deployment: str) -> xr.Dataset:
    """Open one deployment's true velocities and quality flags in a store, lazily.

    Parameters
    ----------
    store : str or path
        The `store` of a site.toml: a folder or an fsspec URL.
    deployment : str
        Its name in site.toml.

    Returns
    -------
    xarray.Dataset
        As from `load`: `u`, `v` and `w` in m/s over `time` (UTC, in order) and `bin`. A gauge has
        `water_level` in metres, and a model has `u` and `v` over `time`, `layer` and `cell`.
        Rejected values are kept: select with `qc_flag == 1`. The attributes list the `corrections`
        made, and each threshold as `qc_…`.

    Raises
    ------
    StoreError
        If the store cannot be reached, or has no records of that deployment.

    Examples
    --------
    >>> import tideatlas
    >>> records = tideatlas.open_archive("demo/store", "pug1624")
    >>> records["u"].where(records["qc_flag"] == 1).dims
    ('time', 'bin')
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
    reports = [segment.report for segment in manifest.segments]
    return whole_archive(pieces, deployment, manifest.settings, reports)


def whole_archive(
    parts: list[xr.Dataset],
    name: str,
    settings: Mapping[str, Any],
    reports: Sequence[ArchiveReport],
) -> xr.Dataset:
    """The parts of one deployment's archive, joined, with attributes that say how it was made."""
    records = join_records(parts)
    records = records.set_coords(["offset"] if "offset" in records else [])
    for own, meaning in _meanings(records).items():  # an older store has other words
        records.variables[own].attrs = records.variables[own].attrs | {"long_name": meaning}
    thresholds = {f"qc_{key}": v for key, v in settings.get("qc", {}).items() if v is not None}
    position = {key: settings[key] for key in ("lat", "lon") if key in settings}
    return records.assign_attrs(
        thresholds | position | _heights(name, reports, records.sizes.get("bin", 0)),
        deployment=name,
        corrections=corrections(reports),
        warnings=list(summarise_ingest(name, reports, {}).warnings),
    )


def _meanings(records: xr.Dataset) -> dict[str, str]:
    table = ARCHIVE_VARIABLES | (MESH_VARIABLES if "cell" in records.dims else {})
    return {name: each.description for name, each in table.items() if name in records.variables}


def _heights(name: str, reports: Sequence[ArchiveReport], bins: int) -> dict[str, Any]:
    """A mooring's `heights`, which only its separate streams show. Its bins may be at several."""
    if not (layouts := [layout for report in reports for layout in report.get("layouts", [])]):
        return {}
    try:
        levels, reference = choose_levels(name, layouts)
    except TideatlasError as error:  # the records can still be looked at
        return {"mixed_heights": 1, "no_heights": str(error)}
    measured = {tuple(layout["heights"]) for layout in layouts if layout["good"]}
    longest = max(measured, key=len, default=())
    # Profiles that differ only in how far they reach keep each bin at one height.
    steady = all(own in (longest[: len(own)], longest[-len(own) :]) for own in measured)
    mixed = {} if steady and levels.size <= bins else {"mixed_heights": 1}
    return {"heights": list(levels.centres), "vertical_reference": reference} | mixed
