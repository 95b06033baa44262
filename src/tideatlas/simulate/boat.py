"""A small boat that runs to and fro on a line across part of the inlet, with VmDas's logs."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from tideatlas.science.arrays import Complexes, Floats, from_seconds
from tideatlas.simulate import inlet
from tideatlas.simulate.pd0 import BottomTrack, Ensembles, Navigation, Setup

SETUP = Setup(cell_size=2.0, first_range=3.0, has_pressure=False)
DRAFT = 0.6
FROM_X, TO_X = 600.0, 2400.0

_BINS, _SPEED = 48, 2.0  # m/s
_NOISE, _GPS_NOISE = 0.08, 0.03


@dataclass(frozen=True)
class Boat:
    """Its profiler reads `misalignment` degrees anticlockwise of the truth, and `scale` too fast.

    `start` is in seconds since 1970, and `step` is the seconds between ensembles.
    """

    start: float
    hours: float = 25.0
    step: float = 10.0
    misalignment: float = 0.0
    scale: float = 1.0
    tracks_the_bed: bool = True

    def position(self, seconds: Floats) -> Complexes:
        """As x + i y. It keeps 20 m to the right of the line, and turns smoothly at each end."""
        half = (TO_X - FROM_X) / 2
        phase = np.pi / 2 * _SPEED * (seconds - self.start) / half
        x = np.arcsin(0.999 * -np.cos(phase)) / np.arcsin(0.999)
        return FROM_X + half * (1 + x) - 20j * np.tanh(20 * np.sin(phase))

    def ensembles(self, random: np.random.Generator) -> Ensembles:
        """In earth coordinates, as an ENX or STA file has them."""
        seconds = self.start + np.arange(0, 3600 * self.hours, self.step)
        ends = seconds[:, None] + [0, self.step]
        path, middle = self.position(ends), seconds + self.step / 2
        x, ship = path.real.mean(axis=1), np.diff(path)[:, 0] / self.step * inlet.ACROSS
        ranges, bed = (
            SETUP.first_range + SETUP.cell_size * np.arange(_BINS),
            inlet.bed_depth(x) - DRAFT,
        )
        tide = inlet.Tide(seconds[0], seconds[-1] + self.step)
        water = tide.velocity(middle[:, None], x[:, None], -DRAFT - ranges)
        heading = np.degrees(np.pi / 2 - np.angle(ship - water[:, 0])) % 360

        gain = self.scale * np.exp(1j * np.radians(self.misalignment))
        relative = gain * (water - ship[:, None])
        velocity = _NOISE * random.standard_normal((*water.shape, 4), np.float32)
        velocity[..., :2] += np.stack([relative.real, relative.imag], axis=-1)
        velocity[bed[:, None] + 4 < ranges] = np.nan
        echo = 150 - 0.9 * ranges + 100 * np.exp(-(((ranges - bed[:, None]) / 3) ** 2))
        over_bed = random.normal(0, 0.01, (len(x), 4))
        over_bed[:, :2] -= np.column_stack([(gain * ship).real, (gain * ship).imag])
        bottom = BottomTrack(over_bed, bed[:, None] * np.ones(4)) if self.tracks_the_bed else None
        by_gps = ship + random.normal(0, _GPS_NOISE, (len(x), 2)) @ [1, 1j]
        fixes = inlet.FRAME.to_lat_lon(path.real, path.imag)
        return Ensembles(
            time=from_seconds(seconds),
            velocity=velocity,
            amplitude=echo[..., None].astype(np.int16),
            heading=heading,
            depth=DRAFT,
            bottom_track=bottom,
            navigation=Navigation(from_seconds(ends), *fixes, by_gps, heading),
        )


def sentence(*fields: str) -> str:
    """An NMEA 0183 line, with its checksum."""
    body = ",".join(fields)
    return f"${body}*{reduce(lambda total, byte: total ^ byte, body.encode(), 0):02X}\r\n"


def gga(seconds: float, lat: float, lon: float) -> str:
    """The sentence of a fix at this time and place."""
    clock = f"{pd.Timestamp(round(seconds * 100) * 10, unit='ms'):%H%M%S.%f}"[:-4]
    north = f"{int(abs(lat)):02d}{abs(lat) % 1 * 60:010.7f}", "NS"[bool(lat < 0)]
    east = f"{int(abs(lon)):03d}{abs(lon) % 1 * 60:010.7f}", "EW"[bool(lon < 0)]
    return sentence("GPGGA", clock, *north, *east, "2", "12", "0.7", "0.0", "M", "0.0", "M", "", "")


def stamp(number: int, seconds: float, pc_ahead: float) -> str:
    """The line that VmDas adds to each log after an ensemble."""
    pc = pd.Timestamp(round((seconds + pc_ahead) * 100) * 10, unit="ms")
    return f"$PADCP,{number},{f'{pc:%Y%m%d,%H%M%S.%f}'[:-4]},{pc_ahead:.2f}\r\n"
