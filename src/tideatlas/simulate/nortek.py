"""Writing Signature, AWAC and Vector files. This shares no layout with the readers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from tideatlas.science.arrays import Floats, Times
from tideatlas.simulate.packing import Bytes, block_of, millimetres

BEAM_ANGLE = 25.0
_FRAMES = ("earth", "instrument", "beam")


@dataclass(frozen=True)
class Pings:
    """`velocity` is (record, bin, axis) in `frame`. Angles are degrees and lengths metres."""

    time: Times
    velocity: Floats
    frame: str = "beam"
    heading: Floats | float = 0.0
    pitch: Floats | float = 0.0
    roll: Floats | float = 0.0
    pressure: Floats | float = 30.0
    z_down: bool = False
    amplitude: Any = 120
    correlation: Any = 95
    cell_size: float = 1.0


def instrument_axes(pings: Pings) -> Floats:
    """(record, 3, 3) matrices whose columns are x, y and z in east, north and up."""
    angles = np.broadcast_arrays(
        90 - pings.heading, -pings.pitch, pings.roll + 180 * pings.z_down, np.zeros(len(pings.time))
    )
    return Rotation.from_euler("ZYX", np.column_stack(angles[:3]), degrees=True).as_matrix()


def beam_directions(beams: int) -> Floats:
    """Unit vectors away from the head. A Signature numbers its four clockwise about z."""
    around = np.radians(-90.0 * np.arange(4) if beams == 4 else [0, -120, 120])
    sin, cos = np.sin(np.radians(BEAM_ANGLE)), np.cos(np.radians(BEAM_ANGLE))
    return np.column_stack([sin * np.cos(around), sin * np.sin(around), np.full(beams, cos)])


def signature_settings(declination: float = 0) -> bytes:
    across, along = 0.5 / np.sin(np.radians(BEAM_ANGLE)), 0.5 / np.cos(np.radians(BEAM_ANGLE))
    rows = [
        [across, 0, -across, 0],
        [0, -across, 0, across],
        [along, 0, along, 0],
        [0, along, 0, along],
    ]
    matrix = ",".join(f"M{r + 1}{c + 1}={rows[r][c]:.4f}" for r, c in np.ndindex(4, 4))
    lines = [
        'ID,STR="Signature500",SN=1234',
        "GETPLAN,MIAVG=600,FREQ=500",
        "GETBURST,SR=2",
        f"GETXFBURST,ROWS=4,COLS=4,{matrix}",
        f"GETUSER,POFF=9.50,DECL={declination:.2f}",
        *(f"BEAMCFGLIST,BEAM={n + 1},THETA={BEAM_ANGLE:.2f},PHI={-90 * n}" for n in range(4)),
    ]
    return _ad2cp(
        0xA0, np.frombuffer(b"\x10" + "\r\n".join(lines).encode() + b"\0", np.uint8)[None]
    ).tobytes()


def signature(pings: Pings, record_id: int = 0x15, plan: int = 0, ahrs: bool = False) -> Bytes:
    """Rows of burst (0x15), average (0x16) or fifth-beam (0x18) records."""
    count, bins, beams = shape = pings.velocity.shape
    cells = bins * beams
    fields = [
        (2, "<u2", 0x00EF | ahrs << 12),
        (
            30,
            "<u2",
            [[beams << 12 | _FRAMES.index(pings.frame) << 10 | bins, pings.cell_size * 1000, 50]],
        ),
        (58, "i1", -3),
        (
            68,
            "<u4",
            2 | plan << 16 | (7 if ahrs else 4 + pings.z_down) << 25 | (3 if ahrs else 1) << 22,
        ),
        (72, "<u4", np.arange(1, count + 1)),
        (76, "<i2", millimetres(pings.velocity).swapaxes(1, 2)),
        (76 + 2 * cells, "u1", np.broadcast_to(pings.amplitude, shape).swapaxes(1, 2)),
        (76 + 3 * cells, "u1", np.broadcast_to(pings.correlation, shape).swapaxes(1, 2)),
    ]
    body = block_of(
        count, 3 | 76 << 8, 76 + 4 * cells + 64 * ahrs, *_signature_header(pings), *fields
    )
    if ahrs:
        body[:, -64:-28] = instrument_axes(pings).astype("<f4").reshape(count, 9).view(np.uint8)
    return _ad2cp(record_id, body)


def signature_bottom_track(pings: Pings, ranges: Floats) -> Bytes:
    """`pings.velocity` has one bin. A range of NaN is a beam with no lock."""
    lost = np.isnan(ranges)
    body = block_of(
        len(ranges),
        1 | 78 << 8,
        118,
        *_signature_header(pings),
        (2, "<u2", 0x032F),
        (30, "<u2", 4 << 12 | _FRAMES.index(pings.frame) << 10),
        (60, "i1", -5),
        (70, "<u4", (4 + pings.z_down) << 25),
        (78, "<i4", np.where(lost, -1e6, pings.velocity[:, 0] * 1e5)),
        (94, "<i4", np.where(lost, -1000, ranges * 1000)),
        (110, "<u2", np.where(lost, 65535, 100)),
    )
    return _ad2cp(0x17, body)


def _signature_header(pings: Pings) -> list[tuple[int, str, Any]]:
    time = pd.DatetimeIndex(pings.time)
    clock = (time.year - 1900, time.month - 1, time.day, time.hour, time.minute, time.second)
    return [
        (4, "<u4", 1234),
        (8, "u1", np.column_stack(clock)),
        (14, "<u2", time.microsecond // 100),
        (16, "<u2", [[15000, 1000]]),
        (20, "<u4", np.multiply(pings.pressure, 1000.0)),
        *(
            (24 + 2 * n, "<u2", np.multiply(a, 100.0))
            for n, a in enumerate((pings.heading, pings.pitch, pings.roll))
        ),
    ]


def _ad2cp(record_id: int, body: Bytes) -> Bytes:
    sizes = (2, "u1", [[record_id, 0x10]]), (4, "<u2", body.shape[1]), (6, "<u2", _checksum(body))
    return np.hstack([_sealed(block_of(len(body), 0x0AA5, 10, *sizes)), body])


def classic_settings(
    pings: Pings, average: int = 1, rate: int | None = None, cabled: bool = False
) -> bytes:
    """For a 1 MHz AWAC, or with `rate` in Hz for a Vector."""
    matrix = np.linalg.inv(beam_directions(3)) * (np.array([[1], [-1], [-1]]) if cabled else 1)
    axial = np.cos(np.radians(BEAM_ANGLE))
    hardware = _classic(1, 0x05, 48, (4, "u1", [list(b"VEC 1234" if rate else b"WPR 1234")]))
    head = _classic(
        1, 0x04, 224, (4, "<u2", [[7, 6000 if rate else 1000]]), (30, "<i2", matrix[None] * 4096)
    )
    user = _classic(
        1,
        0x00,
        512,
        (6, "<u2", (0.4 + pings.cell_size) / 0.02266 / axial),
        (12, "<u2", [[512, 1, 512 // rate if rate else average, 3]]),
        (
            32,
            "<u2",
            [
                [
                    _FRAMES.index(pings.frame),
                    pings.velocity.shape[1],
                    pings.cell_size * 256 / 0.0478 / axial,
                ]
            ],
        ),
        (72, "<u2", 13600),
    )
    return b"".join(each.tobytes() for each in (hardware, head, user))


def awac(pings: Pings) -> Bytes:
    count, bins, _ = shape = pings.velocity.shape
    pressure = np.rint(np.multiply(pings.pressure, 1000)).astype(int)
    return _classic(
        count,
        0x20,
        120 + 9 * bins + bins % 2,
        (4, "u1", _decimal_clock(pings.time)),
        (16, "<u2", 15000),
        *_tenths(18, pings, slice(None)),
        (24, "u1", pressure >> 16),
        (25, "u1", pings.z_down),
        (26, "<u2", pressure),
        (118, "<i2", millimetres(pings.velocity).swapaxes(1, 2)),
        (118 + 6 * bins, "u1", np.broadcast_to(pings.amplitude, shape).swapaxes(1, 2)),
    )


def vector(pings: Pings, rate: int) -> Bytes:
    """One burst of whole seconds. Each row is a system record and that second's samples."""
    count = len(pings.time)
    pressure = np.rint(np.multiply(pings.pressure, 1000)).astype(int)
    samples = block_of(
        count,
        0x10A5,
        24,
        (3, "u1", np.arange(count)),
        (4, "u1", pressure >> 16),
        (6, "<u2", pressure),
        (10, "<i2", millimetres(pings.velocity)),
        (16, "u1", np.broadcast_to(pings.amplitude, pings.velocity.shape)),
        (19, "u1", np.broadcast_to(pings.correlation, pings.velocity.shape)),
    )
    each_second = slice(None, None, rate)
    system = _classic(
        count // rate,
        0x11,
        28,
        (4, "u1", _decimal_clock(pings.time[each_second])),
        (12, "<u2", 15000),
        *_tenths(14, pings, each_second),
        (23, "u1", pings.z_down),
    )
    return np.hstack([system, _sealed(samples).reshape(len(system), -1)])


def vector_with_imu(
    pings: Pings, rate: int, axes: Floats, acceleration: Floats, turning: Floats
) -> Bytes:
    """As `vector`, with a motion record after each sample.

    `axes` are as `instrument_axes` gives them. The acceleration, with gravity, and the rates of
    turn in rad/s are in the head's axes.
    """
    count, rows = len(pings.time), vector(pings, rate)
    # The sensor's x, y and z are the head's z, y and -x, and it measures from north, east and down.
    to_sensor = np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]])
    orientation = to_sensor @ axes.swapaxes(1, 2) @ np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    changes = np.hstack([turning @ to_sensor.T, acceleration @ to_sensor.T / 9.80665]) / rate
    floats = np.hstack([changes, orientation.reshape(count, 9)]).astype("<f4").view(np.uint8)
    motion = _classic(
        count, 0x71, 72, (4, "u1", np.arange(count)), (5, "u1", 0xC3), (6, "u1", floats)
    )
    pairs = np.hstack([rows[:, 28:].reshape(count, -1), motion])
    return np.hstack([rows[:, :28], pairs.reshape(len(rows), -1)])


def vector_burst_header(start: Times) -> bytes:
    return _classic(1, 0x12, 42, (4, "u1", _decimal_clock(start))).tobytes()


def _tenths(offset: int, pings: Pings, rows: slice) -> list[tuple[int, str, Any]]:
    angles = (
        np.broadcast_to(a, len(pings.time))[rows] for a in (pings.heading, pings.pitch, pings.roll)
    )
    return [(offset + 2 * n, "<i2", 10.0 * angle) for n, angle in enumerate(angles)]


def _decimal_clock(times: Times) -> Any:
    time = pd.DatetimeIndex(times)
    parts = np.column_stack(
        [time.minute, time.second, time.day, time.hour, time.year % 100, time.month]
    )
    return parts // 10 * 16 + parts % 10


def _classic(count: int, record_id: int, size: int, *fields: tuple[int, str, Any]) -> Bytes:
    return _sealed(block_of(count, 0xA5 | record_id << 8, size, (2, "<u2", size // 2), *fields))


def _sealed(rows: Bytes) -> Bytes:
    rows[:, -2:] = _checksum(rows[:, :-2]).astype("<u2")[:, None].view(np.uint8)
    return rows


def _checksum(rows: Bytes) -> Any:
    weights = np.resize([1, 256], rows.shape[1])
    weights[-1] = 256
    return (0xB58C + rows @ weights) % 65536
