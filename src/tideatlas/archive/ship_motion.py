"""A vessel's position and velocity at each record. Velocities are complex: east + i north."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tideatlas.archive.orientation import to_earth
from tideatlas.archive.registry import ShipReference
from tideatlas.errors import MissingSettingError
from tideatlas.instruments.datasets import array_of
from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    Integers,
    Times,
    to_seconds,
    typical_interval,
)
from tideatlas.science.navigation import between_fixes, velocity_from_fixes
from tideatlas.site.deployments import Platform


@dataclass(frozen=True)
class Track:
    """By GPS; NaN where it is unknown. Velocity is `differenced` where only positions give it."""

    lat: Floats
    lon: Floats
    velocity: Complexes
    heading: Floats
    differenced: Booleans
    fix_interval: float


def has_positions(stream: xr.Dataset) -> bool:
    return "lat" in stream and not np.isnan(array_of(stream, "lat")).all()


def gps_track(stream: xr.Dataset, time: Times, log: xr.Dataset | None) -> Track:
    """From the stream's own fixes, or else from a separate log of them in UTC."""
    if has_positions(stream):
        fixes, fixed_at = stream, to_seconds(time)
    elif log is not None:
        fixes, fixed_at = log, to_seconds(array_of(log, "time"))
    else:
        raise MissingSettingError(
            "It holds no positions. Give a GPS table that covers it as `track`, use the ENX, STA "
            'or LTA file of this run, or set kind = "mooring" if it stayed in one place.',
            "track",
        )
    seconds = to_seconds(time)

    def bridged(name: str, period: float | None = None) -> Floats:
        if name not in fixes:
            return np.full(len(time), np.nan)
        return between_fixes(seconds, fixed_at, array_of(fixes, name), period)

    velocity = bridged("gps_u") + 1j * bridged("gps_v")
    if (lacking := np.isnan(velocity)).any():
        path = (fixed_at, array_of(fixes, "lat"), array_of(fixes, "lon"))
        velocity[lacking] = velocity_from_fixes(seconds[lacking], typical_interval(time), *path)
    lon = (bridged("lon", period=360) + 180) % 360 - 180
    heading, steps = (
        bridged("ship_heading", period=360) % 360,
        np.diff(fixed_at[np.isfinite(array_of(fixes, "lat"))]),
    )
    return Track(
        bridged("lat"),
        lon,
        velocity,
        heading,
        lacking,
        float(np.median(steps)) if len(steps) else 0,
    )


def bottom_track(stream: xr.Dataset, min_beams: int) -> Floats:
    """The vessel's (record, 1, axis) velocity by the stream's own north; NaN without a lock."""
    if "bottom_velocity" not in stream:
        return np.full((stream.sizes["time"], 1, 4), np.nan, np.float32)
    velocity = -to_earth(stream, array_of(stream, "bottom_velocity")[:, None])
    beams = np.isfinite(array_of(stream, "bottom_range")).sum(axis=1)
    velocity[(beams < min_beams) | np.isnan(horizontal(velocity))] = np.nan
    return velocity


def has_bottom_track(stream: xr.Dataset) -> bool:
    return "bottom_velocity" in stream and not np.isnan(array_of(stream, "bottom_velocity")).all()


def horizontal(velocity: Floats) -> Complexes:
    return velocity[:, 0, 0] + 1j * velocity[:, 0, 1]


def choose_reference(
    vessel: Platform, by_bottom: Floats, track: Track, file_has_bottom_track: bool
) -> tuple[Floats, Integers]:
    """The (record, 3) velocity to remove, and where each came from. GPS gives no heave."""
    locked = np.isfinite(horizontal(by_bottom)) & (vessel.ship_motion != "gps")
    rules = {"auto": not file_has_bottom_track, "bottom_track": False}
    by_gps = ~locked & np.isfinite(track.velocity) & rules.get(vessel.ship_motion, True)

    velocity = np.full((len(locked), 3), np.nan, np.float32)
    velocity[locked] = np.nan_to_num(by_bottom[locked, 0, :3])
    gps = track.velocity[by_gps]
    velocity[by_gps] = np.column_stack([gps.real, gps.imag, np.zeros(len(gps))])
    sources = [ShipReference.BOTTOM_TRACK, ShipReference.GPS]
    return velocity, np.select([locked, by_gps], sources, ShipReference.NONE)
