"""The navigation block that VmDas adds to ENS, ENX, STA and LTA files."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.instruments.binary import calendar_time, record_dtype
from tideatlas.instruments.gps import course_vector, date_fixes
from tideatlas.instruments.pd0.framing import Block
from tideatlas.science.arrays import Floats, Times, from_seconds, to_seconds

_NAVIGATION = record_dtype(
    first_time=(6, "<u4"),
    first_lat=(14, "<i4"),
    first_lon=(18, "<i4"),
    last_time=(22, "<u4"),
    last_lat=(26, "<i4"),
    last_lon=(30, "<i4"),
    mean_speed=(34, "<i2"),
    mean_track=(36, "<u2"),
    speed_made_good=(40, "<i2"),
    course_made_good=(42, "<u2"),
    flags=(46, "<u2"),
    pc_year=(54, "<u2"),
    pc_day=(56, "u1"),
    pc_month=(57, "u1"),
    pc_time=(58, "<u4"),
    heading=(66, "<u2"),
)
_FRESH_POSITION = 1 << 0 | 1 << 1
_SPEED_AND_TRACK = 1 << 2 | 1 << 4
_FRESH_TIME = 1 << 0 | 1 << 5
_MADE_GOOD = 1 << 6
_HEADING = 1 << 8

_DEGREES_32, _DEGREES_16 = 180 / 2**31, 180 / 2**15
_DAY, _LONGEST_AVERAGE = 86400, 3600


def navigation(block: Block, instrument_time: Times) -> dict[str, Any]:
    """Position, time, velocity and heading; NaN where VmDas does not mark them valid."""
    fields = block.fields(_NAVIGATION)

    def valid(bits: int) -> NDArray[np.bool_]:
        return fields["flags"] & bits == bits

    lat = (fields["first_lat"] / 2 + fields["last_lat"] / 2) * _DEGREES_32
    lon = _midway(fields["first_lon"] * _DEGREES_32, fields["last_lon"] * _DEGREES_32, 360)
    lon = (lon + 180) % 360 - 180
    placed = valid(_FRESH_POSITION) & (np.abs(lat) <= 90)
    for fix in ("first", "last"):
        placed &= (fields[f"{fix}_lat"] != 0) | (fields[f"{fix}_lon"] != 0)

    # Distance made good is the true mean velocity; mean speed and mean track only approach it.
    made_good = valid(_MADE_GOOD)
    speed = np.where(made_good, fields["speed_made_good"], fields["mean_speed"]) / 1000
    course = np.where(made_good, fields["course_made_good"], fields["mean_track"]) * _DEGREES_16
    velocity = course_vector(speed, course)
    velocity[~(made_good | valid(_SPEED_AND_TRACK))] = complex(np.nan, np.nan)
    time = _fix_time(fields, instrument_time, lon)
    return {
        "gps_time": from_seconds(np.where(valid(_FRESH_TIME), time, np.nan)),
        "lat": np.where(placed, lat, np.nan),
        "lon": np.where(placed, lon, np.nan),
        "gps_u": velocity.real,
        "gps_v": velocity.imag,
        "ship_heading": np.where(valid(_HEADING), fields["heading"] * _DEGREES_16, np.nan),
    }


def _midway(first: Floats, last: Floats, period: float) -> Floats:
    return first + ((last - first + period / 2) % period - period / 2) / 2


def _fix_time(fields: NDArray[Any], instrument_time: Times, lon: Floats) -> Floats:
    """Seconds since 1970. The block's own UTC date is only the PC's local one."""
    time_of_day = _midway(fields["first_time"] / 1e4, fields["last_time"] / 1e4, _DAY)
    date = [fields[f"pc_{part}"] for part in ("year", "month", "day")]
    pc = to_seconds(calendar_time([*date, 0, 0, 0], fields["pc_time"].astype(np.int64) * 10**7))
    pc = np.where(np.isnan(pc), to_seconds(instrument_time), pc)
    return _on_the_right_day(date_fixes(time_of_day, pc, lon), pc, to_seconds(instrument_time))


def _on_the_right_day(fixed_at: Floats, pc: Floats, clock: Floats) -> Floats:
    """An average that spans midnight has the PC's time from its start, and its date from its end.

    The profiler's own clock shows it, by the offset that the other records have.
    """
    offset = fixed_at - clock
    if not (known := np.isfinite(offset)).any():
        return fixed_at
    by_midnight = np.minimum(-pc % _DAY, -fixed_at % _DAY) < _LONGEST_AVERAGE
    if (others := known & ~by_midnight).any() or known.sum() > 2:
        usual, slack = float(np.median(offset[others if others.any() else known])), _LONGEST_AVERAGE
    else:
        usual, slack = 0.0, _DAY // 2
    return fixed_at - _DAY * (by_midnight & (np.abs(offset - usual - _DAY) < slack))
