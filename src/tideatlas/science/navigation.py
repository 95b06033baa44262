"""A vessel's GPS against its profiler: the clock, the heading and leftover ship motion.

Horizontal velocities are complex here: east + i north, in m/s.
"""

import numpy as np
from pyproj import Geod

from tideatlas.science.arrays import Complexes, Floats, interpolate_short_gaps, unwrapped

_CLOCK_JUMP = 5.0  # s; a larger change of offset is a clock that was reset, not GPS jitter
_UNDER_WAY = 1.0  # m/s; slower courses are mostly noise
_MANOEUVRE_SECONDS = 30.0
_MANOEUVRE_SPEED_CHANGE = 0.5
_FEWEST_RECORDS = 20
_ONE_ERROR = 0.7  # the length of the mean of unit vectors that point roughly one way
_GPS_GAP_LIMITS = (10.0, 120.0)  # s
_SHORTEST_DIFFERENCE = 2.0  # s


def between_fixes(at: Floats, fixed_at: Floats, values: Floats, period: float | None) -> Floats:
    """Values at other times, through gaps of up to three usual steps; NaN through an outage."""
    known = np.isfinite(values)
    fixed_at, values = fixed_at[known], values[known]
    steady, steps = unwrapped(values, period) if period else values, np.diff(fixed_at)
    if np.array_equal(at, fixed_at) and (steps > 0).all():
        return steady.astype(float)
    usual = np.median(steps) if len(steps) else 0
    return interpolate_short_gaps(at, fixed_at, steady, float(np.clip(3 * usual, *_GPS_GAP_LIMITS)))


def velocity_from_fixes(
    at: Floats, interval: float, fixed_at: Floats, lat: Floats, lon: Floats
) -> Complexes:
    """The distance made good over an interval about each time, per second."""
    half = np.clip(interval, _SHORTEST_DIFFERENCE, _GPS_GAP_LIMITS[1]) / 2
    ends = [
        between_fixes(at + side * half, fixed_at, degrees, period)
        for side in (-1, 1)
        for degrees, period in ((lon, 360), (lat, None))
    ]
    return velocity_between(*ends, seconds=2 * half)


def velocity_between(*ends: Floats, seconds: Floats | float) -> Complexes:
    """The velocity in m/s, as east + i north, of going between two positions in `seconds`.

    `ends` are the first's longitude and latitude in degrees, then the second's.
    """
    course, _, distance = Geod(ellps="WGS84").inv(ends[0], ends[1], ends[2], ends[3])
    return distance / seconds * 1j * np.exp(-1j * np.radians(course))


def clock_offset(clock: Floats, gps: Floats) -> Floats:
    """Seconds to add to each clock reading to reach GPS time, of which some must be known.

    Fixes come less often than pings, so the offset is the median of each stretch between resets.
    """
    known = np.flatnonzero(np.isfinite(gps - clock))
    offset = (gps - clock)[known]
    stretches = np.split(offset, np.flatnonzero(np.abs(np.diff(offset)) > _CLOCK_JUMP) + 1)
    steady = np.concatenate([np.full(len(part), np.median(part)) for part in stretches])
    latest_fix = np.searchsorted(known, np.arange(len(clock)), side="right") - 1
    return steady[latest_fix.clip(min=0)]


def heading_error(by_bottom_track: Complexes, by_gps: Complexes) -> float:
    """Degrees to add to the heading for bottom track to follow the GPS course; NaN if unknown."""
    under_way = (np.abs(by_bottom_track) > _UNDER_WAY) & (np.abs(by_gps) > _UNDER_WAY)
    if under_way.sum() < _FEWEST_RECORDS:
        return np.nan
    turns = by_bottom_track[under_way] / by_gps[under_way]
    if abs(centre := np.mean(turns / np.abs(turns))) < _ONE_ERROR:
        return np.nan
    return float(np.angle(centre, deg=True) + np.median(np.angle(turns / centre, deg=True)))


def lost_headings(by_bottom_track: Complexes, by_gps: Complexes) -> Floats | None:
    """For a heading that never changes though the vessel turns: the degrees to add to each.

    They are NaN where it is not under way with a lock on the bed. It is None if the vessel holds
    its course, or if bottom track turns with it all the same.
    """
    under_way = np.abs(by_gps) > _UNDER_WAY
    if under_way.sum() < _FEWEST_RECORDS:
        return None
    if abs(np.mean(by_gps[under_way] / np.abs(by_gps[under_way]))) > _ONE_ERROR:
        return None
    if np.isfinite(heading_error(by_bottom_track, by_gps)):
        return None
    return np.where(under_way, np.angle(by_bottom_track * by_gps.conj(), deg=True), np.nan)


def ship_motion_leak(seconds: Floats, water: Complexes, ship: Complexes) -> float:
    """The share of the ship's velocity that shows in the water's; NaN without manoeuvres.

    A current does not change when the ship does, so this regresses changes over half a minute.
    A heading wrong by a small angle leaks about that angle, in radians.
    """
    later = np.searchsorted(seconds, seconds + _MANOEUVRE_SECONDS).clip(max=len(seconds) - 1)
    ship_change, water_change = ship[later] - ship, water[later] - water
    usable = (
        (seconds[later] - seconds < 3 * _MANOEUVRE_SECONDS)
        & (np.abs(ship_change) > _MANOEUVRE_SPEED_CHANGE)
        & np.isfinite(water_change)
    )
    if usable.sum() < _FEWEST_RECORDS:
        return np.nan
    ship_change, water_change = ship_change[usable], water_change[usable]
    return float(abs(np.vdot(ship_change, water_change) / np.vdot(ship_change, ship_change)))


def bed_creep(water: Complexes, by_bottom_track: Complexes, by_gps: Complexes) -> float:
    """The m/s at which the bed seems to move downstream; 0 if a poor compass could explain it."""
    known = np.isfinite(water + by_bottom_track + by_gps)
    if known.sum() < _FEWEST_RECORDS:
        return 0
    along = ((by_gps - by_bottom_track) * np.exp(-1j * np.angle(water)))[known].real.mean()
    doubt = 0.05 + 0.05 * np.abs(water[known]).mean() + 0.15 * np.abs(by_gps[known]).mean()
    return float(along) if along > doubt else 0
