"""Pieces of raw files into archive records, with a report on what became of each."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.archive.calibration import calibrated, inherited_by_each
from tideatlas.archive.fixes import join_fixes
from tideatlas.archive.health import tallies_by_month
from tideatlas.archive.levels import layouts
from tideatlas.archive.model import cells_per_chunk, require_one_mesh
from tideatlas.archive.notes import Notes
from tideatlas.archive.pieces import Piece
from tideatlas.archive.records import count_conflicts, drop_repeats, stack_records
from tideatlas.archive.registry import ShipReference
from tideatlas.archive.sources import has_changed
from tideatlas.archive.standardise import standardise, standardise_track
from tideatlas.archive.strays import rejecting_strays, strays_of_each
from tideatlas.errors import FileChangedError, UnreadableFileError
from tideatlas.instruments.files import FORMATS
from tideatlas.instruments.format import Decoded, ReadOptions, Sequential
from tideatlas.instruments.raw_file import fetched_ahead
from tideatlas.schema.reports import ArchiveReport, Outcome, PieceReport
from tideatlas.science.arrays import Integers, Times, run_starts
from tideatlas.science.qc.flags import Quality, Tally
from tideatlas.site.deployments import (
    AnyDeployment,
    CommonDeployment,
    Model,
    Mooring,
    Platform,
    Stations,
    Vessel,
)

_CHUNK_VALUES, _MESH_CHUNK_CELLS = 2**20, 2**15

Standardiser = Callable[[list[xr.Dataset], Notes], list[xr.Dataset]]
Ingested = Outcome[xr.Dataset | None, ArchiveReport]


def ingest_pieces(
    pieces: list[Piece],
    deployment: AnyDeployment,
    track: list[xr.Dataset],
    strays: Sequence[str] = (),
    inherited: Sequence[float] = (),
) -> Ingested:
    """Their true velocities or levels with flags, in order of time. `track` has any GPS fixes.

    `strays` are months whose records the whole archive has shown to be wrongly dated. `inherited`
    is the calibration that its other parts have shown.
    """
    log = join_fixes(track) if track else None

    def convert(found: list[xr.Dataset], notes: Notes) -> list[xr.Dataset]:
        standard = standardise(found, deployment, notes, log)
        return [rejecting_strays(each, strays, notes) for each in standard] if strays else standard

    streams, report = _read(pieces, deployment, convert)
    if not streams:
        return Outcome(None, report)
    if isinstance(deployment, Model):
        used = (piece["file"] for piece in report["pieces"] if piece["used"])
        report["meshes"] = {
            stream.attrs["mesh"]: file for stream, file in zip(streams, used, strict=True)
        }
        require_one_mesh(report["meshes"])
    stacked = stack_records(streams)
    records, repeats = drop_repeats(stacked)
    repeated = {"repeats": len(repeats), "conflicts": count_conflicts(stacked, repeats)}
    if isinstance(deployment, Vessel | Stations):
        records, report["calibration"] = calibrated(
            records, deployment, notes := Notes(), inherited
        )
        _add_notes(report, notes)
    report = _with_statistics(report, records)
    report["counts"] |= repeated
    if isinstance(deployment, Mooring):
        report["layouts"] = layouts(streams)
    if strays:
        report["strays"] = list(strays)
    return Outcome(records, report)


def from_the_whole(
    reports: Sequence[ArchiveReport], deployment: AnyDeployment
) -> list[dict[str, Any]]:
    """For each part of an archive: what only the whole shows, as keywords of `ingest_pieces`.

    A part that has any must be made a second time.
    """
    found = zip(strays_of_each(reports, deployment), inherited_by_each(reports), strict=True)
    both = ({"strays": strays, "inherited": inherited} for strays, inherited in found)
    return [{name: given for name, given in each.items() if given} for each in both]


def ingest_track(pieces: list[Piece], vessel: Platform) -> Ingested:
    """The fixes in some pieces of GPS tables or logs, in order of time."""
    streams, report = _read(
        pieces, vessel, lambda found, notes: standardise_track(found, vessel, notes)
    )
    if not streams:
        return Outcome(None, report)
    fixes = join_fixes(streams)
    report["period"] = np.datetime_as_string(fixes["time"].values[[0, -1]], "s").tolist()
    return Outcome(fixes, report)


def archive_chunks(records: xr.Dataset) -> dict[str, int]:
    """The length of a stored chunk: across a model's cells, or else along time."""
    if "cell" in records.dims:
        cells = cells_per_chunk(records.sizes["layer"] * records.sizes["time"])
        mesh = {f"{name}/cell": _MESH_CHUNK_CELLS for name in records.coords}
        # These have no layers, so with as few cells their chunks would be many and tiny.
        return {"cell": cells, "water_level/cell": 2 * cells, "dry/cell": 8 * cells} | mesh
    # Equal shares, since a chunk that is part empty costs nearly as much as a full one.
    count, most = records.sizes["time"], _CHUNK_VALUES // records.sizes.get("bin", 1)
    return {"time": math.ceil(count / math.ceil(count / most))}


def _read(
    pieces: list[Piece], deployment: CommonDeployment, convert: Standardiser
) -> tuple[list[xr.Dataset], ArchiveReport]:
    """The records of every usable stream, and a report on each piece."""
    given = {key: value for key, value in deployment if key in ReadOptions.__dataclass_fields__}
    reports: list[PieceReport] = []
    records, corrections = [], set()
    for piece, file in zip(pieces, fetched_ahead([each.file for each in pieces]), strict=True):
        notes, problem, skipped, found = Notes(), None, 0, []
        try:
            decoded = _load(replace(piece, file=file), ReadOptions(**given))
            skipped = piece.span.stop - piece.span.start - decoded.record_bytes
            # A later part of a file may hold nothing but junk, or records that we do not use.
            if decoded.streams or not piece.span.start:
                set_on = {"clock_set": piece.clock_set} if piece.clock_set else {}
                streams = [
                    each.assign_attrs(set_on) if set_on else each for each in decoded.streams
                ]
                found = convert(streams, notes)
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


def _add_notes(report: ArchiveReport, notes: Notes) -> None:
    """Those on all its pieces together."""
    report["corrections"] = sorted({*report["corrections"], *notes.corrections})
    for piece in (each for each in report["pieces"] if each["used"]):
        piece["warnings"] = sorted({*piece["warnings"], *notes.warnings})


def _load(piece: Piece, options: ReadOptions) -> Decoded:
    """A segment is named by its bytes, so it must never be made from others."""
    format, checked = FORMATS[piece.format], False
    try:
        decoded = format.load(piece.file, piece.span, options)
        checked = isinstance(format, Sequential)  # by its digest, which lets a file grow
    finally:
        if not checked and has_changed(piece.file, piece.stamp):
            raise FileChangedError(piece.file.stored_url) from None
    return decoded


def _with_statistics(report: ArchiveReport, records: xr.Dataset) -> ArchiveReport:
    quality = records["qc_flag"].values
    passed = (quality == np.uint8(Quality.GOOD)).reshape(len(quality), -1)
    time, kept = records["time"].values, passed.sum(axis=1, dtype=np.int32)
    good, tallies = time[kept > 0], tallies_by_month(time, records["qc_reasons"].values)
    sources = records["ship_reference"].values if "ship_reference" in records else np.zeros(0)
    references = Counter(
        {each.name.lower(): int((sources == each).sum()) for each in ShipReference}
    )
    return {
        **report,
        "counts": {
            "records": records.sizes["time"],
            "values": quality.size,
            "good": int(kept.sum()),
        },
        "last_good": f"{good.max().astype('datetime64[s]')}Z" if len(good) else None,
        "months": _by_month(time, kept, passed.shape[1]),
        "causes": {month: tally.causes() for month, tally in tallies.items()},
        "rejected": Tally(*map(np.concatenate, zip(*tallies.values(), strict=True))).rejections(),
        "ship_reference": dict(+references),
    }


def _by_month(time: Times, kept: Integers, width: int) -> dict[str, list[int]]:
    """Each month's records, values and good values. Of a record's `width`, `kept` are good."""
    months = time.astype("datetime64[M]")
    starts = run_starts(months)
    return {
        str(month): [len(part), len(part) * width, int(part.sum())]
        for month, part in zip(months[starts], np.split(kept, starts[1:]), strict=True)
    }
