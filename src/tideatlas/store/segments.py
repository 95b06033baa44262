"""Immutable units of stored work, named by what went into them.

A segment is a folder `<stage>/<key>/`. It counts once `done.json` exists there. Each attempt
writes its data under a name of its own, so a task that runs twice never shares a chunk.
"""

import contextlib
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar, get_args

import xarray as xr
from numpy.typing import NDArray

from tideatlas.errors import StoreError
from tideatlas.schema.reports import Outcome
from tideatlas.store.checksums import checksums, combined
from tideatlas.store.faults import is_full
from tideatlas.store.filesystems import list_objects, read_files
from tideatlas.store.root import Store
from tideatlas.store.zarr_encoding import encode_tree
from tideatlas.store.zarr_io import open_dataset, open_tree, read_arrays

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
# stages leave out that of each array, which would double their requests.
_PUBLIC_STAGES = {"archive"}
# These pack poorly or are soon done with, so their size matters less than speed.
_CODECS = dict.fromkeys(("binned", "sums", "fits", "assessments"), "lz4")
MARKER = "done.json"


@dataclass(frozen=True)
class Segment(Generic[Report_co]):
    """A stored result and its `report`. `data` is its Zarr's path; None if it had nothing to keep.

    One without a `checksum` is from a release that left empty chunks unwritten.
    """

    key: str
    data: str | None
    report: Report_co
    checksum: str | None = None

    def dataset(self, store: Store, lazy: bool = False) -> xr.Dataset:
        return open_dataset(store.url(str(self.data)), lazy, complete=bool(self.checksum))

    def group(self, store: Store, name: str) -> xr.Dataset:
        """One group of its `tree`, which takes longer to open whole."""
        url = store.url(str(self.data))
        return open_dataset(url, lazy=False, complete=bool(self.checksum), group=name)

    def arrays(self, store: Store, **parts: slice) -> dict[str, NDArray[Any]]:
        return read_arrays(store.url(str(self.data)), parts, complete=bool(self.checksum))

    def tree(self, store: Store) -> xr.DataTree:
        return open_tree(store.url(str(self.data)), lazy=False, complete=bool(self.checksum))

    def outcome(self, store: Store) -> Outcome[xr.Dataset | None, Report_co]:
        """The Dataset and the report, as their step gave them."""
        return Outcome(self.dataset(store) if self.data else None, self.report)

    def bare(self) -> "Segment[None]":
        """Without its report, to send with a job."""
        return Segment(self.key, self.data, None, self.checksum)

    def objects(self, store: Store) -> dict[str, bytes]:
        """Its Zarr's files by path, checked against what was written."""
        url = store.url(str(self.data))
        found = read_files(url, list(list_objects(url)))
        if not found or self.checksum not in (None, combined(checksums(found))):
            raise StoreError(
                f"{store}/{self.data} is not as it was written. Run `tideatlas verify --repair`, "
                "and then the site again."
            )
        return found


def find_segment(store: Store, stage: str, key: str) -> Segment[Any] | None:
    marker = store.read_json(f"{stage}/{key}/{MARKER}", or_remake=True)
    return None if marker is None else Segment(key, **marker)


def write_segment(
    store: Store,
    stage: str,
    key: str,
    content: xr.Dataset | xr.DataTree | None,
    report: Report,
    chunks: Mapping[str, int],
) -> Segment[Report]:
    """Write the data, then the marker. `report` holds JSON values."""
    data = checksum = None
    if content is not None:
        data = f"{stage}/{key}/{uuid.uuid4().hex[:12]}.zarr"
        tree = xr.DataTree(content) if isinstance(content, xr.Dataset) else content
        objects = encode_tree(tree, chunks, _CODECS.get(stage, "zstd"))
        if stage not in _PUBLIC_STAGES:
            objects = {k: data for k, data in objects.items() if not k.endswith("/zarr.json")}
        checksum = combined(checksums(objects))
        with removing_if_full(store, data):
            store.write_folder(data, objects)
    marker = {"data": data, "report": report, "checksum": checksum}
    store.write_json(f"{stage}/{key}/{MARKER}", marker)
    return Segment(key, data, report, checksum)


@contextlib.contextmanager
def removing_if_full(store: Store, folder: str) -> Iterator[None]:
    """Give back the space that a write took before it filled the disk."""
    try:
        yield
    except OSError as error:
        if is_full(error):
            store.remove_folder(folder)
        raise
