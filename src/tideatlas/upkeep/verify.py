"""Checking what a store holds against the checksums that it was written with."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from tideatlas.errors import StoreError
from tideatlas.store.checksums import combined, stored_checksums
from tideatlas.store.filesystems import list_folders, list_objects
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import Manifest, ingested_deployments, read_manifest, write_manifest
from tideatlas.store.root import Store
from tideatlas.store.segments import MARKER, STAGES, Segment, find_segment
from tideatlas.store.versions import ZARR, checksums_path, version_folder, version_manifest


@dataclass
class Findings:
    """What is wrong, by version, segment's folder and deployment. `unchecked` have no checksums.

    `retired` are old versions that an earlier repair found damaged, and that cannot be remade.
    """

    checked_versions: int = 0
    checked_segments: int = 0
    unchecked: int = 0
    versions: dict[str, str] = field(default_factory=dict)
    segments: dict[str, str] = field(default_factory=dict)
    deployments: dict[str, str] = field(default_factory=dict)
    retired: dict[str, str] = field(default_factory=dict)


def verify(store: Store, version: str | None = None) -> Findings:
    """One version; or every version and stored segment."""
    findings, ledger = Findings(), Ledger(store)
    names = [each.version for each in ledger.entries]
    if version:
        names = [ledger.latest if version == "latest" and ledger.latest else version]
        names = names if names == [ledger.latest] else [ledger.named(version).version]
    elif ledger.latest and ledger.latest not in names:
        names.append(ledger.latest)
    for name in names:
        findings.checked_versions += 1
        findings.unchecked += store.read_json(checksums_path(name), or_remake=True) is None
        if damage := version_damage(store, name):
            entry = ledger.find(name)
            known = entry and entry.damaged and name != ledger.latest and not version
            (findings.retired if known else findings.versions)[name] = damage
    if version:
        return findings
    manifests = _manifests(store)
    findings.deployments = {
        n: "its list of segments is damaged" for n in manifests if not manifests[n]
    }
    for folder, segment in _segments(store, filter(None, manifests.values())):
        findings.checked_segments += 1
        findings.unchecked += segment.checksum is None
        found = stored_checksums(store.url(str(segment.data)))
        if not found or segment.checksum not in (None, combined(found)):
            findings.segments[folder] = "it is not as it was written" if found else "it is missing"
    return findings


def version_damage(store: Store, version: str) -> str | None:
    manifest = version_manifest(store, version)
    if manifest is None:
        return "its manifest is missing or damaged"
    url = store.url(version_folder(version))
    written = store.read_json(checksums_path(version), or_remake=True)
    if written is None and "code" in manifest:  # the two came into manifests together
        return "its checksums are missing or damaged"
    if written is None:
        return None if f"{ZARR}/zarr.json" in list_objects(url) else "its Zarr is missing"
    found = stored_checksums(url)
    # A file that nothing reads does no harm, but a stray chunk would be read.
    paths = [*written, *(path for path in found if "/c/" in path and path not in written)]
    if wrong := sorted(path for path in paths if found.get(path) != written.get(path)):
        others = f", and so are {len(wrong) - 1:,} more files" if len(wrong) > 1 else ""
        return f"{wrong[0]} is {'altered' if wrong[0] in found else 'missing'}{others}"
    return None


def repair(store: Store, findings: Findings) -> None:
    """Disown what is damaged, so that the next run makes it again. Hold the store's lock.

    Work made from a damaged segment may hold its gaps, so all that is downstream of one goes too.
    """
    for name in findings.deployments:
        write_manifest(store, name, Manifest({}, [], damaged=True))
    if findings.segments:
        first = min(STAGES.index(folder.split("/")[0]) for folder in findings.segments)
        downstream = STAGES[min(first + 1, len(STAGES) - 1) :]
        later = [f"{s}/{key}" for s in downstream for key in list_folders(store.url(s))]
        _flag_archives(store, {*findings.segments, *later})
        for folders in (later, findings.segments):
            store.remove([f"{folder}/{MARKER}" for folder in folders])
    ledger = Ledger(store)
    suspect = [ledger.latest, ledger.entries[-1].version] if ledger.entries else []
    for version in {*findings.versions, *(suspect if findings.segments else [])}:
        ledger.change(str(version), damaged=True)
    ledger.save()


def _manifests(store: Store) -> dict[str, Manifest | None]:
    found: dict[str, Manifest | None] = dict.fromkeys(ingested_deployments(store))
    for name in found:
        with contextlib.suppress(StoreError):
            found[name] = read_manifest(store, name)
    return found


def _flag_archives(store: Store, lost: set[str]) -> None:
    for name, manifest in _manifests(store).items():
        if manifest and any(f"archive/{each.key}" in lost for each in manifest.segments):
            write_manifest(store, name, replace(manifest, damaged=True))


def _segments(store: Store, manifests: Iterable[Manifest]) -> Iterator[tuple[str, Segment[object]]]:
    """Those that a run could reuse, and those of the archive, whose attempt may be an older one."""
    seen = set()
    for stage in STAGES:
        for key in list_folders(store.url(stage)):
            if (segment := find_segment(store, stage, key)) and segment.data:
                seen.add(segment.data)
                yield f"{stage}/{key}", segment
    for manifest in manifests:
        for segment in manifest.segments:
            if segment.data and segment.data not in seen:
                yield f"archive/{segment.key}", segment
