"""The hardware, head and user configuration records that begin a classic Nortek file."""

import re
from dataclasses import dataclass

import numpy as np

from tideatlas.instruments.binary import calendar_time, record_dtype
from tideatlas.instruments.layout import Configuration, Frame
from tideatlas.science.arrays import Integers, Times

NAME = "Nortek classic"
HARDWARE, HEAD, USER = 0x05, 0x04, 0x00
SIZES = {HARDWARE: 48, HEAD: 224, USER: 512}
FACING_DOWN, FINE_SCALE = 1 << 0, 1 << 1  # bits of a record's status

_HEAD = record_dtype(fitted=(4, "<u2"), frequency=(6, "<u2"), matrix=(30, "9<i2"))
_USER = record_dtype(
    blank=(6, "<u2"),
    average=(16, "<u2"),
    beams=(18, "<u2"),
    frame=(32, "<u2"),
    bins=(34, "<u2"),
    cell=(36, "<u2"),
    mode=(58, "<u2"),
)
_FRAMES: dict[int, Frame] = {0: "earth", 1: "instrument", 2: "beam"}
BEAM_ANGLE = 25.0
# Metres along the beam for each count of cell size and of blanking, by frequency in kHz.
_COUNTS = {
    2000: (0.0239, 0.02228),
    1000: (0.0478, 0.02266),
    600: (0.0797, 0.02281),
    470: (0.0945, 0.02289),
    400: (0.1195, 0.02289),
    190: (0.2221, 0.02289),
}
_HIGH_RESOLUTION_COUNTS = {2000: (0.00675, 0.00662), 1000: (0.0135, 0.00673)}


@dataclass(frozen=True)
class Settings:
    """The three records, whole. One that is lost is empty, and reads as zeros."""

    hardware: bytes = b""
    head: bytes = b""
    user: bytes = b""

    def __getitem__(self, name: str) -> int:
        return int(self._field(name))

    def _field(self, name: str) -> Integers:
        dtype, record = (_HEAD, self.head) if name in (_HEAD.names or ()) else (_USER, self.user)
        return np.frombuffer(record.ljust(dtype.itemsize, b"\0"), dtype, count=1)[0][name]

    @property
    def matrix(self) -> list[float]:
        return (self._field("matrix") / 4096).tolist()

    def geometry(self, high_resolution: bool) -> tuple[float, float] | None:
        """The cell size and the distance to the first cell, along the axis, in metres."""
        counts = (_HIGH_RESOLUTION_COUNTS if high_resolution else _COUNTS).get(self["frequency"])
        if counts is None or not self.user:
            return None
        axial, digits = np.cos(np.radians(BEAM_ANGLE)), 3 if high_resolution else 2
        lengths = (self["cell"] / 256 * counts[0], self["blank"] * counts[1])
        cell, first = (round(float(length * axial), digits) for length in lengths)
        return cell, first

    def configuration(self, record_type: str) -> Configuration:
        serial = re.match(rb"[A-Z]{3}[ \d]{0,5}", self.hardware[4:])
        return Configuration(
            format=NAME,
            record_type=record_type,
            holds="currents",
            clock="unknown",
            serial=serial[0].decode() if serial else "",
            frame=_FRAMES.get(self["frame"], "unknown") if self.user and self.head else "unknown",
            maker="nortek",
            z_outward=True,
            beam_matrix=self.matrix,
            frequency_khz=self["frequency"],
            correlation_units="percent",
            heading_source="compass" if self["fitted"] & 2 else "fixed",
            has_pressure=bool(self["fitted"] & 1),
        )

    def profiler(self, cell_size: float) -> Configuration:
        side_looking = self["beams"] == 2 or is_side_looking(self.matrix)
        return Configuration(beam_angle=BEAM_ANGLE, cell_size=cell_size, side_looking=side_looking)


def is_side_looking(matrix: list[float]) -> bool:
    """Whether a head's first two beams alone give x and y. Any third is a dummy, or looks up."""
    return len(matrix) == 9 and any(matrix[:2]) and not (matrix[2] or matrix[5])


def clock(digits: Integers) -> Times:
    """Times from binary-coded decimal minute, second, day, hour, year and month."""
    minute, second, day, hour, year, month = (digits.astype(int) // 16 * 10 + digits % 16).T
    year = year + np.where(year < 90, 2000, 1900)
    return calendar_time([year, month, day, hour, minute, second])
