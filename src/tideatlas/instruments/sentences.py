"""The fields of NMEA 0183's GGA, RMC, VTG, HDT and ZDA sentences, and of VmDas's `$PADCP`."""

import math
import re
from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from tideatlas.instruments.units import KNOT

# One that is cut off by the end of a file has no end of line, and no checksum.
PATTERN = re.compile(
    rb"\$(?:[A-Z]{2}(GGA|RMC|VTG|HDT|ZDA)|(PADCP)),([^$*\r\n]*)(?:\*([0-9A-Fa-f]{2})|(?=[\r\n]))"
)
_COLUMNS = [
    *("at", "time_of_day", "date", "lat", "lon", "gps_u", "gps_v", "bow_east", "bow_north"),
    *("ensemble", "pc_time", "pc_ahead"),
]
_FIRST_DAY = date(1970, 1, 1).toordinal()

Fields = dict[str, float]


def parse(data: bytes) -> tuple[pd.DataFrame, list[tuple[int, int]]]:
    """A row for each sound sentence, and the place and size of each damaged one.

    `at` is its first byte. Dates and times are seconds, and the bow is a unit vector.
    """
    running = np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
    rows, damaged = [], []
    for found in PATTERN.finditer(data):
        kind, stamp, text, checksum = found.groups()
        try:
            if checksum and running[found.start()] ^ running[found.end(3) - 1] != int(checksum, 16):
                raise ValueError
            fields = _PARSERS[kind or stamp](text.decode("ascii").split(","))
        except (ValueError, IndexError, OverflowError):
            damaged.append((found.start(), len(found[0])))
        else:
            fields["at"] = found.start()
            rows.append(fields)
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float), damaged


def _gga(fields: list[str]) -> Fields:
    # 6 to 8 are dead reckoning, a typed position and a simulator.
    return _time(fields[0]) | (_position(*fields[1:5]) if fields[5] in [*"123459"] else {})


def _rmc(fields: list[str]) -> Fields:
    found, day = _time(fields[0]), fields[8]
    if fields[1] != "A":  # with no fix, a receiver's date may be that of its last
        return found
    if day:
        found["date"] = _date((int(day[4:]) + 20) % 100 + 1980, int(day[2:4]), int(day[:2]))
    return found | _position(*fields[2:6]) | _velocity(fields[6], fields[7])


def _vtg(fields: list[str]) -> Fields:
    if fields[1] not in ("T", ""):  # the first edition had four bare numbers
        return _velocity(fields[2], fields[0])
    return {} if fields[8:9] == ["N"] else _velocity(fields[4], fields[0])


def _hdt(fields: list[str]) -> Fields:
    if not fields[0]:
        return {}
    angle = math.radians(_within(fields[0], 360))
    return {"bow_east": math.sin(angle), "bow_north": math.cos(angle)}


def _zda(fields: list[str]) -> Fields:
    if not all(fields[:4]):
        return {}
    return _time(fields[0]) | {"date": _date(int(fields[3]), int(fields[2]), int(fields[1]))}


def _padcp(fields: list[str]) -> Fields:
    """The ensemble's number, the PC's date and time, and the seconds that it is ahead of UTC."""
    number, day, clock, *ahead = fields
    time = _date(int(day[:4]), int(day[4:6]), int(day[6:])) + _time(clock or "?")["time_of_day"]
    return {"ensemble": int(number), "pc_time": time, "pc_ahead": float([*ahead, ""][0] or 0)}


def _time(text: str) -> Fields:
    if not text:
        return {}
    seconds = 3600 * _within(text[:2], 23) + 60 * _within(text[2:4], 59) + _within(text[4:], 61)
    return {"time_of_day": seconds}


def _date(year: int, month: int, day: int) -> float:
    if not 1980 <= year <= 2200:
        raise ValueError
    return 86400.0 * (date(year, month, day).toordinal() - _FIRST_DAY)


def _position(lat: str, north: str, lon: str, east: str) -> Fields:
    def degrees(text: str, most: int, side: str, sides: str) -> float:
        whole, minutes = divmod(_within(text, 100 * most), 100)
        return (whole + minutes / 60) * (1, -1)[list(sides).index(side)]

    if not (lat and lon and (float(lat) or float(lon))):
        return {}
    return {"lat": degrees(lat, 90, north, "NS"), "lon": degrees(lon, 180, east, "EW")}


def _velocity(knots: str, course: str) -> Fields:
    """A receiver at rest gives no course."""
    if not knots or not (course or float(knots) < 0.2):
        return {}
    speed, angle = KNOT * _within(knots, 100) * bool(course), math.radians(float(course or 0))
    return {"gps_u": speed * math.sin(angle), "gps_v": speed * math.cos(angle)}


def _within(text: str, most: float) -> float:
    if not 0 <= (value := float(text)) <= most:
        raise ValueError
    return value


_PARSERS: dict[bytes, Callable[[list[str]], Fields]] = {
    **{b"GGA": _gga, b"RMC": _rmc, b"VTG": _vtg},
    **{b"HDT": _hdt, b"ZDA": _zda, b"PADCP": _padcp},
}
