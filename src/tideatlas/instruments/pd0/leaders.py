"""The fixed leader (settings) and the variable leader (clock and sensors)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tideatlas.instruments.binary import calendar_time, record_dtype
from tideatlas.instruments.layout import Configuration, Frame
from tideatlas.science.arrays import Floats, Integers, Times
from tideatlas.science.frames import trdi_matrix

FIXED = record_dtype(
    hardware=(4, "u1"),
    head=(5, "u1"),
    beams=(8, "u1"),
    bins=(9, "u1"),
    pings=(10, "<u2"),
    cell_cm=(12, "<u2"),
    blank_cm=(14, "<u2"),
    ping_interval=(22, "3u1"),
    transform=(25, "u1"),
    alignment=(26, "<i2"),
    bias=(28, "<i2"),
    sensors_used=(30, "u1"),
    sensors_fitted=(31, "u1"),
    first_range_cm=(32, "<u2"),
    serial=(54, "<u4"),
    beam_angle=(58, "u1"),
)
VARIABLE = record_dtype(
    number=(2, "<u2"),
    clock=(4, "7u1"),
    number_high=(11, "u1"),
    sound_speed=(14, "<u2"),
    depth_dm=(16, "<u2"),
    heading=(18, "<u2"),
    pitch=(20, "<i2"),
    roll=(22, "<i2"),
    temperature=(26, "<i2"),
    pressure=(48, "<i4"),
    century=(57, "u1"),
    century_clock=(58, "7u1"),
)

_FRAMES: tuple[Frame, ...] = ("beam", "instrument", "ship", "earth")
_FREQUENCIES_KHZ = (75, 150, 300, 600, 1200, 2400, 38, 0)
_BEAM_ANGLES = (15, 20, 30, 25)  # the last code means "other"; the Sentinel V uses it
_UPWARD, _CONVEX, _TILTS_APPLIED = 0x80, 0x08, 0x04
_DEPTH_SENSOR, _HEADING_SENSOR = 0x20, 0x10
_MOST_CALIBRATION_CHANGE = 0.2


def settings(fixed: NDArray[Any]) -> list[Integers]:
    """The columns that `configuration` depends on."""
    names = ("beams", "bins", "cell_cm", "blank_cm", "alignment", "bias", "beam_angle", "serial")
    masks = {
        "hardware": _CONVEX | 0x07,
        "head": 0x03,
        "transform": 0x18 | _TILTS_APPLIED,
        "sensors_used": _DEPTH_SENSOR | _HEADING_SENSOR,
        "sensors_fitted": _DEPTH_SENSOR | _HEADING_SENSOR,
    }
    return [fixed[name] for name in names] + [fixed[name] & m for name, m in masks.items()]


def configuration(fixed: np.void, calibration: Floats) -> Configuration:
    """`calibration` is the beam matrix that newer instruments record, or zeros."""
    used, fitted = fixed["sensors_used"], fixed["sensors_fitted"]
    stated_angle = int(fixed["beam_angle"])
    angle = stated_angle if 10 <= stated_angle <= 45 else _BEAM_ANGLES[fixed["head"] & 3]
    matrix = trdi_matrix(angle, convex=bool(fixed["hardware"] & _CONVEX))
    if np.abs(calibration - matrix).max() < _MOST_CALIBRATION_CHANGE:
        matrix = calibration
    own_heading = bool(used & _HEADING_SENSOR)
    # An H-ADCP has three beams and a ChannelMaster two. Those that look up or down have more.
    level = Configuration(side_looking=True) if fixed["beams"] in (2, 3) else Configuration()
    return level | Configuration(
        format="TRDI PD0",
        frame=_FRAMES[fixed["transform"] >> 3 & 3],
        cell_size=int(fixed["cell_cm"]) / 100,
        heading_source=("compass" if fitted & _HEADING_SENSOR else "external")
        if own_heading
        else "fixed",
        clock="unknown",
        blank=int(fixed["blank_cm"]) / 100,
        frequency_khz=_FREQUENCIES_KHZ[fixed["hardware"] & 7],
        serial=str(fixed["serial"] or ""),
        maker="trdi",
        z_outward=False,
        beam_angle=angle,
        beam_matrix=matrix.ravel().tolist(),
        correlation_units="count",
        heading_alignment=int(fixed["alignment"]) / 100,
        heading_bias=int(fixed["bias"]) / 100,
        tilts_applied=bool(fixed["transform"] & _TILTS_APPLIED),
        has_pressure=bool(used & fitted & _DEPTH_SENSOR),
    )


def clock(variable: NDArray[Any]) -> Times:
    """The clock with a century where there is one. VmDas overwrites the other with the PC's."""
    time = _time(variable["century_clock"], 100 * variable["century"].astype(np.int64))
    if (lacking := np.isnat(time)).any():
        short = variable["clock"][lacking]
        # Some firmware counts years from 1900 in this field, so 107 is 2007.
        time[lacking] = _time(short, np.where(short[:, 0] < 80, 2000, 1900))
    return time


def _time(digits: Integers, first_year: Integers) -> Times:
    year, *rest, hundredths = digits.T.astype(np.int64, order="C")
    return calendar_time([first_year + year, *rest], hundredths * 10**7)


def readings(fixed: NDArray[Any], variable: NDArray[Any], has_pressure: bool) -> dict[str, Any]:
    """The leaders' values for each ensemble, under the common layout's names."""
    values = {
        "first_range": fixed["first_range_cm"] / 100,
        "ensemble": variable["number"] + 65536 * variable["number_high"].astype(np.int32),
        "pings": fixed["pings"].copy(),
        "duration": (fixed["pings"].clip(min=1) - 1) * (fixed["ping_interval"] @ [60, 1, 0.01]),
        "upward": fixed["hardware"] & _UPWARD > 0,
        "heading": variable["heading"] / 100,
        "pitch": variable["pitch"] / 100,
        "roll": variable["roll"] / 100,
        "depth": variable["depth_dm"] / 10,
        "temperature": variable["temperature"] / 100,
        "sound_speed": variable["sound_speed"].astype(float),
    }
    if has_pressure:
        values["pressure"] = variable["pressure"] / 1000
    return values
