"""Streams into archive records, without a store."""

from typing import NamedTuple

import xarray as xr

from tideatlas.archive.calibration import calibrated
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import join_records
from tideatlas.archive.refits import between_refits, calibration_notes
from tideatlas.archive.standardise import standardise
from tideatlas.site.deployments import Mooring, Vessel


class Archived(NamedTuple):
    records: xr.Dataset
    warnings: list[str]
    corrections: list[str]


def archive(streams, deployment, log=None):
    notes = Notes()
    streams = [streams] if isinstance(streams, xr.Dataset) else list(streams.values())
    records = join_records(standardise(streams, deployment, notes, log))
    if isinstance(deployment, Vessel):
        records, spells = calibrated(records, deployment, notes)
        notes.warnings.update(calibration_notes(between_refits([{"calibration": spells}])))
    return Archived(records, sorted(notes.warnings), sorted(notes.corrections))


def as_mooring(streams, **settings):
    settings = {"lat": 48.1, "lon": -122.7, "declination": 0} | settings
    return archive(streams, Mooring(kind="mooring", files="x", **settings))


def as_vessel(streams, log=None, **settings):
    return archive(streams, Vessel(kind="vessel", files="x", grid="g", **settings), log)


def water(records):
    return (records.u + 1j * records.v).values


def failing(records, rule):
    return records.qc_reasons.values & rule > 0
