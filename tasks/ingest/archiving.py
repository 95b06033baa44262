"""Raw files into the archive."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.archive.levels import layouts
from tideatlas.archive.model import cells_per_chunk, require_one_mesh
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import count_conflicts, drop_repeats, join_records, stack_records
from tideatlas.archive.registry import ShipReference
from tideatlas.archive.standardise import standardise, standardise_track
from tideatlas.errors import FileChangedError, StoreError, UnreadableFileError
from tideatlas.instruments.files import FORMATS
from tideatlas.instruments.format import Decoded, ReadOptions, Sequential
from tideatlas.science.arrays import Integers, Times, run_starts
from tideatlas.science.qc.flags import Quality, count_rejections
from tideatlas.site.deployments import (
    AnyDeployment,
    CommonDeployment,
    Model,
    Mooring,
    Platform,
)
from tideatlas.store.keys import content_key
from tideatlas.store.manifests import Manifest, read_manifest, write_manifest
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, find_segment, write_segment
from tideatlas.tasks.ingest.plan import Piece, plan_segments
from tideatlas.tasks.ingest.sources import has_changed, list_sources
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

# Raise when the same bytes and settings would give another archive.
_VERSION = 5
_CHUNK_VALUES = 2**20
_CLOCK_SLACK = np.timedelta64(2, "D")  # between a profiler's clock and UTC

Standardiser = Callable[[list[xr.Dataset], Notes], list[xr.Dataset]]


class Work(NamedTuple):
    """The pieces and the GPS segments that make each segment of an archive, by its key."""

    segments: dict[str, tuple[list[Piece], list[Segment]]]
    set_aside: dict[str, str]
    tracks: list[Segment]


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
    deployment, work = run.site.deployments[name], plan_ingest(run, name, still_changing)
    run.note_plan(name, _sources(work), work.set_aside)
    jobs = {
        key: partial(_ingest_segment, run.store, key, deployment, *parts)
        for key, parts in work.segments.items()
    }
    size = partial(_size_of, work)
    segments, made = run.ensure(f"Ingest {name}", "archive", jobs, size)
    settings = deployment.ingest_settings()
    tracks = [each.key for each in work.tracks]
    if run.writes:
        manifest = Manifest(settings, segments, tracks, set_aside=work.set_aside)
        write_manifest(run.store, name, manifest)
    return Archive(name, segments, made, work.set_aside, settings, tracks=work.tracks)


def _sources(work: Work) -> dict[str, list[str]]:
    """The digests of each raw file's pieces."""
    sources: dict[str, list[str]] = {}
    for piece in (piece for pieces, _ in work.segments.values() for piece in pieces):
        sources.setdefault(piece.name, []).append(piece.span.digest)
    return sources


def _size_of(work: Work, missing: list[str]) -> str:
    pieces = [piece for key in missing for piece in work.segments[key][0]]
    size = sum(piece.span.stop - piece.span.start for piece in pieces)
    return (
        f"{len(missing):,} of {len(work.segments):,} segments, from {size / 1e6:,.1f} MB in "
        f"{len({piece.name for piece in pieces}):,} of {len(_sources(work)):,} files"
    )


def plan_ingest(run: Run, name: str, still_changing: Collection[str] = ()) -> Work:
    """Take in any GPS tables, which the rest depends on. `still_changing` are URLs to leave out."""
    deployment, logs = run.site.deployments[name], Archive(name, [])
    if isinstance(deployment, Platform) and deployment.track:
        logs = _ingest_track(run, name, deployment, still_changing)
    plan, segments = plan_segments(run, name, list_sources(run.site_file, name), still_changing), {}
    for pieces in plan.segments:
        track = _covering(logs.filled, pieces, deployment)
        key = _key(pieces, deployment.ingest_settings(), track=[each.key for each in track])
        segments[key] = pieces, track
    return Work(segments, plan.set_aside | logs.summary().set_aside, logs.segments)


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
    stale = manifest.settings != run.site.deployments[name].ingest_settings()
    tracks = list(filter(None, (find_segment(run.store, "tracks", k) for k in manifest.tracks)))
    return Archive(
        name, manifest.segments, set(), manifest.set_aside, manifest.settings, stale, tracks
    )


def _key(pieces: list[Piece], settings: dict[str, Any], **more: Any) -> str:
    named = [(piece.name, piece.span.start, piece.span.stop, piece.span.digest) for piece in pieces]
    return content_key(version=_VERSION, settings=settings, pieces=named, **more)


def _ingest_track(
    run: Run, name: str, vessel: Platform, still_changing: Collection[str]
) -> Archive:
    sources = list_sources(run.site_file, name, "track")
    plan = plan_segments(run, f"{name}/track", sources, still_changing)
    settings = vessel.model_dump(include={"timezone", "date_order", "velocity_units", "variables"})
    keys = [_key(pieces, settings) for pieces in plan.segments]
    jobs = {
        key: partial(_track_segment, run.store, key, vessel, pieces)
        for key, pieces in zip(keys, plan.segments, strict=True)
    }
    return Archive(name, *run.ensure(f"Ingest the track of {name}", "tracks", jobs), plan.set_aside)


def _covering(logs: list[Segment], pieces: list[Piece], deployment: AnyDeployment) -> list[Segment]:
    """The parts of a track that these pieces may need, so that a new day's redoes no others."""
    offset = np.timedelta64(round(deployment.clock_offset), "s")
    first = min(np.datetime64(piece.first or "1900") for piece in pieces) + offset - _CLOCK_SLACK
    last = max(np.datetime64(piece.last or "2200") for piece in pieces) + offset + _CLOCK_SLACK
    periods = (np.array(log.report["period"], "datetime64[s]") for log in logs)
    return [
        log
        for log, (start, end) in zip(logs, periods, strict=True)
        if start <= last and end >= first
    ]


def _ingest_segment(
    store: Store, key: str, deployment: AnyDeployment, pieces: list[Piece], track: list[Segment]
) -> Segment:
    log = join_records([segment.dataset(store) for segment in track]).load() if track else None
    streams, report = _read(
        pieces, deployment, lambda s, notes: standardise(s, deployment, notes, log)
    )
    if not streams:
        return write_segment(store, "archive", key, None, report, {})
    if isinstance(deployment, Model):
        used = (piece["file"] for piece in report["pieces"] if piece["used"])
        report["meshes"] = {
            each.attrs["mesh"]: file for each, file in zip(streams, used, strict=True)
        }
        require_one_mesh(report["meshes"])
    stacked = stack_records(streams)
    records, repeats = drop_repeats(stacked)
    report |= _statistics(records)
    report["counts"] |= {"repeats": len(repeats), "conflicts": count_conflicts(stacked, repeats)}
    if isinstance(deployment, Mooring):
        report["layouts"] = layouts(streams)
    chunks = {"time": _records_per_chunk(records)}
    if isinstance(deployment, Model):
        chunks = {"cell": cells_per_chunk(records.sizes["layer"])}
    return write_segment(store, "archive", key, records, report, chunks)


def _records_per_chunk(records: xr.Dataset) -> int:
    """Equal shares, since a chunk that is part empty costs nearly as much as a full one."""
    count, most = records.sizes["time"], _CHUNK_VALUES // records.sizes.get("bin", 1)
    return math.ceil(count / math.ceil(count / most))


def _track_segment(store: Store, key: str, vessel: Platform, pieces: list[Piece]) -> Segment:
    streams, report = _read(pieces, vessel, lambda s, notes: standardise_track(s, vessel, notes))
    fixes = join_records(streams) if streams else None
    if fixes is not None:
        report["period"] = np.datetime_as_string(fixes["time"].values[[0, -1]], "s").tolist()
    return write_segment(store, "tracks", key, fixes, report, {"time": _CHUNK_VALUES})


def _read(
    pieces: list[Piece], deployment: CommonDeployment, convert: Standardiser
) -> tuple[list[xr.Dataset], dict[str, Any]]:
    """The records of every usable stream, and a report on each piece."""
    given = deployment.model_dump(include=set(ReadOptions.__dataclass_fields__))
    records, reports, corrections = [], [], set()
    for piece in pieces:
        notes, problem, skipped, found = Notes(), None, 0, []
        try:
            decoded = _load(piece, ReadOptions(**given))
            skipped = piece.span.stop - piece.span.start - decoded.record_bytes
            # A later part of a file may hold nothing but junk, or records that we do not use.
            if decoded.streams or not piece.span.start:
                found = convert(decoded.streams, notes)
        except UnreadableFileError as error:
            problem = str(error)
        records += found
        corrections |= notes.corrections if found else set()
        reports.append(
            {
                "file": piece.name,
                "digest": piece.span.digest,
                "used": bool(found),
                "bytes_skipped": skipped,
                "problem": problem,
                "warnings": sorted(notes.warnings) if found else [],
            }
        )
    return records, {"pieces": reports, "corrections": sorted(corrections)}


def _load(piece: Piece, options: ReadOptions) -> Decoded:
    """A segment is named by its bytes, so it must never be made from others."""
    format, checked = FORMATS[piece.format], False
    try:
        decoded = format.load(piece.file, piece.span, options)
        checked = isinstance(format, Sequential)  # by its digest, which lets a file grow
    finally:
        if not checked and has_changed(piece.file, piece.stamp):
            raise FileChangedError(piece.file.url) from None
    return decoded


def _statistics(records: xr.Dataset) -> dict[str, Any]:
    quality = records["qc_flag"].values
    passed = (quality == np.uint8(Quality.GOOD)).reshape(len(quality), -1)
    time, kept = records["time"].values, passed.sum(axis=1, dtype=np.int32)
    good = time[kept > 0]
    sources = records["ship_reference"].values if "ship_reference" in records else np.zeros(0)
    references = Counter(
        {each.name.lower(): int((sources == each).sum()) for each in ShipReference}
    )
    return {
        "counts": {
            "records": records.sizes["time"],
            "values": quality.size,
            "good": int(kept.sum()),
        },
        "last_good": f"{good.max().astype('datetime64[s]')}Z" if len(good) else None,
        "months": _by_month(time, kept, passed.shape[1]),
        "rejected": count_rejections(records["qc_reasons"].values),
        "ship_reference": dict(+references),
    }


def _by_month(time: Times, kept: Integers, width: int) -> dict[str, list[int]]:
    """Each month's records, values and good values. Sorted records each keep some of `width`."""
    months = time.astype("datetime64[M]")
    starts = run_starts(months)
    return {
        str(month): [len(part), len(part) * width, int(part.sum())]
        for month, part in zip(months[starts], np.split(kept, starts[1:]), strict=True)
    }
