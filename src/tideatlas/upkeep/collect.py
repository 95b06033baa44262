"""Finding and removing what a store no longer needs. Hold the store's lock for both.

Only paths of the forms that tideatlas writes are ever considered, so no other file is touched.
"""

import re
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from tideatlas.atlas.metadata.stac import write_catalogue
from tideatlas.errors import StoreError
from tideatlas.store.filesystems import file_details, list_folders, list_objects, locate
from tideatlas.store.ledger import Entry, Ledger
from tideatlas.store.lock import StoreLock
from tideatlas.store.manifests import ingested_deployments, read_manifest
from tideatlas.store.root import Store
from tideatlas.store.segments import MARKER, STAGES, find_segment
from tideatlas.store.versions import VERSION_NAME, version_folder
from tideatlas.upkeep.last_copies import LastCopies
from tideatlas.upkeep.verify import version_damage

_IN_USE = "in-use.json"
# The jobs of a killed run may go on for a while, and would mark a segment whose data had gone.
UNFINISHED_SECONDS = 3600
_IN_SEGMENT = re.compile(
    r"([0-9a-f]{24})/(done\.json|done\.json\.\w+\.tmp|[0-9a-f]{12}\.zarr(?:(?=/)|\.zip))"
)

Listing = dict[str, dict[str, Any]]


@dataclass
class Garbage:
    """`markers` make the rest count, so they go first. `size` is in bytes.

    A version is `spared` if it was due to go, but is the newest that is whole.
    """

    versions: list[str] = field(default_factory=list)
    segments: int = 0
    unfinished: int = 0
    markers: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)
    size: int = 0
    spared: str | None = None

    def add(self, folder: str, files: Listing, markers: Iterable[str] = ()) -> None:
        first = set(markers)
        for path, details in files.items():
            (self.markers if path in first else self.files).append(f"{folder}/{path}")
            self.size += details["size"]


def note_in_use(store: Store, segments: set[str], latest: bool) -> None:
    """Record the segments behind a run's atlas. Unless that is the `latest`, the others stay."""
    others = [] if latest else store.read_json(_IN_USE, or_remake=True) or []
    store.update_json(_IN_USE, sorted({*segments, *others}))


def find_garbage(
    store: Store, keep: int | None, spare_hours: float = 0, known_whole: str | None = None
) -> Garbage:
    """`keep` is a number of published versions; None keeps them all.

    Any that was the latest within `spare_hours` stays too, as it may have readers. So does one
    that is whole, which takes reading it unless it is `known_whole`.
    """
    garbage, ledger = Garbage(), Ledger(store)
    if ledger.latest and not ledger.find(ledger.latest):
        raise StoreError(
            f"The latest version of {store}, {ledger.latest}, is missing, so nothing was removed. "
            "Run `tideatlas verify --repair`, and then the site."
        )
    kept = _kept_versions(ledger, keep, spare_hours)
    if {each.version for each in ledger.entries} - kept and not known_whole:
        whole = _newest_whole(store, ledger)
        garbage.spared = None if whole in kept else whole
        kept |= {whole or ""}
    folders = filter(VERSION_NAME.fullmatch, list_folders(store.url("atlas")))
    for version in sorted({*folders, *(each.version for each in ledger.entries)} - kept):
        files = _listing(store, folder := version_folder(version))
        # Without its root, a reader fails to open it rather than finding it half empty.
        garbage.add(folder, files, ["manifest.json", "atlas.zarr/zarr.json"])
        garbage.folders.append(folder)
        if ledger.find(version):
            garbage.versions.append(version)
        elif files:
            garbage.unfinished += 1
    _add_segments(store, garbage, [each for each in ledger.entries if each.version in kept])
    return garbage


def remove_garbage(store: Store, garbage: Garbage, lock: StoreLock) -> None:
    for paths in (garbage.markers, garbage.files):
        lock.confirm()
        store.remove(paths)
        # S3 answers a bulk delete with success even where it refused each object.
        looked_for = paths if paths is garbage.markers else paths[:1]
        if any(file_details(*locate(store.url(path))) for path in looked_for):
            raise StoreError(f"{store} refused to delete. Give these keys s3:DeleteObject.")
    for folder in garbage.folders:  # on a disk, empty ones may be left in it
        store.remove_folder(folder)
    if garbage.versions:
        ledger = Ledger(store)
        ledger.entries = [each for each in ledger.entries if each.version not in garbage.versions]
        ledger.restore()
        write_catalogue(store, ledger)


def _needed_segments(store: Store) -> tuple[set[str] | None, set[str]]:
    """The folders of the segments in use, or None if that is unknown; and the archive's Zarrs."""
    noted = store.read_json(_IN_USE, or_remake=True)
    folders, zarrs = set(noted or ()), set()
    for name in ingested_deployments(store):
        if manifest := read_manifest(store, name):
            folders |= {f"archive/{each.key}" for each in manifest.segments}
            folders |= {f"tracks/{key}" for key in manifest.tracks}
            zarrs |= {each.data for each in manifest.segments if each.data}
    return (None if noted is None else folders), zarrs


def _kept_versions(ledger: Ledger, keep: int | None, spare_hours: float) -> set[str]:
    """Of those that were never published, only the newest can still be wanted."""
    entries = ledger.entries
    published = [n for n, each in enumerate(entries) if each.state == "published"]
    since = datetime.now(UTC) - timedelta(hours=spare_hours)
    recent = sum(datetime.fromisoformat(entries[n].created) > since for n in published)
    count = keep and max(keep, recent + 1)
    first = published[-count:][0] if count and published else 0
    served = (each for each in entries[first:] if each.state in ("published", "withdrawn"))
    return {each.version for each in (*served, *entries[-1:])} | {ledger.latest or ""}


def _newest_whole(store: Store, ledger: Ledger) -> str | None:
    """The latest if it is; else one that was published, or failing that, withdrawn."""
    withdrawn = [each for each in ledger.entries if each.state == "withdrawn"]
    names = [ledger.latest, *(each.version for each in reversed(withdrawn + ledger.published))]
    return next((n for n in dict.fromkeys(names) if n and not version_damage(store, n)), None)


def _add_segments(store: Store, garbage: Garbage, kept: list[Entry]) -> None:
    (needed, archived), last_copies = _needed_segments(store), LastCopies(store, kept)
    listed_at = _written(file_details(*locate(store.url(_IN_USE))) or {})
    for stage, key, parts in _segments(store):
        folder = f"{stage}/{key}"
        segment = find_segment(store, stage, key) if MARKER in parts else None
        # What is newer than the list is the work of a run that did not finish.
        wanted = segment is not None and (
            needed is None
            or folder in needed
            or _written(*parts[MARKER].values()) >= listed_at
            or (stage in ("archive", "tracks") and last_copies.include(segment))
        )
        garbage.segments += segment is not None and not wanted
        for part, files in parts.items():
            own = part == MARKER or (segment is not None and f"{folder}/{part}" == segment.data)
            if f"{folder}/{part}" in archived or (own and wanted):
                continue
            if own or time.time() - max(map(_written, files.values())) > UNFINISHED_SECONDS:
                garbage.add(stage, files, [f"{key}/{MARKER}"])
                garbage.unfinished += not own


def _segments(store: Store) -> Iterator[tuple[str, str, dict[str, Listing]]]:
    """Each one's stage and key, and the files of its marker and of each attempt."""
    for stage in STAGES:
        found: dict[str, dict[str, Listing]] = defaultdict(lambda: defaultdict(dict))
        for path, details in _listing(store, stage).items():
            if (match := _IN_SEGMENT.fullmatch(path)) or (
                (match := _IN_SEGMENT.match(path)) and match[2].endswith(".zarr")
            ):
                found[match[1]][match[2]][path] = details
        yield from ((stage, key, parts) for key, parts in found.items())


def _listing(store: Store, folder: str) -> Listing:
    leads_out = store.folder is not None and (store.folder / folder).is_symlink()
    return {} if leads_out else list_objects(store.url(folder))


def _written(details: dict[str, Any]) -> float:
    """Seconds since 1970. Where the storage does not say, it counts as new."""
    marks = (details.get(mark) for mark in ("LastModified", "last_modified", "mtime"))
    when = next(filter(None, marks), time.time())
    return float(when.timestamp() if hasattr(when, "timestamp") else when)
