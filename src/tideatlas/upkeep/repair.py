"""Mending a store from what remains. Hold the store's lock. No data is removed."""

from collections.abc import Collection
from dataclasses import replace

from tideatlas.atlas.metadata.stac import write_catalogue
from tideatlas.store.filesystems import list_folders
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import Manifest, write_manifest
from tideatlas.store.root import FORMAT_MARKER, FORMAT_VERSION, Store, check_format
from tideatlas.store.segments import MARKER, STAGES
from tideatlas.store.versions import version_manifest
from tideatlas.upkeep.verify import (
    Findings,
    damage_to_readers,
    deployment_manifests,
    missing_parts,
    version_damage,
)


def repair(store: Store, findings: Findings) -> str | None:
    """Write lost documents again, and disown what is damaged, so that the next run remakes it.

    If readers of the latest version would meet damage, they are given the newest whole one that
    was published, whose name is returned.
    """
    ledger = Ledger(store)
    if FORMAT_MARKER in findings.documents:
        manifests = filter(None, (version_manifest(store, e.version) for e in ledger.entries))
        formats = [each.get("format_version", FORMAT_VERSION) for each in manifests]
        version = check_format(max([store.format_written, *formats]), str(store))
        store.write_json(FORMAT_MARKER, {"format_version": version})
    for name in findings.deployments:
        write_manifest(store, name, Manifest({}, [], damaged=True))
    if findings.segments:
        # The first release read segments unchecked, so its work from one may hold the damage.
        first = min(STAGES.index(folder.split("/")[0]) for folder in findings.segments)
        downstream = STAGES[min(first + 1, len(STAGES) - 1) :]
        disown(store, [f"{s}/{key}" for s in downstream for key in list_folders(store.url(s))])
        disown(store, findings.segments)
    suspect = [ledger.latest, ledger.entries[-1].version] if ledger.entries else []
    for name in {*findings.versions, *map(str, suspect if findings.segments else [])}:
        ledger.change(name, damaged=True)
    ledger.restore()
    stand_in = _fall_back(store, ledger) if ledger.latest in findings.versions else None
    if ledger.entries:
        write_catalogue(store, ledger)
    return stand_in


def disown(store: Store, folders: Collection[str]) -> None:
    """Have these segments made again by the next run that needs them."""
    for name, manifest in deployment_manifests(store).items():
        if manifest and any(f"archive/{each.key}" in folders for each in manifest.segments):
            write_manifest(store, name, replace(manifest, damaged=True))
    store.remove([f"{folder}/{MARKER}" for folder in folders])


def checked_ledger(store: Store) -> tuple[Ledger, list[str]]:
    """With its latest version marked if parts of that are gone; and a sentence on each fault.

    Nothing is written until it is restored.
    """
    ledger = Ledger(store)
    faults = [f"{path} is missing or damaged." for path in ledger.lost]
    if ledger.latest and (damage := missing_parts(store, ledger.latest)):
        ledger.change(ledger.latest, damaged=True)
        faults.append(f"The latest version, {ledger.latest}, is damaged: {damage}.")
    return ledger, faults


def _fall_back(store: Store, ledger: Ledger) -> str | None:
    """Unlike a rollback, it bars nothing: the next run is to make the damaged version again."""
    if not damage_to_readers(store, str(ledger.latest)):
        return None
    pinned = any(each.pinned for each in ledger.entries)
    for entry in reversed(ledger.published):
        if not entry.damaged and not version_damage(store, entry.version):
            ledger.accept(entry.version, pinned)
            ledger.save()
            ledger.point_at(entry.version)
            return entry.version
    return None
