"""Where atlas versions lie, and the pointer to the latest one."""

import re
import uuid
from datetime import UTC, datetime
from typing import Any

from tideatlas.errors import StoreError
from tideatlas.store.root import Store

_POINTER = "atlas/latest.json"
# In a version's folder. The second holds the chunks of every index, so that one request opens all.
ZARR, AXES = "atlas.zarr", "axes.json"
# Only folders named like this are ever taken for versions, and so removed.
VERSION_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")
_IN_EVERY_MANIFEST = {"version", "date_created", "content", "deployments"}


def new_version() -> str:
    """A name that sorts by time and that no other run can take."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:6]}"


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
    pointer = store.read_json(_POINTER)
    return None if pointer is None else str(pointer["version"])


def swap_latest(store: Store, expected: str | None, version: str) -> bool:
    """Point at `version` only if the pointer still names `expected`. Returns whether it does."""
    current = store.read_json(_POINTER)
    if (named := current and current["version"]) != expected:
        return bool(named == version)
    return store.swap_json(_POINTER, current, {"version": version, "zarr": f"{version}/{ZARR}"})
