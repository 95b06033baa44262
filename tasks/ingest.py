"""Raw files into the archive."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.archive.levels import layouts
from tideatlas.archive.model import cells_per_chunk, require_one_mesh
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import count_conflicts, drop_repeats, join_records, stack_records
from tideatlas.archive.registry import ShipReference
from tideatlas.archive.standardise import standardise, standardise_track
from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.files import FORMATS
from tideatlas.instruments.format import ReadOptions
from tideatlas.science.qc.flags import Quality, count_rejections
from tideatlas.site.deployments import AnyDeployment, CommonDeployment, Model, Mooring, Platform
from tideatlas.store.keys import content_key
from tideatlas.store.manifests import Manifest, read_manifest, write_manifest
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.plan import Piece, plan_segments
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run
from tideatlas.tasks.sources import list_sources

# Raise when the same bytes and settings would give another archive.
_VERSION = 4
_CHUNK_VALUES = 2**20
_CLOCK_SLACK = np.timedelta64(2, "D")  # between a profiler's clock and UTC

Standardiser = Callable[[list[xr.Dataset], Notes], list[xr.Dataset]]


def ingest(run: Run, name: str) -> Archive:
    """Bring one deployment's archive up to date with its files."""
    deployment = run.site.deployments[name]
    logs = _ingest_track(run, name, deployment) if isinstance(deployment, Platform) else None
    plan = plan_segments(run, name, list_sources(run.site_file, name))
    jobs = {}
    for pieces in plan.segments:
        track = _covering(logs.filled if logs else [], pieces, deployment)
        key = _key(pieces, deployment.ingest_settings(), track=[each.key for each in track])
        jobs[key] = partial(_ingest_segment, run.store, key, deployment, pieces, track)
    segments, made = run.ensure(f"Ingest {name}", "archive", jobs)
    write_manifest(run.store, name, Manifest(deployment.ingest_settings(), segments))
    set_aside = plan.set_aside | (logs.summary().set_aside if logs else {})
    return Archive(name, segments, made, set_aside, deployment.ingest_settings())


def last_ingested(run: Run, name: str) -> Archive:
    """A deployment as an earlier run left it, without a look at its files."""
    manifest = read_manifest(run.store, name)
    if manifest is None or manifest.settings["kind"] != run.site.deployments[name].kind:
        return Archive(name, [])
    stale = manifest.settings != run.site.deployments[name].ingest_settings()
    return Archive(name, manifest.segments, settings=manifest.settings, stale=stale)


def _key(pieces: list[Piece], settings: dict[str, Any], **more: Any) -> str:
    named = [(piece.name, piece.span.start, piece.span.stop, piece.span.digest) for piece in pieces]
    return content_key(version=_VERSION, settings=settings, pieces=named, **more)


def _ingest_track(run: Run, name: str, vessel: Platform) -> Archive | None:
    if vessel.track is None:
        return None
    plan = plan_segments(run, f"{name}/track", list_sources(run.site_file, name, "track"))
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
    chunks = {"time": _CHUNK_VALUES // records.sizes.get("bin", 1)}
    if isinstance(deployment, Model):
        chunks = {"cell": cells_per_chunk(records.sizes["layer"])}
    return write_segment(store, "archive", key, records, report, chunks)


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
            decoded = FORMATS[piece.format].load(piece.file, piece.span, ReadOptions(**given))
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


def _statistics(records: xr.Dataset) -> dict[str, Any]:
    quality = records["qc_flag"].values
    sources = records["ship_reference"].values if "ship_reference" in records else np.zeros(0)
    references = Counter(
        {each.name.lower(): int((sources == each).sum()) for each in ShipReference}
    )
    return {
        "counts": {
            "records": records.sizes["time"],
            "values": quality.size,
            "good": int(np.count_nonzero(quality == Quality.GOOD)),
        },
        "rejected": count_rejections(records["qc_reasons"].values),
        "ship_reference": dict(+references),
    }
