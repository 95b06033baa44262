"""Copies of the markers that a run used, in one object, so that the next need not fetch each.

S3 lists every object with its MD5. A copy is found by that alone, so a marker that was removed or
changed is never answered for.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from tideatlas.store.filesystems import etag_of, list_objects, locate
from tideatlas.store.object_stores import service_of
from tideatlas.store.root import Store
from tideatlas.store.segments import MARKER, Segment, marker_of

_COPIES = "markers.json"
_FEWEST = 8  # markers that are worth a listing


class MarkerCopies:
    """Those of one store. It holds none unless that is on S3."""

    def __init__(self, store: Store) -> None:
        self._store = store

    @property
    def _on_s3(self) -> bool:
        return service_of(locate(self._store.location)[0]) == "s3"

    def find(self, folders: Sequence[str]) -> dict[str, bytes]:
        """The markers of those of these segments' folders that it has a true copy of."""
        if not (len(folders) >= _FEWEST and self._on_s3 and self._by_md5):
            return {}
        tags = {
            f"{stage}/{path}": details.get("ETag", "").strip('"')
            for stage in {folder.split("/")[0] for folder in folders}
            for path, details in list_objects(self._store.url(stage)).items()
        }
        copies = ((each, self._by_md5.get(tags.get(f"{each}/{MARKER}", ""))) for each in folders)
        return {folder: copy for folder, copy in copies if copy}

    def keep(self, segments: Iterable[Segment[Any]]) -> None:
        """In place of the last run's."""
        if self._on_s3 and (markers := {*map(marker_of, segments)}) != {*self._by_md5.values()}:
            self._store.write_json(_COPIES, sorted(marker.decode() for marker in markers))

    @cached_property
    def _by_md5(self) -> dict[str, bytes]:
        texts = self._store.read_json(_COPIES, or_remake=True)
        copies = (str(text).encode() for text in (texts if isinstance(texts, list) else ()))
        return {etag_of(each): each for each in copies}
