"""How a site is doing: its last failure, and sources that have gone quiet."""

from datetime import UTC, datetime, timedelta

from tideatlas.errors import TideatlasError
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import redacted
from tideatlas.store.manifests import last_good_time, read_manifest
from tideatlas.store.root import Store, now

_FAILURE = "failure.json"


def note_failure(store: Store, error: Exception) -> None:
    cause = str(error) if isinstance(error, TideatlasError) else repr(error)
    if store.check_format():
        store.write_json(_FAILURE, {"at": now(), "cause": redacted(cause)})


def last_failure(store: Store) -> dict[str, str] | None:
    """`at` and `cause`, if no run has finished since."""
    return store.read_json(_FAILURE, or_remake=True)


def clear_failure(store: Store) -> None:
    if last_failure(store):
        store.remove([_FAILURE])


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
