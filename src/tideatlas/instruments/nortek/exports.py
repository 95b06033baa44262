"""The text that Nortek's software exports: a .hdr, with a .dat or with a .sen and .v1 to .v3."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.binary import calendar_time
from tideatlas.instruments.format import Decoded, ReadOptions
from tideatlas.instruments.layout import METRES_PER_DECIBAR, Configuration, Frame, make_stream
from tideatlas.instruments.nortek.classic_settings import BEAM_ANGLE, is_side_looking
from tideatlas.instruments.tables.text import decoded
from tideatlas.instruments.whole import Contents, Whole
from tideatlas.science.arrays import Floats

SUFFIXES = (".hdr", ".sen", ".dat", ".v1", ".v2", ".v3", ".a1", ".a2", ".a3")
_ROW = re.compile(rb"\s*\d\d \d\d \d{4} \d\d \d\d \d\d [01]{8} [01]{8} ")
_FRAMES: dict[str, Frame] = {"ENU": "earth", "XYZ": "instrument", "BEAM": "beam"}
_STATUS, _FIRST_SENSOR = 7, 8
# The columns after the clock and the two codes, where the .hdr does not list them.
_OF_PROFILES = ("battery", "soundspeed", "heading", "pitch", "roll", "pressure", "temperature")
_OF_A_POINT = (
    *("velocity",) * 3,
    *("amplitude",) * 3,
    *("battery", "soundspeed", "soundspeed used", "heading", "pitch", "roll", "pressure"),
    *("depth", "temperature", "analog", "analog", "speed", "direction"),
)
_REMEDY = "Export it again, or use the instrument's own file."
_NO_HEADER = (
    "No .hdr lies beside it, so its velocities are taken as east, north and up, and its times as "
    "the centres of its averages. Add the .hdr to be sure."
)


def _holds(head: bytes) -> bool:
    return bool(_ROW.match(head) or re.search(rb"(?m)^Number of measurements +\d", head[:2000]))


def _decode(contents: Contents, _: ReadOptions) -> Decoded:
    header = decoded(contents.get(".hdr", b""))
    listed = dict(re.findall(r"(?m)^(\w[\w -]*?)  +(\S.*?)\s*$", header)[::-1])
    if "Sampling rate" in listed and "Profile interval" not in listed:
        raise UnreadableFileError("A velocimeter's export is not read. Use its own .vec file.")
    rows, velocity, amplitude, names = _records(contents, header)
    if (frame := _FRAMES.get(listed.get("Coordinate system", "" if header else "ENU"))) is None:
        raise UnreadableFileError(f"Its .hdr gives no coordinate system. {_REMEDY}")
    values = _sensors(rows, names) | {"velocity": velocity.astype(np.float32)}
    if amplitude is not None:
        values["amplitude"] = np.nan_to_num(amplitude).clip(0, 255).astype(np.uint8)
    values["duration"] = np.full(len(rows), _number(listed.get("Average interval", "0")))
    configuration = _configuration(header, listed, frame)
    if "velocity" not in names:
        first, size = _cells(header, listed)
        values["first_range"] = np.full(len(rows), first)
        side_looking = is_side_looking(configuration.get("beam_matrix", []))
        configuration |= Configuration(
            beam_angle=BEAM_ANGLE, cell_size=size, side_looking=side_looking
        )
    month, day, year, *clock = np.nan_to_num(rows[:, :6]).clip(-1, 9999).astype(np.int64).T
    time = calendar_time([year, month, day, *clock])
    return Decoded([make_stream(time, values, configuration, velocity.shape[1])], 0)


def _records(contents: Contents, header: str) -> tuple[Floats, Floats, Floats | None, list[str]]:
    """Each record's row, its (record, bin, beam) velocity and amplitude, and the row's columns."""
    if ".sen" in contents and {".v1", ".v2"} <= contents.keys():
        rows = _numbers(contents[".sen"], ".sen")
        velocity, amplitude = (_by_beam(contents, letter, len(rows)) for letter in "va")
        assert velocity is not None
        return rows, velocity, amplitude, _columns(header, ".sen") or [*_OF_PROFILES]
    data = contents.get(".dat", contents[""] if ".sen" not in contents else b"")
    if not _ROW.match(data):
        raise UnreadableFileError(
            "Its velocities are in a .dat, or in a .sen with .v1 and .v2. Put those beside it, "
            "under the same name."
        )
    lines = [line for line in data.splitlines() if line.strip()]
    rows = _numbers(b"\n".join(filter(_ROW.match, lines)), ".dat")
    if len(rows) == len(lines):
        names = _columns(header, ".dat") or [*_OF_A_POINT]
        if rows.shape[1] != _FIRST_SENSOR + len(names) or names.count("velocity") != 3:
            raise UnreadableFileError("Its columns are listed in its .hdr. Put that beside it.")
        beams = (_FIRST_SENSOR + names.index(name) for name in ("velocity", "amplitude"))
        velocity, amplitude = (rows[:, None, first : first + 3] for first in beams)
        return rows, velocity, amplitude, names
    cells = _numbers(b"\n".join(line for line in lines if not _ROW.match(line)), ".dat")
    if len(cells) % len(rows) or cells.shape[1] < 8:
        raise UnreadableFileError(f"Its profiles are not all whole. {_REMEDY}")
    cells = cells.reshape(len(rows), -1, cells.shape[1])
    return rows, cells[..., 2:5], cells[..., 5:8], [*_OF_PROFILES]


def _numbers(data: bytes, suffix: str) -> Floats:
    try:
        return pd.read_csv(io.BytesIO(data), sep=r"\s+", header=None, dtype=float).to_numpy()
    except ValueError:
        raise UnreadableFileError(f"Its {suffix} is not even rows of numbers. {_REMEDY}") from None


def _by_beam(contents: Contents, letter: str, records: int) -> Floats | None:
    suffixes = [f".{letter}{n}" for n in (1, 2, 3)]
    if not {*suffixes[:2]} <= contents.keys():
        return None
    beams = [_numbers(contents[each], each) for each in suffixes if each in contents]
    if {each.shape for each in beams} != {(records, beams[0].shape[1])}:
        raise UnreadableFileError(f"Its .sen and {suffixes[0]} to 3 differ in length. {_REMEDY}")
    return np.stack([*beams, np.nan * beams[0]][:3], axis=-1)


def _columns(header: str, suffix: str) -> list[str]:
    """Each one's first word, from the list under that file's name."""
    listing = re.search(rf"(?ims)^\[[^\n]*\{suffix}\]\s*$(.*?)(?=^\[|\Z)", header)
    words = re.findall(r"(?m)^ ?\d+ +(\w+(?: used)?)", listing[1] if listing else "")
    return [word.lower() for word in words[_FIRST_SENSOR:]]


def _sensors(rows: Floats, names: list[str]) -> dict[str, Any]:
    wanted = {name: name for name in ("heading", "pitch", "roll", "pressure", "temperature")}
    wanted["sound_speed"] = "soundspeed used" if "soundspeed used" in names else "soundspeed"
    if not {*wanted.values()} <= {*names} or rows.shape[1] < _FIRST_SENSOR + len(names):
        raise UnreadableFileError(f"It lacks the columns of some sensors. {_REMEDY}")
    values = {key: rows[:, _FIRST_SENSOR + names.index(name)] for key, name in wanted.items()}
    facing_down = rows[:, _STATUS] % 10  # the last of the status code's bits
    return values | {"upward": facing_down == 0, "depth": values["pressure"] * METRES_PER_DECIBAR}


def _configuration(header: str, listed: dict[str, str], frame: Frame) -> Configuration:
    configuration = Configuration(
        record_type="currents",
        holds="currents",
        clock="unknown",
        serial=listed.get("Serial number", ""),
        frame=frame,
        maker="nortek",
        z_outward=True,
        frequency_khz=int(_number(listed.get("Head frequency", "0"))),
        correlation_units="percent",
        heading_source="fixed" if listed.get("Compass") == "NO" else "compass",
        has_pressure=listed.get("Pressure sensor") != "NO",
    )
    if matrix := re.search(r"Transformation matrix((?:\s+-?\d+\.\d+){9})", header):
        configuration["beam_matrix"] = [float(each) for each in matrix[1].split()]
    return configuration if header else configuration | Configuration(doubts=[_NO_HEADER])


def _cells(header: str, listed: dict[str, str]) -> tuple[float, float]:
    """The metres to the first one's centre, and between two."""
    if "Cell size" not in listed:
        raise UnreadableFileError("The size of its cells is in its .hdr. Put that beside it.")
    size = _number(listed["Cell size"]) * (0.01 if "cm" in listed["Cell size"] else 1)
    first = re.search(r"cell center distance from head.*\s+-+\s+1 +(\d+\.\d+)", header)
    return float(first[1]) if first else _number(listed.get("Blanking distance", "0")) + size, size


def _number(text: str) -> float:
    number = re.match(r"\d{1,9}(?:\.\d+)?", text)
    return float(number[0]) if number else 0


EXPORT = Whole("Nortek text", _holds, _decode, SUFFIXES)
