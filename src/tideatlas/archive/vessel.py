"""A moving profiler's stream as archive records, by the rules of Guerra (2018), section 4.3.1."""

from typing import Any

import numpy as np
import xarray as xr

from tideatlas.archive import drifter, geometry, orientation, ship_motion
from tideatlas.archive.calibration import BY_BOTTOM, BY_GPS
from tideatlas.archive.clock import timed_records
from tideatlas.archive.declination import missing_declination, note_turn
from tideatlas.archive.fixes import stamped
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import current_values, good_velocity, lay_out, outside_period
from tideatlas.archive.registry import ShipReference
from tideatlas.archive.salinity import at_true_sound_speed
from tideatlas.archive.ship_motion import Track, horizontal
from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.datasets import array_of, variable, with_variables
from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    Integers,
    Times,
    finite_mean,
    to_seconds,
)
from tideatlas.science.frames import by_component, turn_clockwise
from tideatlas.science.navigation import bed_creep, heading_error, lost_headings, ship_motion_leak
from tideatlas.science.qc.flags import Rule
from tideatlas.science.qc.manoeuvres import stationary, turning
from tideatlas.science.qc.profiles import faster_than, poorly_averaged
from tideatlas.site.deployments import Drifter, Platform, Stations
from tideatlas.site.thresholds import VesselQc

_NOTABLE_HEADING_ERROR = 3.0  # degrees
_NOTABLE_LEAK = 0.1
_RECORDS_TO_CHECK = 500
_MOTORING = 0.7  # m/s through the water
_SHIP_DRAFT, _SHIP_SPEED, _SHIP_WAKE = 2.0, 4.0, 10.0  # m, m/s and m
_KEPT_AS_GIVEN = ("water_level", "charted_bed")


def standardise_vessel(
    stream: xr.Dataset,
    vessel: Platform,
    notes: Notes,
    log: xr.Dataset | None,
    file_has_bottom_track: bool,
) -> xr.Dataset:
    """`log` is a GPS track, for a stream that has no positions of its own."""
    geometry.require_cell_size(stream)
    stream, time = timed_records(stamped(stream, log), vessel, notes)
    track = ship_motion.gps_track(stream, time, log)
    # A file in earth coordinates was turned by the heading that it had then, not by the log's.
    if stream.attrs["frame"] != "earth" and not np.isnan(track.heading).all():
        stream = stream.assign(ship_heading=("time", track.heading))
    _check_usable(stream)
    _check_track(time, track, log, notes)
    unmapped = at_true_sound_speed(orientation.prepare(stream, vessel, notes), vessel, notes)
    stream = orientation.mapped(unmapped, vessel, notes)

    by_bottom = ship_motion.bottom_track(stream, vessel.qc.min_bottom_beams)
    processed = bool(stream.attrs.get("motion_removed")) or vessel.ship_motion == "none"
    error = heading_error(horizontal(by_bottom), track.velocity) - vessel.heading_offset
    declination = _declination(stream, vessel, time, track, error)
    note_turn(notes, declination, vessel.declination, vessel.heading_offset)
    turn = declination + vessel.heading_offset
    if not processed:
        turn = _unless_stuck(turn, stream, horizontal(by_bottom), track, notes)
    heading = (orientation.recorded_heading(stream) + turn) % 360
    measured = turn_clockwise(orientation.to_earth(stream, array_of(stream, "velocity")), turn)
    measured = by_component(measured)
    ship: Floats
    if processed:
        ship, reference = np.zeros((len(time), 3)), np.full(len(time), ShipReference.PRODUCER)
    else:
        notes.corrected("ship motion removed")
        by_bottom = turn_clockwise(by_bottom, turn)
        ship, reference = ship_motion.choose_reference(
            vessel, by_bottom, track, file_has_bottom_track
        )
    water = measured.copy(order="K")
    for axis in range(3):
        water[..., axis] += ship[:, axis, None]

    offsets = geometry.bin_offsets(stream, upward=False)
    values, failures = current_values(stream, water, offsets, vessel.qc)
    failures |= {
        Rule.NO_VALUE: np.isnan(measured[..., 0] + measured[..., 1] + offsets),
        Rule.OUTSIDE_PERIOD: outside_period(time, vessel)[:, None],
        Rule.NO_POSITION: np.isnan(track.lat)[:, None],
        Rule.NO_SHIP_VELOCITY: (reference == ShipReference.NONE)[:, None],
    }
    if not processed:
        failures |= _platform_failures(time, measured, heading, track, vessel.qc)
        failures[Rule.NEAR_HULL] = np.arange(water.shape[1]) < _hull_bins(stream, vessel, track)
    if "percent_used" in stream:
        used, least = array_of(stream, "percent_used"), vessel.qc.min_percent_good
        failures[Rule.PERCENT_GOOD] = poorly_averaged(used, water[..., 0], water[..., 1], least)
    if geometry.is_profiler(stream):
        zones = geometry.boundary_zones(
            stream, time, offsets, geometry.tracked_bed(stream), vessel.qc
        )
        values["boundary_range"], failures[Rule.BELOW_BED], failures[Rule.SIDE_LOBE] = zones
    values |= {
        "lat": track.lat,
        "lon": track.lon,
        "ship_u": ship[:, 0],
        "ship_v": ship[:, 1],
        "ship_reference": reference,
        "heading": heading,
        "declination": declination,
        "instrument_depth": _transducer_depth(stream, vessel, notes),
        "bottom_track_speed": np.abs(horizontal(by_bottom)),
        "gps_speed": np.abs(track.velocity),
    }
    values |= {name: array_of(stream, name) for name in _KEPT_AS_GIVEN if name in stream}
    if "bottom_range" in stream:
        values["tracked_range"] = finite_mean(array_of(stream, "bottom_range"), axis=1)
    if isinstance(vessel, Stations):
        values["beam_angle"] = np.full(len(time), stream.attrs.get("beam_angle", np.nan))
    if isinstance(vessel, Drifter):
        motion = drifter.Motion(ship, reference == ShipReference.GPS, track)
        values |= drifter.beams_over_ground(unmapped, time, turn, motion, vessel.qc, notes)
        failures |= drifter.failures(
            stream, water, ship * motion.by_gps[:, None], failures, vessel.qc
        )
    records = lay_out(stream, time, values, failures)
    _check_bed(records, track, notes)
    if isinstance(vessel, Drifter):
        _check_heading(records, error - float(declination.mean()), vessel, notes)
        return records
    velocities = {BY_GPS: track.velocity, BY_BOTTOM: horizontal(by_bottom)}
    return with_variables(records, {name: variable(("time",), v) for name, v in velocities.items()})


def _unless_stuck(
    turn: Floats, stream: xr.Dataset, by_bottom: Complexes, track: Track, notes: Notes
) -> Floats:
    """The turn to true north; by bottom track against GPS, if the heading never changes."""
    if np.ptp(orientation.recorded_heading(stream)) != 0:
        return turn
    by_water = by_bottom
    if unlocked := np.isnan(by_bottom).all():  # the water goes by much as the bed would
        by_water = -horizontal(
            finite_mean(orientation.to_earth(stream, array_of(stream, "velocity")), 1)[:, None]
        )
    if (lost := lost_headings(by_water, track.velocity)) is None:
        return turn
    said = "Its heading never changes, though the vessel turns"
    remedy = "Check the heading's source, and give its log as `track` with the raw pings."
    if unlocked:
        notes.warn(f"{said}, so its currents may be wrong. {remedy}")
        return turn
    notes.warn(f"{said}, so it was taken from bottom track against GPS, under way. {remedy}")
    return lost


def _hull_bins(stream: xr.Dataset, vessel: Platform, track: Track) -> int:
    """A ship rings for longer, and carries its bubbles deeper, than a boat."""
    if vessel.qc.hull_bins is not None:
        return vessel.qc.hull_bins
    draft = np.median(_transducer_depth(stream, vessel, Notes()))
    if draft < _SHIP_DRAFT and np.mean(np.abs(track.velocity) > _SHIP_SPEED) < 0.25:
        return 1
    return int(np.clip(np.ceil(_SHIP_WAKE / stream.attrs.get("cell_size", 1)), 1, 5))


def _check_usable(stream: xr.Dataset) -> None:
    if stream.attrs.get("side_looking"):
        raise UnreadableFileError('It looked sideways, so it is read only with kind = "mooring".')
    unsteered = stream.attrs["heading_source"] == "fixed" and not orientation.has_ship_heading(
        stream
    )
    if unsteered and stream.attrs["frame"] != "earth":
        raise UnreadableFileError(
            "It holds no heading, so its velocities cannot be turned to east and north. Use the "
            "ENX, STA or LTA file of this run, or a `track` with a heading column."
        )
    if stream.attrs.get("vertical_reference") in ("bed", "bin"):
        raise UnreadableFileError("It does not give depths below the surface. Add a depth column.")


def _declination(
    stream: xr.Dataset, vessel: Platform, time: Times, track: Track, heading_error: float
) -> Floats:
    if np.isnan(track.lat).all():
        return np.zeros(len(time))
    lat, lon = (float(np.median(each[~np.isnan(each)])) for each in (track.lat, track.lon))
    declination = missing_declination(stream, time, lat, lon, vessel.declination)
    # VmDas can correct a compass and leave no mark. Bottom track that follows GPS shows it.
    already_true = abs(heading_error) < abs(heading_error - declination.mean())
    return np.zeros(len(time)) if already_true and vessel.declination is None else declination


def _transducer_depth(stream: xr.Dataset, vessel: Platform, notes: Notes) -> Floats:
    """0 where the bins are already depths."""
    records = stream.sizes["time"]
    if stream.attrs.get("vertical_reference") == "surface":
        return np.zeros(records)
    if vessel.transducer_depth is not None:
        return np.full(records, vessel.transducer_depth)
    depth = np.nan_to_num(array_of(stream, "depth")) if "depth" in stream else np.zeros(records)
    if not depth.any():
        notes.warn("It puts the transducer at the surface. Set transducer_depth to its draft.")
    return depth


def _platform_failures(
    time: Times, measured: Floats, heading: Floats, track: Track, qc: VesselQc
) -> dict[Rule, Any]:
    return {
        Rule.MEASURED_SPEED: faster_than(measured[..., 0], measured[..., 1], qc.max_measured_speed),
        Rule.TURNING: turning(time, heading, qc.max_turn_rate)[:, None],
        Rule.STATIONARY: stationary(time, np.abs(track.velocity), qc.min_ship_speed)[:, None],
    }


def _check_track(time: Times, track: Track, log: xr.Dataset | None, notes: Notes) -> None:
    if log is not None and np.isnan(track.lat).all():
        pings, fixes = (
            np.datetime_as_string(each[[0, -1]], "m") for each in (time, array_of(log, "time"))
        )
        notes.warn(
            f"The track has no fix for its records, from {pings[0]} to {pings[1]} UTC. The nearest "
            f"tables run from {fixes[0]} to {fixes[1]}. Check timezone and clock_offset."
        )


def _water_and_ship(records: xr.Dataset, rows: Integers | Booleans) -> tuple[Complexes, Complexes]:
    """Each record's mean good current, and the velocity that was removed from it."""
    u, v = good_velocity(records, rows)
    ship_u, ship_v = (array_of(records, name)[rows] for name in ("ship_u", "ship_v"))
    return finite_mean(u + 1j * v, 1), ship_u + 1j * ship_v


def _check_bed(records: xr.Dataset, track: Track, notes: Notes) -> None:
    locked = np.flatnonzero(array_of(records, "ship_reference") == ShipReference.BOTTOM_TRACK)
    locked = locked[:: len(locked) // _RECORDS_TO_CHECK + 1]
    if creep := bed_creep(*_water_and_ship(records, locked), track.velocity[locked]):
        notes.warn(
            f"The bed seems to move downstream at {creep:.1f} m/s, so currents by bottom track are "
            'that much too slow. If GPS is right, set ship_motion = "gps".'
        )


def _check_heading(records: xr.Dataset, error: float, vessel: Drifter, notes: Notes) -> None:
    """A drifter is too slow through the water to calibrate itself."""
    if abs(error) > _NOTABLE_HEADING_ERROR:
        notes.warn(
            f"Bottom track and GPS disagree on the course by {abs(error):.0f}°, so directions are "
            f"off. If GPS is right, set heading_offset = {vessel.heading_offset + error:.0f}."
        )
        return
    if not (chosen := array_of(records, "ship_reference") == ShipReference.GPS).any():
        return
    water, ship = _water_and_ship(records, chosen)
    # A buoy that drifts freely does change its velocity with the current.
    if not finite_mean(np.abs(ship - water), 0) > _MOTORING:
        return
    leak = ship_motion_leak(to_seconds(array_of(records, "time")[chosen]), water, ship)
    if leak > _NOTABLE_LEAK:
        notes.warn(
            f"Currents from GPS change with the vessel's manoeuvres, by about {round(leak, 1):.0%} "
            "of its velocity, so the heading is probably wrong. Calibrate the compass or set "
            "heading_offset before relying on them."
        )
