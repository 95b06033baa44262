"""Keeping what was rolled back from being published again, even by a later release."""

import json
from typing import Any

from tideatlas.store.ledger import Entry, Ledger
from tideatlas.store.versions import version_manifest
from tideatlas.tasks.publish import provenance
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run


def barred_version(run: Run, ledger: Ledger, archives: list[Archive], content: str) -> Entry | None:
    """The version that was rolled back, if this run's files and settings are those that gave it."""
    for entry in (each for each in ledger.entries if each.barred):
        if entry.content == content:
            return entry
        # An upgrade gives the same inputs another content key.
        manifest = version_manifest(run.store, entry.version)
        if manifest and _has_same_inputs(manifest, run, archives):
            return entry
    return None


def reason(barred: Entry) -> str:
    return f"The files and settings still give {barred.version}, which was rolled back."


def _has_same_inputs(manifest: dict[str, Any], run: Run, archives: list[Archive]) -> bool:
    """A setting that the manifest's release did not have must still be at its default."""

    def inputs(with_defaults: bool) -> Any:
        deployments = {a.name: provenance.inputs_of(run.site, a, with_defaults) for a in archives}
        settings = provenance.site_settings(run.site, with_defaults)
        return json.loads(json.dumps({"settings": settings, "deployments": deployments}))

    then = {
        "settings": manifest.get("settings"),
        "deployments": {
            name: {key: own.get(key, {}) for key in ("settings", "sources", "track_sources")}
            for name, own in manifest["deployments"].items()
        },
    }
    return provenance.is_within(then, inputs(True)) and provenance.is_within(inputs(False), then)
