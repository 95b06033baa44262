"""Segments of files that are gone or changed, which may be all that is left of their data."""

from functools import cached_property
from typing import Any

from tideatlas.store.ledger import Entry
from tideatlas.store.manifests import digests_of, ingested_deployments, read_manifest, sources_of
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, find_segment
from tideatlas.store.versions import version_manifest


class LastCopies:
    """Those with data that one of the `kept` versions was made from, and no archive now has."""

    def __init__(self, store: Store, kept: list[Entry]) -> None:
        self._store, self._kept = store, kept

    def include(self, segment: Segment[Any]) -> bool:
        lost = digests_of(sources_of([segment])) - self._archived if segment.data else set()
        return bool(lost) and (self._published is None or not lost.isdisjoint(self._published))

    @cached_property
    def _archived(self) -> set[str]:
        segments = []
        for name in ingested_deployments(self._store):
            if manifest := read_manifest(self._store, name):
                tracks = (find_segment(self._store, "tracks", key) for key in manifest.tracks)
                segments += [*manifest.segments, *filter(None, tracks)]
        return digests_of(sources_of([each for each in segments if each.data]))

    @cached_property
    def _published(self) -> set[str] | None:
        """None if a version no longer says what it was made from."""
        digests = set[str]()
        for entry in self._kept:
            if (manifest := version_manifest(self._store, entry.version)) is None:
                return None
            for own in manifest["deployments"].values():
                digests |= digests_of(own.get("sources", {})) | digests_of(
                    own.get("track_sources", {})
                )
        return digests
