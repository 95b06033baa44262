"""Signature records as streams: burst, average, fifth beam and bottom track."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.instruments.binary import calendar_time, group_rows, record_dtype, without_copying
from tideatlas.instruments.format import Decoded, ReadOptions, Window
from tideatlas.instruments.layout import METRES_PER_DECIBAR, Configuration, Frame, make_stream
from tideatlas.instruments.nortek.ad2cp_settings import Settings
from tideatlas.instruments.nortek.framing import Records, find_ad2cp
from tideatlas.science.arrays import Booleans, Floats, Integers, Times

NAME = "Nortek AD2CP"

_TEXT, _AVERAGE, _BOTTOM_TRACK = 0xA0, 0x16, 0x17
_TYPES = {0x15: "burst", _AVERAGE: "average", _BOTTOM_TRACK: "bottom_track", 0x18: "fifth_beam"}
_COMMON = {
    "version": (0, "u1"),
    "data_offset": (1, "u1"),
    "contents": (2, "<u2"),
    "serial": (4, "<u4"),
    "clock": (8, "6u1"),
    "tenths_of_ms": (14, "<u2"),
    "sound_speed": (16, "<u2"),
    "temperature": (18, "<i2"),
    "pressure": (20, "<u4"),
    "heading": (24, "<u2"),
    "pitch": (26, "<i2"),
    "roll": (28, "<i2"),
    "shape": (30, "<u2"),
}
_PROFILE = record_dtype(
    **_COMMON,
    cell_mm=(32, "<u2"),
    blank=(34, "<u2"),
    acceleration=(46, "3<i2"),
    ambiguity=(52, "<u2"),
    exponent=(58, "i1"),
    status=(68, "<u4"),
)
_TRACKING = record_dtype(**_COMMON, exponent=(60, "i1"), status=(70, "<u4"))
_PROFILE_VERSION = 3
_FRAMES: tuple[Frame, ...] = ("earth", "instrument", "beam", "unknown")
_HAS_PRESSURE, _HAS_COMPASS, _BLANK_IN_CM = 1 << 0, 1 << 2, 1 << 1
_Z_UP, _Z_DOWN, _BY_AHRS = 4, 5, 7
_AHRS_BYTES = 64
_NO_LOCK = 65535


def decode(window: Window, _: ReadOptions) -> Decoded:
    records = find_ad2cp(window.data)
    settings, in_force = _settings(records, window)
    unused = records.owned_by(window)
    record_bytes = int((records.stop - records.start)[unused].sum())
    found = []
    for record_id in _TYPES:
        header = _TRACKING if record_id == _BOTTOM_TRACK else _PROFILE
        of_type = np.flatnonzero(
            unused & (records.id == record_id) & (records.length >= header.itemsize)
        )
        if not len(of_type):
            continue
        typed = records[of_type]
        fields = typed.fields(header)
        for rows in group_rows(_layouts(fields, typed.length, in_force[of_type])):
            chosen, part = of_type[rows], without_copying(rows)
            own = settings[in_force[chosen[0]]].of(int(fields["serial"][rows[0]]))
            stream = _stream(typed[part], fields[part], own)
            if stream is not None:
                found.append((chosen[0], stream))
                unused[chosen] = False
    streams = [stream for _, stream in sorted(found, key=lambda pair: pair[0])]
    return Decoded(streams, record_bytes, records[unused].count_by_id())


def carry(window: Window) -> bytes:
    """The last list of settings."""
    if b"GETPLAN" not in window.data:
        return window.context
    records = find_ad2cp(window.data)
    listed = _listed_settings(records, window)
    return records.whole(max(listed)) if listed else window.context


def _listed_settings(records: Records, window: Window) -> dict[int, Settings]:
    """By the index of their record."""
    texts = np.flatnonzero((records.id == _TEXT) & records.owned_by(window)).tolist()
    return {index: found for index in texts if (found := Settings.parse(records.whole(index)))}


def _settings(records: Records, window: Window) -> tuple[list[Settings], Integers]:
    """The distinct settings, and which of them is in force at each record."""
    listed = _listed_settings(records, window)
    distinct: dict[object, tuple[int, Settings]] = {}
    numbers = [
        distinct.setdefault(tuple(settings.values.items()), (len(distinct), settings))[0]
        for settings in (Settings.parse(window.context) or Settings(), *listed.values())
    ]
    reigns = np.diff([0, *(index + 1 for index in listed), len(records)])
    return [settings for _, settings in distinct.values()], np.repeat(numbers, reigns)


def _layouts(fields: NDArray[Any], length: Integers, settings: Integers) -> list[NDArray[Any]]:
    """Columns, with a row for each record that is the same within a configuration."""
    columns = [
        fields[name] for name in ("version", "data_offset", "contents", "serial", "exponent")
    ]
    if fields.dtype == _PROFILE:
        columns += [
            fields["shape"],
            fields["cell_mm"],
            fields["blank"],
            fields["status"] & _BLANK_IN_CM,
        ]
    else:
        columns.append(fields["shape"] >> 10)
    return [*columns, _plan(fields), _attitude(fields) < _Z_UP, length, settings]


def _plan(fields: NDArray[Any]) -> Integers:
    return fields["status"] >> 16 & 1


def _attitude(fields: NDArray[Any]) -> Integers:
    return fields["status"] >> 25 & 7


def _stream(records: Records, fields: NDArray[Any], settings: Settings) -> xr.Dataset | None:
    """None for records of a version that we do not know, or too short for what they claim."""
    first, record_id = fields[0], int(records.id[0])
    beams, bins = int(first["shape"]) >> 12, int(first["shape"]) & 0x3FF
    if not 1 <= beams <= 4 or not -9 <= first["exponent"] <= 0:
        return None
    configuration = _configuration(fields, record_id, beams, settings)
    if record_id == _BOTTOM_TRACK:
        values, bins = _bottom_track(records, first, beams), 0
    else:
        values = _profile(records, fields, beams, bins)
        configuration["cell_size"] = int(first["cell_mm"]) / 1000
        configuration["blank"] = int(first["blank"]) / (
            100 if first["status"] & _BLANK_IN_CM else 1000
        )
    if values is None:
        return None
    if bins:
        values["first_range"] = np.full(
            len(fields), configuration["blank"] + configuration["cell_size"]
        )
    configuration["holds"] = "currents" if "velocity" in values and beams >= 3 else "other"
    values |= _sensors(fields, values.get("orientation"))
    return make_stream(_time(fields), values, configuration, bins)


def _configuration(
    fields: NDArray[Any], record_id: int, beams: int, settings: Settings
) -> Configuration:
    first, plan = fields[0], int(_plan(fields[:1])[0])
    configuration = Configuration(
        format=NAME,
        record_type=_TYPES[record_id],
        clock="unknown",
        serial=str(first["serial"]),
        plan=plan,
        frame=_FRAMES[int(first["shape"]) >> 10 & 3],
        maker="nortek",
        z_outward=True,
        beam_angle=settings.beam_angle if beams > 1 else 0,
        side_looking=bool(_attitude(fields[:1])[0] < _Z_UP),
        frequency_khz=settings.frequency_khz,
        correlation_units="percent",
        heading_source="compass" if first["contents"] & _HAS_COMPASS else "fixed",
        heading_bias=settings.declination,
        has_pressure=bool(first["contents"] & _HAS_PRESSURE),
    )
    if (offset := settings.values.get(("GETUSER", "POFF"))) is not None:
        configuration["pressure_offset"] = offset
    command = "GETXFAVG" if record_id == _AVERAGE else "GETXFBURST"
    if matrix := settings.beam_matrix(command, plan, beams):
        configuration["beam_matrix"] = matrix
    return configuration


def _sections(
    records: Records, first: np.void, sizes: dict[str, tuple[int, int]]
) -> dict[str, int] | None:
    """Where each section that the record says it holds begins. `sizes` gives (bit, bytes)."""
    offsets, offset = {}, int(first["data_offset"])
    for name, (bit, size) in sizes.items():
        if int(first["contents"]) >> bit & 1:
            offsets[name] = offset
            offset += size
    return offsets if offset <= records.length[0] else None


def _profile(
    records: Records, fields: NDArray[Any], beams: int, bins: int
) -> dict[str, Any] | None:
    first, cells = fields[0], beams * bins
    sizes = {
        "velocity": (5, 2 * cells),
        "amplitude": (6, cells),
        "correlation": (7, cells),
        "altimeter": (8, 8),
        "surface_tracking": (10, 20),
        "orientation": (12, _AHRS_BYTES),
        "percent_used": (13, bins),
    }
    at = _sections(records, first, sizes)
    # A raw altimeter section has a length of its own. It comes in records of another type.
    if at is None or not bins or first["version"] != _PROFILE_VERSION or first["contents"] & 1 << 9:
        return None
    values: dict[str, Any] = {"acceleration": fields["acceleration"] * np.float32(9.81 / 16384)}
    for name in {"amplitude", "correlation"} & at.keys():
        values[name] = records.array(at[name], "u1", beams, bins).swapaxes(1, 2)
    if "velocity" in at:
        values["ambiguity_velocity"] = fields["ambiguity"] * 10.0 ** int(first["exponent"])
        counts = records.array(at["velocity"], "<i2", beams, bins).swapaxes(1, 2)
        values["velocity"] = _scaled(counts, first, counts <= -32767)
    if "orientation" in at:
        values["orientation"] = records.array(at["orientation"], "<f4", 3, 3)
        with np.errstate(invalid="ignore"):
            values["angular_rate"] = np.radians(records.array(at["orientation"] + 52, "<f4", 3))
    if "percent_used" in at:
        values["percent_used"] = records.array(at["percent_used"], "u1", bins)
    return values


def _bottom_track(records: Records, first: np.void, beams: int) -> dict[str, Any] | None:
    sizes = {"velocity": (5, 4 * beams), "range": (8, 4 * beams), "merit": (9, 2 * beams)}
    at = _sections(records, first, sizes)
    if at is None or not {"velocity", "range"} <= at.keys():
        return None
    millimetres = records.array(at["range"], "<i4", beams)
    lost = millimetres <= 0
    if "merit" in at:
        lost |= records.array(at["merit"], "<u2", beams) == _NO_LOCK
    in_beams = _FRAMES[int(first["shape"]) >> 10 & 3] == "beam"
    unsolved = lost if in_beams else lost.any(axis=1, keepdims=True) | lost
    return {
        "bottom_velocity": _scaled(records.array(at["velocity"], "<i4", beams), first, unsolved),
        "bottom_range": np.where(lost, np.nan, millimetres / 1000),
    }


def _scaled(counts: Integers, first: np.void, missing: Booleans) -> Floats:
    velocity = counts.astype(np.float32)
    velocity *= 10.0 ** int(first["exponent"])
    np.copyto(velocity, np.float32(np.nan), where=missing)
    return velocity


def _sensors(fields: NDArray[Any], orientation: Floats | None) -> dict[str, Any]:
    pressure, roll = fields["pressure"] / 1000, fields["roll"] / 100
    upright = np.abs(roll) < 90 if orientation is None else orientation[:, 2, 2] > 0
    attitude = _attitude(fields)
    return {
        "upward": np.where(attitude == _BY_AHRS, upright, attitude != _Z_DOWN),
        "heading": fields["heading"] / 100,
        "pitch": fields["pitch"] / 100,
        "roll": roll,
        "pressure": pressure,
        "depth": pressure * METRES_PER_DECIBAR,
        "temperature": fields["temperature"] / 100,
        "sound_speed": fields["sound_speed"] / 10,
    }


def _time(fields: NDArray[Any]) -> Times:
    year, month, *rest = fields["clock"].T.astype(np.int64, order="C")
    fraction = fields["tenths_of_ms"].astype(np.int64)
    time = calendar_time([year + 1900, month + 1, *rest], fraction * 100_000)
    time[fraction >= 10_000] = np.datetime64("NaT", "ns")
    return time
