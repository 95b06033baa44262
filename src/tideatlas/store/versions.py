"""Where atlas versions lie, and the pointer to the latest one."""

import re
import uuid
from datetime import UTC, datetime
from typing import Any

from tideatlas.errors import StoreError
from tideatlas.store.root import Store

POINTER = "atlas/latest.json"
# In a version's folder. The second holds the chunks of every index, so that one request opens all.
ZARR, AXES = "atlas.zarr", "axes.json"
SHORELINE = "shoreline.json"  # a GeoJSON MultiLineString, if the site has one
# Only folders named like this are ever taken for versions, and so removed.
VERSION_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")
_IN_EVERY_MANIFEST = {"version", "date_created", "content", "deployments"}


def new_version() -> str:
    """A name that sorts by time and that no other run can take."""
    now = datetime.now(UTC)
    return f"{now:%Y%m%dT%H%M%SZ}-{now.microsecond * 256 // 10**6:02x}{uuid.uuid4().hex[:4]}"


def version_folder(version: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", version):
        raise StoreError(f'"{version}" is not the name of a version. See `tideatlas versions`.')
    return f"atlas/{version}"


def zarr_path(version: str) -> str:
    return f"{version_folder(version)}/{ZARR}"


def manifest_path(version: str) -> str:
    return f"{version_folder(version)}/manifest.json"


def checksums_path(version: str) -> str:
    return f"{version_folder(version)}/checksums.json"


def version_manifest(store: Store, version: str) -> dict[str, Any] | None:
    """None if it is missing or damaged: either way, the version is not whole."""
    manifest = store.read_json(manifest_path(version), or_remake=True)
    return manifest if isinstance(manifest, dict) and {*manifest} >= _IN_EVERY_MANIFEST else None


def latest_version(store: Store) -> str | None:
    """As readers find it. None if there is no pointer."""
    if (pointer := store.read_json(POINTER)) is not None and not _named_by(pointer):
        raise store.damaged(POINTER, "it names no version")
    return _named_by(pointer)


def pointed_version(store: Store) -> str | None:
    """As `latest_version`, but None too if the pointer is damaged."""
    return _named_by(store.read_json(POINTER, or_remake=True))


def swap_latest(store: Store, expected: str | None, version: str) -> bool:
    """Point at `version` only if the pointer still names `expected`. Returns whether it does."""
    current = store.read_json(POINTER, or_remake=True)
    if (named := _named_by(current)) != expected:
        return named == version
    return store.swap_json(POINTER, current, {"version": version, "zarr": f"{version}/{ZARR}"})


def _named_by(pointer: Any) -> str | None:
    version = pointer.get("version") if isinstance(pointer, dict) else None
    return version if isinstance(version, str) else None
