"""A fixed instrument's stream as archive records, with QARTOD's tests for currents."""

from typing import Any

import numpy as np
import xarray as xr

from tideatlas.archive import geometry, orientation, side_looking
from tideatlas.archive.beams import beam_values
from tideatlas.archive.clock import timed_records
from tideatlas.archive.declination import missing_declination, note_turn
from tideatlas.archive.motion import water_velocity
from tideatlas.archive.notes import Notes
from tideatlas.archive.pressure import above_the_atmosphere
from tideatlas.archive.records import current_values, lay_out, outside_period
from tideatlas.archive.salinity import at_true_sound_speed
from tideatlas.archive.wrapping import unwrapped
from tideatlas.errors import UnreadableFileError
from tideatlas.science.arrays import Booleans, Floats, Times, to_seconds
from tideatlas.science.frames import turn_clockwise
from tideatlas.science.qc import series, station
from tideatlas.science.qc.flags import Rule
from tideatlas.science.qc.profiles import weakest_beam
from tideatlas.site.deployments import Mooring
from tideatlas.site.thresholds import MooringQc

_SOUND_SPEEDS = (1390, 1600)  # m/s, from freezing fresh water to the warmest sea
_UNDER_WAY = 0.3  # m/s
IN_AIR_DEPTH = 0.3  # m; an instrument that reads less is out of the water
_VECTOR_KHZ = 6000


def standardise_mooring(stream: xr.Dataset, mooring: Mooring, notes: Notes) -> xr.Dataset:
    """One stream of a fixed instrument as archive records, with each value's quality flags.

    Times become UTC, and velocities become true east, north and up in m/s. Corrections and warnings
    are added to `notes`.
    """
    geometry.require_cell_size(stream)
    _require_fixed(stream)
    stream, time = timed_records(stream, mooring, notes)
    if mooring.use_tilt and _body_lies_over(stream, mooring.qc):
        notes.warn("The Vector's body lay beyond max_tilt, so its cabled head is taken as level.")
        mooring = mooring.model_copy(update={"use_tilt": False})
    stream = above_the_atmosphere(orientation.prepare(stream, mooring, notes), time, mooring, notes)
    if is_level := side_looking.has_level_beams(stream):
        stream = stream.isel(beam=slice(2), missing_dims="ignore")  # any third is a dummy or spare
    else:
        stream = unwrapped(stream, time, mooring, notes)
    stream = at_true_sound_speed(stream, mooring, notes)
    declination = missing_declination(stream, time, mooring.lat, mooring.lon, mooring.declination)
    note_turn(notes, declination, mooring.declination, mooring.heading_offset)
    turn = declination + mooring.heading_offset
    along_beams = beam_values(stream, time, turn, mooring.qc)
    if is_level:
        water = turn_clockwise(side_looking.level_velocity(stream, notes), turn)
    else:
        stream = orientation.mapped(stream, mooring, notes)
        water = turn_clockwise(water_velocity(stream, time, mooring, notes), turn)
    _warn(stream, mooring, notes)

    has_pressure = stream.attrs.get("has_pressure")
    depth = stream["depth"].values if has_pressure else np.full(len(time), np.nan)
    upward = _faces_up(stream, depth)
    offsets = geometry.bin_offsets(stream, upward)
    values, failures = current_values(stream, water, offsets, mooring.qc)
    values |= along_beams | {
        "declination": declination,
        "heading": (orientation.recorded_heading(stream) + turn) % 360,
        "instrument_depth": depth,
    }
    failures |= {
        Rule.NO_VALUE: np.isnan(water[..., 0] + water[..., 1] + offsets),
        Rule.OUTSIDE_PERIOD: outside_period(time, mooring)[:, None],
        Rule.OFF_STATION: _off_station(stream, time, depth, upward, mooring.qc)[:, None],
        **_signal_failures(stream, water, mooring.qc),
    }
    if geometry.is_profiler(stream):
        sensed = depth if upward else geometry.tracked_bed(stream)
        boundary, beyond, side_lobe = geometry.boundary_zones(
            stream, time, offsets, sensed, mooring.qc, over_a_bed=not upward
        )
        values["boundary_range"] = boundary
        failures |= {
            Rule.ABOVE_SURFACE if upward else Rule.BELOW_BED: beyond,
            Rule.SIDE_LOBE: side_lobe,
        }
    elif stream.attrs.get("side_looking"):
        stream = stream.assign_attrs(vertical_reference="range")
        if is_level:
            values["look_bearing"] = (side_looking.look_bearing(stream) + turn) % 360
        if "amplitude" in stream:
            echo = stream["amplitude"].values, mooring.qc.boundary_echo_rise
            failures[Rule.BELOW_BED] = side_looking.beyond_an_obstacle(*echo)
    elif stream.attrs.get("vertical_reference") == "surface":
        failures[Rule.ABOVE_SURFACE] = offsets > 0
    return lay_out(
        stream, time, values, failures | _series_failures(time, water, failures, mooring.qc)
    )


def _require_fixed(stream: xr.Dataset) -> None:
    if "gps_u" not in stream:
        return
    speed = np.hypot(stream["gps_u"].values, stream["gps_v"].values)
    if np.count_nonzero(speed > _UNDER_WAY) > np.count_nonzero(speed <= _UNDER_WAY):
        raise UnreadableFileError('Its GPS shows that it was under way. Set kind = "vessel".')


def _warn(stream: xr.Dataset, mooring: Mooring, notes: Notes) -> None:
    if stream.attrs["heading_source"] == "fixed" and not mooring.heading_offset:
        notes.warn(
            "No compass was in use, so directions rest on the heading typed into the instrument. "
            "Set heading_offset if that was not the true one."
        )
    if stream.attrs.get("side_looking"):
        notes.warn(
            "It looked sideways, so its cells lie side by side, and `height` is their range."
        )
    if stream.attrs.get("vertical_reference") == "bin":
        notes.warn("It numbers its bins without saying where they are, so `height` is the number.")
    if _is_cabled_without_imu(stream) and not mooring.orientation:
        notes.warn(
            "The Vector's head is on a cable, and its sensors are in the body. If the head lay "
            "otherwise, set orientation, use_tilt and heading_offset."
        )


def _is_cabled_without_imu(stream: xr.Dataset) -> bool:
    is_vector = stream.attrs.get("frequency_khz") == _VECTOR_KHZ
    return is_vector and stream.attrs["z_outward"] and "orientation" not in stream


def _body_lies_over(stream: xr.Dataset, qc: MooringQc) -> bool:
    """Then its tilt sensors are out of their range, and say nothing of a head on a cable."""
    if not (_is_cabled_without_imu(stream) and "pitch" in stream):
        return False
    tilt = station.tilt(stream["pitch"].values, stream["roll"].values)
    return bool(np.median(tilt[station.in_water(stream["depth"].values)]) > qc.max_tilt)


def _faces_up(stream: xr.Dataset, depth: Floats) -> bool:
    if "upward" in stream:
        return station.mostly_upward(stream["upward"].values, depth)
    return "elevation" not in stream or not (stream["elevation"].values < 0).any()


def _off_station(
    stream: xr.Dataset, time: Times, depth: Floats, upward: bool, qc: MooringQc
) -> Booleans:
    moved = station.off_depth(depth, qc.max_depth_change)
    moved |= station.in_transit(to_seconds(time), depth, qc.max_depth_rate)
    if "upward" in stream and not _tumbles_freely(stream):
        moved |= stream["upward"].values != upward
    # A profiler that looks down from a buoy is barely under water.
    return moved if geometry.is_profiler(stream) and not upward else moved | (depth < IN_AIR_DEPTH)


def _tumbles_freely(stream: xr.Dataset) -> bool:
    """A point measurement with an attitude sensor is right at any angle."""
    return "orientation" in stream and not geometry.is_profiler(stream)


def _signal_failures(stream: xr.Dataset, water: Floats, qc: MooringQc) -> dict[Rule, Any]:
    failures = {Rule.VERTICAL_VELOCITY: np.abs(water[..., 2]) > qc.max_vertical_velocity}
    if "pitch" in stream and "roll" in stream and not _tumbles_freely(stream):
        tilt = station.tilt(stream["pitch"].values, stream["roll"].values)
        failures[Rule.TILT] = (tilt > qc.max_tilt)[:, None]
    if "sound_speed" in stream:
        speed, (slowest, fastest) = stream["sound_speed"].values, _SOUND_SPEEDS
        failures[Rule.SOUND_SPEED] = ((speed < slowest) | (speed > fastest))[:, None]
    if "amplitude" in stream:
        beams = stream["amplitude"].values
        failures[Rule.WEAK_SIGNAL] = weakest_beam(beams, np.isnan(water[..., 3])) < qc.min_amplitude
    if "percent_used" in stream:
        failures[Rule.PERCENT_GOOD] = stream["percent_used"].values < qc.min_percent_good
    return failures


def _series_failures(
    time: Times, water: Floats, earlier: dict[Rule, Booleans], qc: MooringQc
) -> dict[Rule, Booleans]:
    """Only values that passed so far take part, so that one fault does not spread."""
    seconds, flow = to_seconds(time), water[..., 0] + 1j * water[..., 1]
    for failed in earlier.values():
        flow[np.broadcast_to(failed, flow.shape)] = np.nan
    spikes = series.spikes(seconds, flow, qc.max_spike)
    flow[spikes] = np.nan
    return {
        Rule.SPIKE: spikes,
        Rule.FLAT_LINE: series.flat_lines(seconds, flow, 3600 * qc.flat_line_hours),
        Rule.RATE_OF_CHANGE: series.sudden_changes(seconds, flow, qc.max_change),
        Rule.GRADIENT: series.steep_gradients(flow, qc.max_gradient),
    }
