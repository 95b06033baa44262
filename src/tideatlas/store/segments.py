"""Immutable units of stored work, named by what went into them.

A segment is a folder `<stage>/<key>/`. It counts once `done.json` exists there. Each attempt
writes its Zarr under a name of its own, so a task that runs twice never shares a chunk. On remote
storage that Zarr is a zip.
"""

import contextlib
import json
import uuid
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar, get_args

import xarray as xr
from numpy.typing import NDArray

from tideatlas.errors import DamagedSegmentError
from tideatlas.schema.reports import Outcome
from tideatlas.store.checksums import (
    checksums,
    combined,
    stored_checksums,
    with_list,
    written_checksums,
)
from tideatlas.store.containers import container_at
from tideatlas.store.faults import is_full
from tideatlas.store.filesystems import list_objects, read_files
from tideatlas.store.keys import digest
from tideatlas.store.root import Store
from tideatlas.store.zarr_encoding import encode_tree
from tideatlas.store.zarr_io import open_dataset, open_tree, read_arrays, root_attributes
from tideatlas.store.zipped import SUFFIX, Zipped, zip_objects

Report = TypeVar("Report")
Report_co = TypeVar("Report_co", covariant=True)

# In order: a segment is made from those of its own stage or of earlier ones.
Stage = Literal[
    "tracks",
    "archive",
    "cells",
    "series",
    "bursts",
    "binned",
    "sums",
    "fits",
    "assessments",
    "products",
]
STAGES: tuple[Stage, ...] = get_args(Stage)
# Users may open these with any Zarr reader. We read by the root's metadata alone, so the other
# stages leave out that of each array, which would double their requests. They also keep an array's
# chunks in one folder, since a folder costs a disk as much as a file does.
_PUBLIC_STAGES = {"archive"}
# These pack poorly or are soon done with, so their size matters less than speed.
_CODECS = dict.fromkeys(("cells", "binned", "sums", "fits", "assessments", "products"), "lz4")
MARKER = "done.json"
# A marker's digest of itself lies in its report, where the first release passes over it.
_SEAL, _UNSEALED = "digest_of_marker", "to come"


@dataclass(frozen=True)
class Segment(Generic[Report_co]):
    """A stored result and its `report`. `data` is its Zarr's path; None if it had nothing to keep.

    All that is read of it is checked against its `checksum`, and damage is a
    `DamagedSegmentError`. One without is from a release that left empty chunks unwritten.
    """

    key: str
    data: str | None
    report: Report_co
    checksum: str | None = None

    def dataset(self, store: Store, lazy: bool = False) -> xr.Dataset:
        # A lazy reader would have to wait for all of a segment that has no list of checksums.
        return open_dataset(**self._opening(store, or_read_all=not lazy), lazy=lazy)

    def group(self, store: Store, name: str) -> xr.Dataset:
        """One group of its `tree`, which takes longer to open whole."""
        return open_dataset(**self._opening(store), lazy=False, group=name)

    def arrays(
        self, store: Store, names: Collection[str] = (), **parts: slice
    ) -> dict[str, NDArray[Any]]:
        return read_arrays(**self._opening(store), parts=parts, names=names)

    def tree(self, store: Store) -> xr.DataTree:
        return open_tree(**self._opening(store), lazy=False)

    def attributes(self, store: Store) -> dict[str, Any]:
        opening = self._opening(store)
        return root_attributes(opening["url"], opening["checksums"])

    def outcome(self, store: Store) -> Outcome[xr.Dataset | None, Report_co]:
        """The Dataset and the report, as their step gave them."""
        return Outcome(self.dataset(store) if self.data else None, self.report)

    def bare(self) -> "Segment[None]":
        """Without its report, to send with a job."""
        return Segment(self.key, self.data, None, self.checksum)

    def objects(self, store: Store) -> dict[str, bytes]:
        """Its Zarr's files by path, checked against what was written."""
        url = store.url(str(self.data))
        zipped = container if isinstance(container := container_at(url), Zipped) else None
        found = zipped.whole() if zipped else read_files(url, list(list_objects(url)))
        if not found or self.checksum not in (None, combined(checksums(found))):
            raise DamagedSegmentError(f"{store}/{self.data}")
        return found

    def damage(self, store: Store) -> str | None:
        """What is wrong with its Zarr, if anything. All of that is read."""
        if self.data is None:
            return None
        if not (found := stored_checksums(store.url(self.data))):
            return "it is missing"
        return None if self.checksum in (None, combined(found)) else "it is not as it was written"

    def _opening(self, store: Store, or_read_all: bool = True) -> dict[str, Any]:
        url = store.url(str(self.data))
        sums = written_checksums(url, self.checksum, or_read_all) if self.checksum else None
        return {"url": url, "complete": bool(self.checksum), "checksums": sums}


def find_segment(store: Store, stage: str, key: str) -> Segment[Any] | None:
    """None if it has no marker, or a damaged one: either way, it is to be made."""
    with contextlib.suppress(DamagedSegmentError):
        return read_marker(store, stage, key)
    return None


def read_marker(
    store: Store, stage: str, key: str, copy: bytes | None = None
) -> Segment[Any] | None:
    """As `find_segment`, but a damaged marker is an error. A `copy` of it spares the reading."""
    if (stored := copy or store.read_file(f"{stage}/{key}/{MARKER}")) is None:
        return None
    with contextlib.suppress(ValueError, TypeError, AttributeError):
        segment: Segment[Any] = Segment(key, **json.loads(stored))
        seal = segment.report.pop(_SEAL, None)
        if seal is None or seal == digest(_UNSEALED.encode().join(stored.rsplit(seal.encode(), 1))):
            return segment
    raise DamagedSegmentError(f"{store}/{stage}/{key}")


@dataclass(frozen=True)
class Draft(Generic[Report_co]):
    """A `segment` that is yet to be stored in its `folder`, with its Zarr's `objects` by path."""

    folder: str
    segment: Segment[Report_co]
    objects: Mapping[str, bytes]

    def write(self, store: Store) -> Segment[Report_co]:
        """The data, then the marker."""
        if (data := self.segment.data) and data.endswith(SUFFIX):
            store.write_immutable(data, zip_objects(self.objects))
        elif data:
            with removing_if_full(store, data):
                store.write_folder(data, self.objects)
        store.write_file(f"{self.folder}/{MARKER}", marker_of(self.segment))
        return self.segment


def draft_segment(
    store: Store,
    stage: str,
    key: str,
    content: xr.Dataset | xr.DataTree | None,
    report: Report,
    chunks: Mapping[str, int],
    codec: str | None = None,
) -> Draft[Report]:
    """Encode a segment as this store would hold it, by default with its stage's `codec`.

    `report` holds JSON values.
    """
    folder = f"{stage}/{key}"
    if content is None:
        return Draft(folder, Segment(key, None, report), {})
    tree = xr.DataTree(content) if isinstance(content, xr.Dataset) else content
    public, codec = stage in _PUBLIC_STAGES, codec or _CODECS.get(stage, "zstd")
    objects = encode_tree(tree, chunks, codec, "/" if public else ".")
    if not public:
        objects = {k: data for k, data in objects.items() if not k.endswith("/zarr.json")}
    objects, checksum = with_list(objects)
    data = f"{folder}/{uuid.uuid4().hex[:12]}.zarr{SUFFIX if store.zips_segments else ''}"
    return Draft(folder, Segment(key, data, report, checksum), objects)


def write_segment(
    store: Store,
    stage: str,
    key: str,
    content: xr.Dataset | xr.DataTree | None,
    report: Report,
    chunks: Mapping[str, int],
) -> Segment[Report]:
    """Draft a segment and write it."""
    return draft_segment(store, stage, key, content, report, chunks).write(store)


def marker_of(segment: Segment[Any]) -> bytes:
    """As it is stored, with a digest of itself."""
    report = {**segment.report, _SEAL: _UNSEALED}
    marker = {"data": segment.data, "checksum": segment.checksum, "report": report}
    unsealed = json.dumps(marker).encode()
    return digest(unsealed).encode().join(unsealed.rsplit(_UNSEALED.encode(), 1))


@contextlib.contextmanager
def removing_if_full(store: Store, folder: str) -> Iterator[None]:
    """Give back the space that a write took before it filled the disk."""
    try:
        yield
    except OSError as error:
        if is_full(error):
            store.remove_folder(folder)
        raise
