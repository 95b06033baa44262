"""A five-beam Signature under a buoy that drifts down the river, and the log of its GPS."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tideatlas.science.arrays import Floats, from_seconds
from tideatlas.simulate import nortek, river

DRAFT, CELL_SIZE, CELLS = 0.25, 0.5, 14
_RANGES = 1.0 + CELL_SIZE * np.arange(CELLS)
_SECANTS = np.r_[np.full(4, 1 / np.cos(np.radians(nortek.BEAM_ANGLE))), 1]
_BEAMS = np.vstack([nortek.beam_directions(4), [0, 0, 1]])
_RENEWAL = 0.6  # m/s at which small eddies pass the drifter, for shear and their own decay
_NOISE = 0.05  # m/s, along a beam and in the velocity by GPS
_GPS_ERROR = 0.7  # m, the same through a drift
_ON_DECK = 4.0  # s before each drift
_TURN = np.radians(90 - river.FRAME.x_bearing)
_TO_EARTH = np.array(
    [[np.cos(_TURN), -np.sin(_TURN), 0], [np.sin(_TURN), np.cos(_TURN), 0], [0, 0, 1]]
)


@dataclass(frozen=True)
class Drifter:
    """It is let go `upstream` metres before the turbine, and drifts `length` metres."""

    upstream: float = 60.0
    length: float = 185.0
    interval: float = 0.125

    def drift(
        self, flow: river.River, start: float, lane: float, random: np.random.Generator
    ) -> tuple[bytes, pd.DataFrame]:
        """The profiler's records and the fixes. `start` is in seconds since 1970."""
        count = 2 * round(self.length / abs(flow.tide * river.INFLOW) / self.interval / 2)
        elapsed = self.interval * np.arange(count)
        large = abs(flow.tide) * self._large_eddies(count, random) * [np.sign(flow.tide), 1, 1]
        path, own = self._path(flow, lane, large)
        heading = random.uniform(0, 360) + random.normal(0, 2) * elapsed
        pitch, roll = 2.5 * np.sin(np.outer([2.1, 2.9], elapsed) + random.uniform(0, 6, (2, 1)))
        pings = nortek.Pings(
            from_seconds(start + elapsed),
            np.zeros((count, 1, 1)),
            heading=heading % 360,
            pitch=pitch,
            roll=roll,
            pressure=DRAFT / 0.9945,
            z_down=True,
            cell_size=CELL_SIZE,
        )
        outward = _BEAMS @ (_TO_EARTH.T @ nortek.instrument_axes(pings)).swapaxes(1, 2)
        reach = (_RANGES[:, None] * _SECANTS)[..., None] * outward[:, None]
        x, y, z = np.moveaxis(path[:, None, None] + reach, -1, 0)

        # The eddies are isotropic, so those at the beams' first places serve as the buoy turns.
        small = river.SMALL.burst(_RENEWAL, reach[0].reshape(-1, 3), count, self.interval, random)
        water = small.reshape(reach.shape) * np.cbrt(flow.dissipation(x, y, z))[..., None]
        water += (large - own)[:, None, None]
        water[..., 0] += flow.u(x, y, z)
        along = (water * outward[:, None]).sum(axis=-1) + random.normal(0, _NOISE, x.shape)
        return _records(pings, along, z, random), _fixes(pings, path, own, random)

    def _large_eddies(self, count: int, random: np.random.Generator) -> Floats:
        """From a longer burst, so that a drift has a mean of its own."""
        return river.LARGE.burst(1, np.zeros((1, 3)), 4 * count, self.interval, random)[:count, 0]

    def _path(self, flow: river.River, lane: float, large: Floats) -> tuple[Floats, Floats]:
        """The head's positions and velocities. It moves with the water at the surface."""
        first = np.array([-np.sign(flow.tide) * self.upstream, lane, -DRAFT])
        path = np.tile(first, (len(large), 1))
        for _ in range(4):
            own = large * [1, 1, 0] + np.outer(flow.u(*path.T), [1, 0, 0])
            path = first + self.interval * np.cumsum(own, axis=0)
        return path, own


def _records(pings: nortek.Pings, along: Floats, z: Floats, random: np.random.Generator) -> bytes:
    """What lies in the air, in the bed or in its side lobes is plainly wrong."""
    seconds = (pings.time - pings.time[0]) / np.timedelta64(1, "s")
    in_air = np.broadcast_to((seconds < _ON_DECK)[:, None, None], z.shape)
    spoilt = in_air | (_RANGES[:, None] + CELL_SIZE / 2 > 1.02 * (river.DEPTH - DRAFT) / _SECANTS)
    along = np.where(spoilt, random.normal(0, 0.7, z.shape), along)
    echo = 170 + 6 * z + 70 * np.exp(-(((z + river.DEPTH) / 0.4) ** 2))
    values = along, np.where(in_air, 25, echo), np.where(in_air, 20, 92)
    later = pings.time + (pings.time[1] - pings.time[0]) // 2
    return np.hstack(
        [
            nortek.signature(
                replace(
                    pings,
                    time=time,
                    velocity=v[..., own],
                    amplitude=a[..., own],
                    correlation=c[..., own],
                ),
                kind,
            )
            for v, a, c in [values]
            for kind, own, time in ((0x15, slice(4), pings.time), (0x18, slice(4, 5), later))
        ]
    ).tobytes()


def _fixes(
    pings: nortek.Pings, path: Floats, own: Floats, random: np.random.Generator
) -> pd.DataFrame:
    x, y = (path[:, :2] + random.normal(0, _GPS_ERROR, 2)).T
    lat, lon = river.FRAME.to_lat_lon(x, y)
    east, north = ((own @ _TO_EARTH.T)[:, :2] + random.normal(0, _NOISE, (len(x), 2))).T
    return pd.DataFrame(
        {
            "time (UTC)": pings.time,
            "lat": lat.round(7),
            "lon": lon.round(7),
            "sog (m/s)": np.hypot(east, north).round(3),
            "cog": (np.degrees(np.arctan2(east, north)) % 360).round(2),
        }
    )
