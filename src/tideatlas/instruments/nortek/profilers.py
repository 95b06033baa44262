"""AWAC, Continental and Aquadopp records: profiles, high-resolution profiles and single points."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.instruments.binary import group_rows, record_dtype
from tideatlas.instruments.format import Window
from tideatlas.instruments.layout import METRES_PER_DECIBAR, make_stream
from tideatlas.instruments.nortek.classic_settings import FACING_DOWN, FINE_SCALE, Settings, clock
from tideatlas.instruments.nortek.framing import Records

_POINT, _MAGNETOMETER_POINT, _HIGH_RESOLUTION = 0x01, 0x81, 0x2A
# Where the velocities begin, by record id.
_VELOCITY_AT = {
    0x20: 118,
    0x24: 118,
    0x21: 30,
    _HIGH_RESOLUTION: 54,
    _POINT: 30,
    _MAGNETOMETER_POINT: 40,
}
_IS_PROFILE = np.isin(np.arange(256), list(_VELOCITY_AT))
_HEADER = record_dtype(
    clock=(4, "6u1"),
    milliseconds=(10, "<u2"),  # only in high-resolution records, as are beams and bins
    sound_speed=(16, "<u2"),
    heading=(18, "<i2"),
    pitch=(20, "<i2"),
    roll=(22, "<i2"),
    pressure_high=(24, "u1"),
    status=(25, "u1"),
    pressure_low=(26, "<u2"),
    temperature=(28, "<i2"),
    beams=(34, "u1"),
    bins=(35, "u1"),
)


def profiler_streams(
    records: Records, window: Window, settings: Settings
) -> list[tuple[int, xr.Dataset]]:
    """Each stream, with the id of its records."""
    records = records[_IS_PROFILE.take(records.id) & records.owned_by(window)]
    fields = records.fields(_HEADER)
    shape = [np.where(records.id == _HIGH_RESOLUTION, fields[n], 0) for n in ("beams", "bins")]
    found = [
        (int(records.id[rows[0]]), _stream(records[rows], fields[rows], settings))
        for rows in group_rows([records.id, records.length, *shape])
    ]
    return [(record_id, stream) for record_id, stream in found if stream is not None]


def _shape(records: Records, first: np.void, settings: Settings) -> tuple[int, int]:
    """Beams and bins. The record's length gives the bins even where the settings are lost."""
    record_id = int(records.id[0])
    if record_id == _HIGH_RESOLUTION:
        return int(first["beams"]), int(first["bins"])
    if record_id in (_POINT, _MAGNETOMETER_POINT):
        return 3, 1
    beams = 2 if settings["beams"] == 2 else 3
    return beams, (int(records.length[0]) - _VELOCITY_AT[record_id] - 2) // (3 * beams)


def _stream(records: Records, fields: NDArray[Any], settings: Settings) -> xr.Dataset | None:
    record_id = int(records.id[0])
    fine, point = record_id == _HIGH_RESOLUTION, record_id in (_POINT, _MAGNETOMETER_POINT)
    beams, bins = _shape(records, fields[0], settings)
    at, cells = _VELOCITY_AT[record_id], beams * bins
    if not 1 <= beams <= 3 or bins < 1 or at + cells * (4 if fine else 3) + 2 > records.length[0]:
        return None

    def section(offset: int, dtype: str) -> NDArray[Any]:
        return records.array(offset, dtype, beams, bins).swapaxes(1, 2)

    scale = np.where(fields["status"] & FINE_SCALE, 1e-4, 1e-3).astype(np.float32)
    values: dict[str, Any] = _sensors(fields) | {
        "velocity": section(at, "<i2") * scale[:, None, None],
        "amplitude": section(at + 2 * cells, "u1"),
        "correlation": section(at + 3 * cells, "u1") if fine else None,
        "duration": None if fine else np.full(len(fields), float(settings["average"])),
    }
    if record_id == _MAGNETOMETER_POINT:
        values["sound_speed"] = records.array(30, "<u2") / 10
    time = clock(fields["clock"]) + fine * fields["milliseconds"].astype("timedelta64[ms]")

    configuration = settings.configuration("currents")
    if not point:
        cell_size, first_range = settings.geometry(fine) or (0, 0)
        configuration |= settings.profiler(cell_size)
        values["first_range"] = np.full(len(fields), float(first_range))
    return make_stream(time, values, configuration, bins)


def _sensors(fields: NDArray[Any]) -> dict[str, Any]:
    pressure = (65536.0 * fields["pressure_high"] + fields["pressure_low"]) / 1000
    tenths = {name: fields[name] / 10 for name in ("heading", "pitch", "roll", "sound_speed")}
    return tenths | {
        "upward": fields["status"] & FACING_DOWN == 0,
        "pressure": pressure,
        "depth": pressure * METRES_PER_DECIBAR,
        "temperature": fields["temperature"] / 100,
    }
