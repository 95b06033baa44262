"""The streams of one part of a file, as archive records of one deployment."""

from collections.abc import Callable
from functools import partial
from typing import assert_never

import numpy as np
import xarray as xr

from tideatlas.archive.beams import with_fifth_beam
from tideatlas.archive.clock import timed_records
from tideatlas.archive.fixes import STAMPS
from tideatlas.archive.gauge import standardise_gauge
from tideatlas.archive.model import standardise_model
from tideatlas.archive.mooring import standardise_mooring
from tideatlas.archive.notes import Notes
from tideatlas.archive.ship_motion import has_bottom_track, has_positions
from tideatlas.archive.vessel import standardise_vessel
from tideatlas.errors import UnreadableFileError, suggest
from tideatlas.science.arrays import typical_interval
from tideatlas.site.deployments import (
    AnyDeployment,
    CommonDeployment,
    CurrentMeter,
    Drifter,
    Gauge,
    Model,
    Mooring,
    Platform,
    Stations,
    Vessel,
)

_TRACK_VARIABLES = ("lat", "lon", "gps_u", "gps_v", "ship_heading")
_OTHER_HOMES = {
    "currents": 'Currents belong in a deployment of kind "mooring" or "vessel".',
    "water_level": 'Water levels belong in a deployment of kind "gauge".',
    "model": 'A model\'s output belongs in a deployment of kind "model".',
    "track": "A GPS table belongs in a vessel's `track`.",
}


def standardise(
    streams: list[xr.Dataset],
    deployment: AnyDeployment,
    notes: Notes,
    log: xr.Dataset | None = None,
) -> list[xr.Dataset]:
    """Turn decoded streams into archive records: true values in UTC, with quality flags.

    There is one Dataset for each stream that suits the kind of deployment. A stream that cannot be
    used is a warning in `notes`, and an `UnreadableFileError` if none can. `log` has a vessel's GPS
    fixes.
    """
    step: Callable[[xr.Dataset], xr.Dataset]
    match deployment:
        case Model():
            return [standardise_model(s, deployment, notes) for s in _holding("model", streams)]
        case Gauge():
            chosen = _holding("water_level", streams)
            step = partial(standardise_gauge, gauge=deployment, notes=notes)
        case Mooring():
            chosen = _currents(streams, deployment, fifth_beam=True)
            step = partial(standardise_mooring, mooring=deployment, notes=notes)
        case Vessel() | Stations() | Drifter():
            chosen = _currents(streams, deployment, fifth_beam=isinstance(deployment, Drifter))
            step = partial(
                standardise_vessel,
                vessel=deployment,
                notes=notes,
                log=log,
                file_has_bottom_track=any(map(has_bottom_track, chosen)),
            )
        case _:
            assert_never(deployment)
    return _each(chosen, step, notes)


def standardise_track(
    streams: list[xr.Dataset], vessel: Platform, notes: Notes
) -> list[xr.Dataset]:
    """Fixes in UTC. GPS keeps UTC, so the profiler's zone applies only to times marked as local."""
    located = [
        stream for stream in streams if has_positions(stream) or stream.attrs["holds"] == "track"
    ]
    if not located:
        raise UnreadableFileError(
            "It holds no latitude and longitude. Narrow `track` to leave it out."
        )

    def fixes(stream: xr.Dataset) -> xr.Dataset:
        zone = vessel.timezone if stream.attrs["clock"] == "local" else "UTC"
        stream, time = timed_records(
            stream, CommonDeployment.model_construct(timezone=zone), Notes()
        )
        blank = np.full(len(time), np.nan)
        values = {
            name: stream[name].values if name in stream else blank for name in _TRACK_VARIABLES
        }
        if STAMPS[1] in stream:
            values |= {name: stream[name].values for name in STAMPS}
        return xr.Dataset({name: ("time", each) for name, each in values.items()}, {"time": time})

    return _each(located, fixes, notes)


def _currents(streams: list[xr.Dataset], meter: CurrentMeter, fifth_beam: bool) -> list[xr.Dataset]:
    """The streams of currents to use, each with what the others hold on its records."""
    chosen = _holding("currents", streams)
    if meter.streams:
        types = {stream.attrs["record_type"] for stream in chosen}
        chosen = [stream for stream in chosen if stream.attrs["record_type"] in meter.streams]
        if not chosen:
            raise UnreadableFileError(
                f"It holds none of `streams`. {suggest(meter.streams[0], types)}"
            )
    chosen = [_with_bottom_track(stream, streams) for stream in chosen]
    return [with_fifth_beam(stream, streams) for stream in chosen] if fifth_beam else chosen


def _holding(wanted: str, streams: list[xr.Dataset]) -> list[xr.Dataset]:
    if chosen := [stream for stream in streams if stream.attrs["holds"] == wanted]:
        return chosen
    homes = {_OTHER_HOMES.get(stream.attrs["holds"]) for stream in streams} - {None}
    remedy = " ".join(sorted(map(str, homes))) or "Narrow `files` to leave it out."
    what = {"model": "model's mesh"}.get(wanted, wanted.replace("_", " "))
    if any(stream.attrs["holds"] == "model" for stream in streams):
        what += " from an instrument"
    raise UnreadableFileError(f"Its records hold no {what}. {remedy}")


def _each(
    streams: list[xr.Dataset], step: Callable[[xr.Dataset], xr.Dataset], notes: Notes
) -> list[xr.Dataset]:
    records, errors = [], []
    for stream in streams:
        try:
            records.append(step(stream))
        except UnreadableFileError as error:
            errors.append(error)
    if not records:
        raise errors[0]
    for each in errors:
        notes.warn(f"Part of it was left out. {each}")
    return records


def _with_bottom_track(stream: xr.Dataset, streams: list[xr.Dataset]) -> xr.Dataset:
    """A Signature tracks the bed in pings of their own. Each profile takes the nearest."""
    for other in streams:
        matches = all(other.attrs.get(key) == stream.attrs.get(key) for key in ("plan", "frame"))
        if (
            other.attrs["record_type"] == "bottom_track"
            and matches
            and other.sizes["axis"] == stream.sizes["axis"]
        ):
            dated = other[["bottom_velocity", "bottom_range"]].isel(
                time=other["time"].notnull().values
            )
            dated = dated.isel(time=np.unique(dated["time"].values, return_index=True)[1])
            time = stream["time"].values
            reach = np.timedelta64(
                round(1000 * min(typical_interval(time[~np.isnat(time)]), 10)), "ms"
            )
            nearest = dated.indexes["time"].get_indexer(time, "nearest", tolerance=reach)
            if dated.sizes["time"]:
                picked = {
                    n: np.where(nearest[:, None] >= 0, v.values[nearest], np.nan)
                    for n, v in dated.items()
                }
                return stream.assign(
                    {name: (dated[name].dims, each) for name, each in picked.items()}
                )
    return stream
