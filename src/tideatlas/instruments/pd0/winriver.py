"""The NMEA messages that WinRiver adds to each ensemble, as text or packed."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.instruments.binary import record_dtype
from tideatlas.instruments.gps import course_vector, date_fixes
from tideatlas.instruments.pd0.framing import Block, BlockIndex
from tideatlas.instruments.units import KNOT
from tideatlas.science.arrays import Floats, Times, from_seconds, run_starts, to_seconds

_MESSAGE = 0x2022
_TEXT_BLOCKS = {"GGA": 0x2101, "VTG": 0x2102, "HDT": 0x2104}  # the older, one-sentence blocks
_KINDS = {"GGA": 4, "VTG": 5, "HDT": 7}  # plus 100 when packed, or 200 in newer versions
_ENVELOPE = record_dtype(kind=(2, "<u2"), delay=(6, "<f8"), name=(17, "S3"), after_name=(20, "u1"))
_PACKED = {
    "GGA": record_dtype(
        time=(21, "10u1"),
        lat=(31, "<f8"),
        north=(39, "S1"),
        lon=(40, "<f8"),
        east=(48, "S1"),
        quality=(49, "u1"),
    ),
    "VTG": record_dtype(course=(21, "<f4"), knots=(31, "<f4"), mode=(41, "S1")),
    "HDT": record_dtype(heading=(21, "<f8")),
}
_DIGIT_SECONDS = np.array([36000, 3600, 600, 60, 10, 1, 0, 0.1, 0.01, 0])


def navigation(index: BlockIndex, instrument_time: Times) -> dict[str, Any]:
    """From each ensemble's valid message nearest to it in time; NaN where it has none."""
    if not any(each in index for each in (_MESSAGE, *_TEXT_BLOCKS.values())):
        return {}
    count = len(instrument_time)
    with np.errstate(invalid="ignore", over="ignore"):
        seconds, lat, lon = _nearest(index, count, "GGA", _unpack_gga, _parse_gga).T
        course, knots = _nearest(index, count, "VTG", _unpack_vtg, _parse_vtg).T
        (heading,) = _nearest(index, count, "HDT", _unpack_hdt, _parse_hdt).T
    placed = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ((lat != 0) | (lon != 0))
    velocity = course_vector(np.where(np.abs(knots) < 100, knots, np.nan) * KNOT, course)
    time = date_fixes(np.where(placed, seconds, np.nan), to_seconds(instrument_time), lon)
    return {
        "gps_time": from_seconds(time),
        "lat": np.where(placed, lat, np.nan),
        "lon": np.where(placed, lon, np.nan),
        "gps_u": velocity.real,
        "gps_v": velocity.imag,
        "ship_heading": np.where((heading >= 0) & (heading <= 360), heading, np.nan),
    }


def _nearest(
    index: BlockIndex,
    count: int,
    sentence: str,
    unpack: Callable[[NDArray[Any]], Floats],
    parse: Callable[[list[str]], list[float]],
) -> Floats:
    ensemble, messages = index.every(_MESSAGE)
    envelope = messages.fields(_ENVELOPE)
    # WinRiver writes stale memory where a message failed, so the name must be right too.
    ours = (envelope["kind"] % 100 == _KINDS[sentence]) & (envelope["name"] == sentence.encode())
    packed = ours & (envelope["after_name"] == 0) & (messages.length >= _PACKED[sentence].itemsize)
    text = ours & (envelope["after_name"] == ord(","))
    values = unpack(messages[packed].fields(_PACKED[sentence]))

    older = index.block(_TEXT_BLOCKS[sentence])
    needed = np.setdiff1d(np.flatnonzero(older.length), ensemble[packed])
    parsed = [
        _sentences(each, sentence, parse, values.shape[1])
        for each in (messages[text], older[needed])
    ]
    values = np.concatenate([values, *parsed])
    owner = np.r_[ensemble[packed], ensemble[text], needed]
    delay = np.abs(np.r_[envelope["delay"][packed], envelope["delay"][text], np.zeros(len(needed))])

    valid = np.flatnonzero(np.isfinite(values).all(axis=1))
    order = valid[np.lexsort((delay[valid], owner[valid]))]
    chosen = order[run_starts(owner[order])]
    result = np.full((count, values.shape[1]), np.nan)
    result[owner[chosen]] = values[chosen]
    return result


def _sentences(
    blocks: Block, sentence: str, parse: Callable[[list[str]], list[float]], width: int
) -> Floats:
    values = np.full((len(blocks.start), width), np.nan)
    for row, (start, length) in enumerate(zip(blocks.start, blocks.length, strict=True)):
        text = blocks.data[start : start + length].tobytes().decode("latin-1")
        if found := re.search(rf"\$..{sentence},([^*\r\n\0]*)", text):
            try:
                values[row] = parse(found[1].split(","))
            except (ValueError, IndexError):
                continue
    return values


def _unpack_gga(fields: NDArray[Any]) -> Floats:
    seconds = (fields["time"].astype(float) - ord("0")).clip(0, 9) @ _DIGIT_SECONDS
    lat = np.where(fields["north"] == b"S", -fields["lat"], fields["lat"])
    lon = np.where(fields["east"] == b"W", -fields["lon"], fields["lon"])
    return np.column_stack([np.where(fields["quality"] > 0, seconds, np.nan), lat, lon])


def _unpack_vtg(fields: NDArray[Any]) -> Floats:
    return np.column_stack(
        [np.where(fields["mode"] == b"N", np.nan, fields["course"]), fields["knots"]]
    )


def _unpack_hdt(fields: NDArray[Any]) -> Floats:
    return fields["heading"][:, None]


def _parse_gga(fields: list[str]) -> list[float]:
    time, lat, north, lon, east, quality = fields[:6]
    seconds = int(time[:2]) * 3600 + int(time[2:4]) * 60 + float(time[4:])

    def degrees(text: str, negative: bool) -> float:
        whole, minutes = divmod(float(text), 100)
        return (whole + minutes / 60) * (-1 if negative else 1)

    fixed = int(quality) > 0 and 0 <= seconds <= 86400
    return [seconds if fixed else np.nan, degrees(lat, north == "S"), degrees(lon, east == "W")]


def _parse_vtg(fields: list[str]) -> list[float]:
    return [np.nan if fields[8:9] == ["N"] else float(fields[0]), float(fields[4])]


def _parse_hdt(fields: list[str]) -> list[float]:
    return [float(fields[0])]
