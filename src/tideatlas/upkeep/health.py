"""How a site is doing: its last failure, its store's state, and sources that have gone quiet."""

import os
import uuid
from datetime import UTC, datetime, timedelta

from tideatlas.errors import StoreError, TideatlasError
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import redacted
from tideatlas.store.filesystems import reaching
from tideatlas.store.manifests import last_good_time, read_manifest
from tideatlas.store.root import Store, now

_FAILURE = "failure.json"


def note_failure(store: Store, error: Exception) -> None:
    cause = str(error) if isinstance(error, TideatlasError) else repr(error)
    store.write_json(_FAILURE, {"at": now(), "cause": redacted(cause)})


def last_failure(store: Store) -> dict[str, str] | None:
    """`at` and `cause`, if no run has finished since."""
    return store.read_json(_FAILURE, or_remake=True)


def clear_failure(store: Store) -> None:
    if last_failure(store):
        store.remove([_FAILURE])


def why_unwritable(store: Store) -> str | None:
    """By writing a small file and removing it. None if that works, or if there is no store yet."""
    if not store.check_format():
        return None
    try:
        with reaching(store.location, StoreError):
            store.write_json(probe := f"probe-{uuid.uuid4().hex}.tmp", "tideatlas status")
            store.remove([probe])
    except StoreError as error:
        return str(error)
    # As after one run with sudo.
    for path in sorted(store.folder.iterdir()) if store.folder else ():
        if (path.is_dir() or path.suffix == ".lock") and not os.access(path, os.W_OK):
            return f"This user may not change {path}. Check its owner and its permissions."
    return None


def quiet_deployments(site_file: SiteFile) -> dict[str, str]:
    """A sentence on each, which stays the same for as long as its silence lasts."""
    quiet = {}
    for name, deployment in site_file.site.deployments.items():
        days = deployment.quiet_after_days
        if days is None or (manifest := read_manifest(site_file.store, name)) is None:
            continue
        last = last_good_time(manifest.segments)
        if last is None:
            quiet[name] = f"{name} has no good record. Check the instrument and its files."
        elif (datetime.now(UTC) - datetime.fromisoformat(last)) / timedelta(days=1) > days:
            quiet[name] = f"{name} has no good record since {last}. Check it and its uploads."
    return quiet
