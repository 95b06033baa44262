"""From an instrument's clock to UTC at the centre of each record."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tideatlas.archive.notes import Notes
from tideatlas.archive.pieces import Plan
from tideatlas.errors import MissingSettingError, UnreadableFileError
from tideatlas.instruments.datasets import array_of
from tideatlas.instruments.zones import Zone, seconds_ahead
from tideatlas.science.arrays import Times, duration, to_seconds, typical_interval
from tideatlas.science.navigation import clock_offset
from tideatlas.site.deployments import CommonDeployment
from tideatlas.site.fields import parse_timezone

_LONGEST_PAUSE = np.timedelta64(3, "D")  # after a longer one, the clock may have been set again


def timed_records(
    stream: xr.Dataset, deployment: CommonDeployment, notes: Notes
) -> tuple[xr.Dataset, Times]:
    """The records that can be placed in time, in order, and their UTC times."""
    for text in stream.attrs.get("doubts", ()):
        notes.warn(text)
    for text in stream.attrs.get("assumed", ()):
        notes.corrected(f"assumed: {text}")
    time = _utc_time(stream, deployment, notes)
    timed = np.flatnonzero(~np.isnat(time))
    if not len(timed):
        raise UnreadableFileError("No record has a possible date. Check the instrument's clock.")
    if len(timed) < len(time):
        notes.warn("Records with an impossible or ambiguous time were left out.")
    if len(timed) < len(time) or (time[1:] < time[:-1]).any():
        order = timed[np.argsort(time[timed], kind="stable")]
        return stream.isel(time=order), time[order]
    return stream, time


def _utc_time(stream: xr.Dataset, deployment: CommonDeployment, notes: Notes) -> Times:
    clock = array_of(stream, "time")
    if "gps_time" in stream and not np.isnat(array_of(stream, "gps_time") - clock).all():
        notes.corrected("clock set by GPS")
        return clock + duration(
            clock_offset(to_seconds(clock), to_seconds(array_of(stream, "gps_time")))
        )
    time = _in_utc(stream, deployment, notes)
    if deployment.clock_offset:
        notes.corrected(f"{deployment.clock_offset:+g} s added to the clock")
        time = time + duration(np.array(deployment.clock_offset))
    if drift := deployment.clock_drift:
        notes.corrected(f"clock drift of {drift.seconds_fast:+g} s removed")
        set_at, checked_at = (np.datetime64(each, "ns") for each in (drift.set, drift.checked))
        by_clock = (checked_at - set_at) / np.timedelta64(1, "s") + drift.seconds_fast
        time = time - duration(
            (time - set_at) / np.timedelta64(1, "s") * drift.seconds_fast / by_clock
        )
    if "duration" in stream and array_of(stream, "duration").any():
        notes.corrected("averages moved from their start to their centre")
        longest = typical_interval(clock[~np.isnat(clock)])
        time = time + duration(array_of(stream, "duration").clip(max=longest) / 2)
    return time


def _in_utc(stream: xr.Dataset, deployment: CommonDeployment, notes: Notes) -> Times:
    clock, kind, timezone = array_of(stream, "time"), stream.attrs["clock"], deployment.timezone
    if timezone is None:
        if kind == "local":
            message = (
                'Its times are local. Set timezone, such as "America/Los_Angeles" or "-08:00".'
            )
            raise MissingSettingError(message, "timezone")
        if kind != "utc":
            notes.warn("The clock is taken as UTC. Set timezone to confirm or change that.")
        return clock
    stated = array_of(stream, "zone_offset") if "zone_offset" in stream else np.zeros(len(clock))
    written, zone = clock + duration(stated), _as_zone(timezone)
    if "maker" in stream.attrs and isinstance(zone, str) and not np.isnat(clock).all():
        # An instrument knows nothing of daylight saving.
        set_on = stream.attrs.get("clock_set") or str(np.nanmin(clock))[:10]
        zone = minutes_ahead_on(set_on, zone)
        notes.corrected(f"clock kept at UTC{zone / 60:+g}, as {timezone} was when it was set")
    ahead = seconds_ahead(written, zone)
    if kind == "utc" and not (stream.attrs.get("zone_is_default") or deployment.force_timezone):
        if (np.abs(ahead - stated) > 0).any():
            notes.warn(
                f"The file gives its own zone, which was used in place of {timezone}. If the file "
                "is wrong, set force_timezone = true."
            )
        return clock
    notes.corrected(f"clock read in the zone {timezone}")
    return written - duration(ahead)


def minutes_ahead_on(day: str, zone: str) -> float:
    """Of UTC, at noon in a place."""
    return float(seconds_ahead(np.array([f"{day}T12"], "datetime64[ns]"), zone)[0] / 60)


def with_clocks_set(plan: Plan, deployment: CommonDeployment) -> Plan:
    """Where the zone has daylight saving, each piece gets a day on which its clock's offset held.

    That is when `clock_drift` says it was set, or else when its unbroken series of files began.
    """
    zone = _as_zone(deployment.timezone or "UTC")
    if not isinstance(zone, str):
        return plan
    days, began, reached = {}, "", np.datetime64("1800")
    dated = (piece for pieces in plan.segments for piece in pieces if piece.first and piece.last)
    for piece in sorted(dated, key=lambda each: each.first):
        began = piece.first if np.datetime64(piece.first) - reached > _LONGEST_PAUSE else began
        reached = max(reached, np.datetime64(piece.last))
        day = str(deployment.clock_drift.set.date()) if deployment.clock_drift else began
        # Its own first day serves if it can, so that its key does not depend on other files.
        if minutes_ahead_on(day, zone) != minutes_ahead_on(piece.first, zone):
            days[piece.file.url, piece.span.start] = day
    segments = [
        [replace(each, clock_set=days.get((each.file.url, each.span.start), "")) for each in pieces]
        for pieces in plan.segments
    ]
    return plan._replace(segments=segments)


def _as_zone(timezone: str) -> Zone:
    fixed = parse_timezone(timezone).utcoffset(None)
    return timezone if fixed is None else fixed.total_seconds() / 60
