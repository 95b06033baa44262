"""A five-beam Signature or Sentinel V in simulated turbulence, as the bytes of its file."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, from_seconds
from tideatlas.simulate import beams, nortek, pd0
from tideatlas.simulate.packing import block_of, millimetres
from tideatlas.simulate.turbulence import Eddies

# From heights above the instrument to the mean flow there, as east + i north.
Profile = Callable[[Floats], Complexes]

FIRST_RANGE = 1.5  # m, with cells of 1 m
_ANGLE = 25


@dataclass(frozen=True)
class FiveBeam:
    """Angles are degrees as the sensors read them. `noise` is m/s along a beam in one ping."""

    maker: str = "nortek"
    upward: bool = True
    heading: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0
    cells: int = 12
    interval: float = 0.25
    noise: float = 0.027
    depth: float = 50.0
    fifth: bool = True

    def burst(
        self,
        start: float,
        seconds: float,
        flow: Profile,
        eddies: Eddies,
        random: np.random.Generator,
    ) -> bytes:
        """`start` is in seconds since 1970. The eddies pass at the speed of the middle cell."""
        samples, (outward, sign) = round(seconds / self.interval), self._beams()
        ranges = FIRST_RANGE + np.arange(self.cells)
        secants = np.r_[np.full(4, 1 / np.cos(np.radians(_ANGLE))), 1]
        points = (ranges[:, None, None] * secants[:, None] * outward).reshape(-1, 3)
        middle = complex(flow(np.array(self.middle)))
        cos, sin = np.cos(np.angle(middle)), np.sin(np.angle(middle))
        axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        water = eddies.burst(abs(middle), points @ axes.T, samples, self.interval, random) @ axes
        mean = flow(points[:, 2])
        water[..., :2] += np.column_stack([mean.real, mean.imag])
        along = sign * (water.reshape(samples, self.cells, 5, 3) * outward).sum(axis=-1)
        along += random.normal(0, self.noise, along.shape)
        time = start + self.interval * np.arange(samples)
        return (self._signature if self.maker == "nortek" else self._sentinel)(time, along)

    @property
    def middle(self) -> float:
        """The height of the profile's middle above the instrument."""
        return (FIRST_RANGE + (self.cells - 1) / 2) * (1 if self.upward else -1)

    def header(self) -> bytes:
        return nortek.signature_settings() if self.maker == "nortek" else b""

    def _beams(self) -> tuple[Floats, int]:
        """(5, 3) unit vectors away from the head, and the sign of a velocity along them."""
        if self.maker == "nortek":
            axes = nortek.instrument_axes(self._pings(np.zeros(1), np.zeros((1, 1, 4))))[0]
            return np.vstack([nortek.beam_directions(4), [0, 0, 1]]) @ axes.T, 1
        angles = np.array([[self.heading], [self.pitch], [self.roll]])
        axes = beams.instrument_axes(angles[0], angles[1], angles[2], self.upward)
        return -np.vstack(
            [beams.along_beams(np.eye(3)[None], axes, _ANGLE)[0].T, axes[0, :, 2]]
        ), -1

    def _pings(self, seconds: Floats, along: Floats) -> nortek.Pings:
        attitude = self.heading, self.pitch, self.roll
        return nortek.Pings(
            from_seconds(seconds), along, "beam", *attitude, self.depth / 0.9945, not self.upward
        )

    def _signature(self, seconds: Floats, along: Floats) -> bytes:
        slanted = self._pings(seconds, along[..., :4])
        records = [nortek.signature(slanted)]
        if self.fifth:
            later = from_seconds(seconds + self.interval / 2)
            records.append(
                nortek.signature(replace(slanted, time=later, velocity=along[..., 4:]), 0x18)
            )
        return np.hstack(records).tobytes()

    def _sentinel(self, seconds: Floats, along: Floats) -> bytes:
        count = len(seconds)
        fifth = (
            block_of(count, 0x0F01, 40, (2, "<u2", [[self.cells, 1, 100, 100 * FIRST_RANGE]])),
            block_of(count, 0x0A00, 2 + 2 * self.cells, (2, "<i2", millimetres(along[..., 4]))),
        )
        setup = pd0.Setup("beam", self.upward, 1.0, FIRST_RANGE, beam_angle=_ANGLE)
        ensembles = pd0.Ensembles(
            from_seconds(seconds),
            along[..., :4],
            heading=self.heading,
            pitch=self.pitch,
            roll=self.roll,
            depth=self.depth,
            extra_blocks=fifth if self.fifth else (),
        )
        return pd0.encode(setup, ensembles)
