"""Checking what a store holds against the checksums that it was written with."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from tideatlas.errors import DamagedSegmentError, StoreError
from tideatlas.store.checksums import stored_checksums
from tideatlas.store.filesystems import list_folders, list_objects
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import Manifest, ingested_deployments, read_manifest
from tideatlas.store.root import FORMAT_MARKER, Store
from tideatlas.store.segments import STAGES, Segment, read_marker
from tideatlas.store.versions import ZARR, checksums_path, version_folder, version_manifest

LOST = "it is missing or damaged"
_NO_MANIFEST = "its manifest is missing or damaged"


@dataclass
class Findings:
    """What is wrong, by document, version, segment's folder and deployment.

    `unchecked` have no checksums. `retired` are old versions that an earlier repair found damaged,
    and that cannot be remade.
    """

    checked_versions: int = 0
    checked_segments: int = 0
    unchecked: int = 0
    versions: dict[str, str] = field(default_factory=dict)
    segments: dict[str, str] = field(default_factory=dict)
    deployments: dict[str, str] = field(default_factory=dict)
    retired: dict[str, str] = field(default_factory=dict)
    documents: dict[str, str] = field(default_factory=dict)

    @property
    def damage(self) -> dict[str, str]:
        """All that a repair would mend."""
        return self.documents | self.versions | self.segments | self.deployments


def verify(store: Store, version: str | None = None) -> Findings:
    """One version; or every version and stored segment. The store's documents, either way."""
    findings, ledger = Findings(), Ledger(store)
    lost = ledger.lost if names_its_format(store) else [FORMAT_MARKER, *ledger.lost]
    findings.documents = dict.fromkeys(lost, LOST)
    names = [each.version for each in ledger.entries]
    if version:
        names = [ledger.latest if version == "latest" and ledger.latest else version]
        names = names if names == [ledger.latest] else [ledger.named(version).version]
    elif ledger.latest and ledger.latest not in names:
        names.append(ledger.latest)
    for name in names:
        findings.checked_versions += 1
        damage = version_damage(store, name)
        sums = store.read_json(checksums_path(name), or_remake=True)
        findings.unchecked += sums is None and not damage
        if damage:
            entry = ledger.find(name)
            known = entry and entry.damaged and name != ledger.latest and not version
            (findings.retired if known else findings.versions)[name] = damage
    if version:
        return findings
    manifests = deployment_manifests(store)
    findings.deployments = {
        n: "its list of segments is damaged" for n in manifests if not manifests[n]
    }
    for folder, segment in _segments(store, filter(None, manifests.values())):
        findings.checked_segments += 1
        findings.unchecked += segment is not None and segment.checksum is None
        if damage := segment.damage(store) if segment else "its marker is damaged":
            findings.segments[folder] = damage
    return findings


def names_its_format(store: Store) -> bool:
    marker = store.read_json(FORMAT_MARKER, or_remake=True)
    return isinstance(marker, dict) and isinstance(marker.get("format_version"), int)


def version_damage(store: Store, version: str) -> str | None:
    """What is wrong with a version, if anything. All of it is read."""
    if (manifest := version_manifest(store, version)) is None:
        return _NO_MANIFEST
    if "code" in manifest:  # that and the checksums came into versions together
        return damage_to_readers(store, version)
    listed = list_objects(store.url(version_folder(version)))
    return None if f"{ZARR}/zarr.json" in listed else "its Zarr is missing"


def damage_to_readers(store: Store, version: str) -> str | None:
    """As `version_damage`, but for the manifest, which a reader can do without."""
    if not (written := _written(store, version)):
        return "its checksums are missing or damaged"
    found = stored_checksums(store.url(version_folder(version)))
    # A file that nothing reads does no harm, but a stray chunk would be read.
    paths = [*written, *(path for path in found if "/c/" in path and path not in written)]
    wrong = sorted(path for path in paths if found.get(path) != written.get(path))
    return _in_words(wrong, "altered" if wrong and wrong[0] in found else "missing")


def missing_parts(store: Store, version: str) -> str | None:
    """As `version_damage`, from a listing. It is quick, and blind to a changed byte."""
    written = _written(store, version)
    if not written or version_manifest(store, version) is None:
        return version_damage(store, version)
    listed = list_objects(store.url(version_folder(version)))
    return _in_words(sorted(p for p in written if not listed.get(p, {}).get("size")), "missing")


def deployment_manifests(store: Store) -> dict[str, Manifest | None]:
    """Of each one that was ever ingested; None where it is damaged."""
    found: dict[str, Manifest | None] = dict.fromkeys(ingested_deployments(store))
    for name in found:
        with contextlib.suppress(StoreError):
            found[name] = read_manifest(store, name)
    return found


def _written(store: Store, version: str) -> dict[str, str]:
    written = store.read_json(checksums_path(version), or_remake=True)
    return written if isinstance(written, dict) else {}


def _in_words(paths: list[str], state: str) -> str | None:
    others = f", and so are {len(paths) - 1:,} more files" if len(paths) > 1 else ""
    return f"{paths[0]} is {state}{others}" if paths else None


def _segments(
    store: Store, manifests: Iterable[Manifest]
) -> Iterator[tuple[str, Segment[object] | None]]:
    """Those that a run could reuse, and those of the archive, whose attempt may be an older one.

    One whose marker is damaged is None.
    """
    seen = set()
    for stage in STAGES:
        for key in list_folders(store.url(stage)):
            try:
                segment = read_marker(store, stage, key)
            except DamagedSegmentError:
                yield f"{stage}/{key}", None
                continue
            if segment and segment.data:
                seen.add(segment.data)
                yield f"{stage}/{key}", segment
    for manifest in manifests:
        for segment in manifest.segments:
            if segment.data and segment.data not in seen:
                yield f"archive/{segment.key}", segment
