"""A five-beam Signature or Sentinel V in simulated turbulence, as the bytes of its file."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, from_seconds
from tideatlas.simulate import beams, nortek, pd0
from tideatlas.simulate.mann import ShearedEddies
from tideatlas.simulate.packing import block_of, millimetres
from tideatlas.simulate.turbulence import Eddies
from tideatlas.simulate.waves import Sea

# From heights above the instrument to the mean flow there, as east + i north.
Profile = Callable[[Floats], Complexes]

FIRST_RANGE = 1.5  # m, with cells of 1 m
_ANGLE = 25
_ROCKING_WAVES = 12
_MOMENT = 0.01  # s


@dataclass(frozen=True)
class Rocking:
    """A frame that pitches and rolls by `degrees` RMS each, at about `hertz`, on a pivot `arm`
    metres behind the head. Its sensors may miss that.
    """

    degrees: float = 1.0
    hertz: float = 0.4
    arm: float = 0.8
    sensed: bool = True

    def angles(self, seconds: Floats, random: np.random.Generator) -> Floats:
        """Pitch and roll, as (2, time)."""
        hertz = self.hertz * random.normal(1, 0.05, (2, 1, _ROCKING_WAVES))
        phase = 2 * np.pi * ((seconds - seconds[0])[:, None] * hertz + random.random(hertz.shape))
        return self.degrees * np.sqrt(2 / _ROCKING_WAVES) * np.cos(phase).sum(axis=-1)


@dataclass(frozen=True)
class FiveBeam:
    """Angles are degrees as the sensors read them. `noise` is m/s along a beam in one ping, and
    `shared_noise` its correlation between neighbouring cells, up to 0.5.

    One in a `sea` stands on the bed. Without `senses_waves`, its pressure is steady.
    """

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
    shared_noise: float = 0.0
    rocking: Rocking | None = None
    senses_waves: bool = True

    def burst(
        self,
        start: float,
        seconds: float,
        flow: Profile,
        eddies: Eddies | ShearedEddies,
        random: np.random.Generator,
        sea: Sea | None = None,
    ) -> bytes:
        """`start` is in seconds since 1970. The eddies pass at the speed of the middle cell."""
        time = start + self.interval * np.arange(round(seconds / self.interval))
        tilt = np.array([[self.pitch], [self.roll]])
        outward, sign = self._beams(tilt)
        cells = outward[0] * np.r_[np.full(4, 1 / np.cos(np.radians(_ANGLE))), 1][:, None]
        points = ((FIRST_RANGE + np.arange(self.cells))[:, None, None] * cells).reshape(-1, 3)
        middle = complex(flow(np.array(self.middle)))
        cos, sin = np.cos(np.angle(middle)), np.sin(np.angle(middle))
        axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        turned, cells = points @ axes.T, np.tile(cells @ axes.T, (self.cells, 1))
        water = eddies.burst(abs(middle), turned, len(time), self.interval, random, cells)
        depth = np.full(len(time), self.depth)
        if sea:
            waves = sea.field(abs(middle), self.depth, turned, time, random)
            water, depth = water + waves.velocity, depth + self.senses_waves * waves.head
        water, mean = water @ axes, flow(points[:, 2])
        water[..., :2] += np.column_stack([mean.real, mean.imag])
        if self.rocking:
            # The head's velocity is found from its place a moment before and after.
            moments = (time[:, None] + [-_MOMENT, 0, _MOMENT]).ravel()
            tilts = tilt + self.rocking.angles(moments, random)
            before, outward, after = (self._beams(tilts[:, n::3])[0] for n in range(3))
            water -= self.rocking.arm * (after - before)[:, 4:] / (2 * _MOMENT)
            tilt = tilts[:, 1::3] if self.rocking.sensed else tilt
        along = sign * (water.reshape(len(time), self.cells, 5, 3) * outward[:, None]).sum(axis=-1)
        along += self._noise(along.shape, random)
        write = self._signature if self.maker == "nortek" else self._sentinel
        return write(time, along, np.broadcast_to(tilt, (2, len(time))), depth)

    @property
    def middle(self) -> float:
        """The height of the profile's middle above the instrument."""
        return (FIRST_RANGE + (self.cells - 1) / 2) * (1 if self.upward else -1)

    def header(self) -> bytes:
        return nortek.signature_settings() if self.maker == "nortek" else b""

    def _noise(self, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
        own = random.normal(0, self.noise, shape)
        if not self.shared_noise:
            return own
        mix = np.arcsin(2 * self.shared_noise) / 2
        return np.cos(mix) * own + np.sin(mix) * np.roll(own, 1, axis=1)

    def _beams(self, tilt: Floats) -> tuple[Floats, int]:
        """For a (2, time) pitch and roll, (time, 5, 3) unit vectors away from the head; and the
        sign of a velocity along them.
        """
        none = np.zeros(tilt.shape[1])
        if self.maker == "nortek":
            axes = nortek.instrument_axes(self._pings(none, none, tilt, none))
            return np.vstack([nortek.beam_directions(4), [0, 0, 1]]) @ axes.swapaxes(1, 2), 1
        axes = beams.instrument_axes(self.heading + none, tilt[0], tilt[1], self.upward)
        slanted = beams.along_beams(np.tile(np.eye(3), (len(none), 1, 1)), axes, _ANGLE)
        return -np.concatenate([slanted.swapaxes(1, 2), axes[:, None, :, 2]], axis=1), -1

    def _pings(self, seconds: Floats, along: Floats, tilt: Floats, depth: Floats) -> nortek.Pings:
        attitude = self.heading, tilt[0], tilt[1]
        return nortek.Pings(
            from_seconds(seconds), along, "beam", *attitude, depth / 0.9945, not self.upward
        )

    def _signature(self, seconds: Floats, along: Floats, tilt: Floats, depth: Floats) -> bytes:
        slanted = self._pings(seconds, along[..., :4], tilt, depth)
        records = [nortek.signature(slanted)]
        if self.fifth:
            later = from_seconds(seconds + self.interval / 2)
            records.append(
                nortek.signature(replace(slanted, time=later, velocity=along[..., 4:]), 0x18)
            )
        return np.hstack(records).tobytes()

    def _sentinel(self, seconds: Floats, along: Floats, tilt: Floats, depth: Floats) -> bytes:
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
            pitch=tilt[0],
            roll=tilt[1],
            depth=depth,
            extra_blocks=fifth if self.fifth else (),
        )
        return pd0.encode(setup, ensembles)
