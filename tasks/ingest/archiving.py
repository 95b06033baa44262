"""Raw files into the archive, one step for each month or 64 MB of them."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tideatlas.archive.clock import with_clocks_set
from tideatlas.archive.ingest import Ingested, from_the_whole, ingest_pieces, ingest_track
from tideatlas.archive.pieces import Piece
from tideatlas.archive.sources import list_sources
from tideatlas.errors import FileChangedError, StoreError
from tideatlas.schema.reports import ArchiveReport
from tideatlas.site.deployments import AnyDeployment, Model, Mooring, Platform, SelfCalibrating
from tideatlas.store.manifests import Manifest, read_manifest, write_manifest
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, find_segment
from tideatlas.tasks import recipes
from tideatlas.tasks.ingest.plan import plan_files
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Recipe, Step

_CLOCK_SLACK = np.timedelta64(2, "D")  # between a profiler's clock and UTC


class Work(NamedTuple):
    """The steps that make an archive, and the `pieces` of raw files that each takes, by its key.

    Each step came from one of `makers`, which can be given more inputs.
    """

    steps: list[Step[ArchiveReport]]
    makers: list[Callable[..., Step[ArchiveReport]]]
    pieces: dict[str, list[Piece]]
    set_aside: dict[str, str]
    tracks: list[Segment[ArchiveReport]]

    def sources(self) -> dict[str, list[str]]:
        """The digests of each raw file's pieces."""
        sources: dict[str, list[str]] = {}
        for piece in (piece for pieces in self.pieces.values() for piece in pieces):
            sources.setdefault(piece.name, []).append(piece.span.digest)
        return sources

    def size_of(self, missing: Sequence[Step[Any]]) -> str:
        pieces = [piece for step in missing for piece in self.pieces[step.key]]
        size = sum(piece.span.stop - piece.span.start for piece in pieces)
        return (
            f"{len(missing):,} of {len(self.steps):,} segments, from {size / 1e6:,.1f} MB in "
            f"{len({piece.name for piece in pieces}):,} of {len(self.sources()):,} files"
        )


def ingest(run: Run, name: str) -> Archive:
    """Bring one deployment's archive up to date with its files.

    A file that changes as it is read is looked at again, and left for the next run if it goes on.
    """
    changes: Counter[str] = Counter()
    while True:
        try:
            return _ingest(run, name, {url for url, count in changes.items() if count > 1})
        except FileChangedError as error:
            changes[error.url] += 1


def _ingest(run: Run, name: str, still_changing: Collection[str]) -> Archive:
    work = plan_ingest(run, name, still_changing)
    run.note_plan(name, work.sources(), work.set_aside)
    segments = run.ensure(f"Ingest {name}", work.steps, work.size_of)
    settings = run.site.deployments[name].ingest_settings()
    learnt = from_the_whole([segment.report for segment in segments], run.site.deployments[name])
    steps = [
        make(**more) if more else step
        for step, make, more in zip(work.steps, work.makers, learnt, strict=True)
    ]
    segments = run.ensure(f"Ingest {name}", steps)
    if run.writes:
        tracks = [segment.key for segment in work.tracks]
        write_manifest(
            run.store, name, Manifest(settings, segments, tracks, set_aside=work.set_aside)
        )
    made = {step.key for step in steps if step.folder in run.made}
    return Archive(name, segments, made, work.set_aside, settings, tracks=work.tracks)


def plan_ingest(run: Run, name: str, still_changing: Collection[str] = ()) -> Work:
    """The work for one deployment, less the files whose URLs are `still_changing`.

    Its GPS tables are taken in here, since the keys of the rest depend on them.
    """
    deployment, logs = run.site.deployments[name], Archive(name, [])
    if isinstance(deployment, Platform) and deployment.track:
        logs = _ingest_track(run, name, deployment, still_changing)
    plan = plan_files(run, name, list_sources(run.site_file, name), still_changing)
    if isinstance(deployment, Model):  # so that new output never redoes the old
        plan = plan._replace(segments=[[piece] for pieces in plan.segments for piece in pieces])
    plan, settings = with_clocks_set(plan, deployment), deployment.for_ingest()
    makers: list[Callable[..., Step[ArchiveReport]]] = [
        partial(
            _recipe_of(deployment).step,
            _ingest_pieces,
            pieces=pieces,
            settings=settings,
            track=_covering(logs.filled, pieces, deployment),
        )
        for pieces in plan.segments
    ]
    steps = [make() for make in makers]
    by_key = {step.key: pieces for step, pieces in zip(steps, plan.segments, strict=True)}
    return Work(steps, makers, by_key, plan.set_aside | logs.summary().set_aside, logs.segments)


def _recipe_of(deployment: AnyDeployment) -> Recipe:
    if isinstance(deployment, Model):
        return recipes.MODEL_ARCHIVE
    if not isinstance(deployment, Platform):
        return recipes.MOORING_ARCHIVE if isinstance(deployment, Mooring) else recipes.ARCHIVE
    recipe = recipes.PLATFORM_ARCHIVE
    if isinstance(deployment, SelfCalibrating) and not deployment.calibrates_heading:
        # A heading_offset of 0 that was given has the value of one that was not.
        return replace(recipe, versions={**recipe.versions, "heading_is_given": 1})
    return recipe


def last_ingested(run: Run, name: str) -> Archive:
    """A deployment as an earlier run left it, without a look at its files."""
    manifest = read_manifest(run.store, name)
    if manifest and manifest.damaged:
        raise StoreError(
            f"A part of the archive of {name} was damaged. Run without --deployment, to read its "
            "files again."
        )
    if manifest is None or manifest.settings["kind"] != run.site.deployments[name].kind:
        return Archive(name, [])
    run.adopt("archive", manifest.segments)
    stale = manifest.settings != run.site.deployments[name].ingest_settings()
    tracks = list(filter(None, (find_segment(run.store, "tracks", k) for k in manifest.tracks)))
    return Archive(
        name, manifest.segments, set(), manifest.set_aside, manifest.settings, stale, tracks
    )


def _ingest_track(
    run: Run, name: str, vessel: Platform, still_changing: Collection[str]
) -> Archive:
    sources = list_sources(run.site_file, name, "track")
    plan = plan_files(run, f"{name}/track", sources, still_changing)
    settings = vessel.only("timezone", "date_order", "velocity_units", "variables")
    steps = [
        recipes.TRACK.step(_ingest_fixes, pieces=own, settings=settings) for own in plan.segments
    ]
    segments = run.ensure(f"Ingest the track of {name}", steps, partial(_new_fixes, len(steps)))
    return Archive(name, segments, unrecognised=plan.set_aside)


def _new_fixes(total: int, missing: Sequence[Step[Any]]) -> str:
    return f"{len(missing):,} of {total:,} segments of its track, and the files that they cover"


def _covering(
    logs: list[Segment[ArchiveReport]], pieces: list[Piece], deployment: AnyDeployment
) -> list[Segment[None]]:
    """The parts of a track that these pieces may need, so that a new day's redoes no others."""
    offset = np.timedelta64(round(deployment.clock_offset), "s")
    first = min(np.datetime64(piece.first or "1900") for piece in pieces) + offset - _CLOCK_SLACK
    last = max(np.datetime64(piece.last or "2200") for piece in pieces) + offset + _CLOCK_SLACK
    periods = (np.array(log.report["period"], "datetime64[s]") for log in logs)
    return [
        log.bare()
        for log, (start, end) in zip(logs, periods, strict=True)
        if start <= last and end >= first
    ]


def _ingest_pieces(
    store: Store,
    pieces: list[Piece],
    settings: AnyDeployment,
    track: list[Segment[None]],
    strays: Sequence[str] = (),
    inherited: Sequence[float] = (),
) -> Ingested:
    logs = [segment.dataset(store) for segment in track]
    return ingest_pieces(pieces, settings, logs, strays, inherited)


def _ingest_fixes(store: Store, pieces: list[Piece], settings: Platform) -> Ingested:
    return ingest_track(pieces, settings)
