"""A vessel that holds five stations in turn, where the inlet's tide quickens along a line."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from tideatlas.science.arrays import Complexes, Floats, from_seconds
from tideatlas.simulate import inlet
from tideatlas.simulate.pd0 import BottomTrack, Ensembles, Navigation, Setup

SETUP = Setup(cell_size=4.0, first_range=6.0, ping_interval=2.0, has_pressure=False)
DRAFT = 1.0
# Metres in the inlet's frame, as x + i y, seaward of the ferries.
_CENTRE = 6800 + 2000j
TARGETS = {
    name: _CENTRE + offset
    for name, offset in {"A": 0, "B": -52, "C": 238, "D": 145 + 110j, "E": 70 - 120j}.items()
}

_RANGES = SETUP.first_range + SETUP.cell_size * np.arange(18)
_GRADIENT = 6e-4  # of the speed, for each metre of x
_STAY, _MOVE = 300.0, 120.0  # s
_TURBULENCE, _EDDY_SECONDS, _NOISE = 0.1, 8.0, 0.05


def depth(position: Complexes) -> Floats:
    return 59 - (position - _CENTRE).real / 80


def flow(tide: inlet.Tide, seconds: Floats, position: Complexes, height: Floats) -> Complexes:
    """East + i north in m/s, at heights above the bed. The arguments broadcast together."""
    x = np.array(_CENTRE.real)
    shear = (height.clip(min=0) / depth(np.array(_CENTRE))) ** (1 / 7)
    return tide.velocity(seconds, x, 0 * x) * shear * (1 + _GRADIENT * (position.real - x))


def peak_times(tide: inlet.Tide, start: float, count: int) -> Floats:
    """Those of the strongest ebb or flood in each half of a lunar day, in seconds since 1970."""
    seconds = start + 60.0 * np.arange(count * 745).reshape(count, -1)
    speed = np.abs(flow(tide, seconds.ravel(), np.array(_CENTRE), np.array(30.0)))
    crest = np.r_[False, (speed[1:-1] > speed[:-2]) & (speed[1:-1] >= speed[2:]), False]
    return seconds[np.arange(count), (speed * crest).reshape(count, -1).argmax(axis=1)]


@dataclass(frozen=True)
class Survey:
    """`wander` is the vessel's mean distance from its target, in metres."""

    rounds: int = 6
    wander: float = 16.0

    def around(self, tide: inlet.Tide, middle: float, random: np.random.Generator) -> Ensembles:
        """Single pings as VmDas logs them. `middle` is in seconds since 1970."""
        stops = np.tile(list(TARGETS.values()), self.rounds)
        knots = (np.arange(len(stops))[:, None] * (_STAY + _MOVE) + [0, _STAY]).ravel()
        elapsed = np.arange(0, knots[-1], SETUP.ping_interval)
        seconds, count = round(middle - knots[-1] / 2) + elapsed, len(elapsed)
        drift = _red(_red(random.normal(size=(2, count)), 30), 5)
        position = np.interp(elapsed, knots, stops.repeat(2))
        position = position + self.wander * np.sqrt(2 / np.pi) * (drift[0] + 1j * drift[1])
        ship = np.gradient(position, seconds) * inlet.ACROSS
        bed = depth(position) - DRAFT

        water = flow(tide, seconds[:, None], position[:, None], bed[:, None] - _RANGES)
        heading = np.degrees(np.pi / 2 - np.angle(-water[:, 0])) % 360
        eddies = _red(random.normal(size=(2, len(_RANGES), count)), _EDDY_SECONDS)
        along, across = (eddies + _red(random.normal(size=(2, 1, count)), _EDDY_SECONDS)) / np.sqrt(
            2
        )
        water = water * (1 + _TURBULENCE * (along + 0.7j * across).T)
        water[_RANGES + SETUP.cell_size / 2 > 0.94 * bed[:, None]] *= 0.3  # side lobes
        velocity = random.normal(0, _NOISE, (*water.shape, 4))
        velocity[..., :2] += (water - ship[:, None])[..., None].view(float)
        by_bottom = random.normal(0, 0.01, (count, 4))
        by_bottom[:, :2] -= ship[:, None].view(float)

        lat, lon = inlet.FRAME.to_lat_lon(position.real, position.imag)
        time = from_seconds(seconds)
        return Ensembles(
            time,
            velocity,
            heading=heading,
            depth=DRAFT,
            bottom_track=BottomTrack(by_bottom, bed[:, None] * np.ones(4)),
            navigation=Navigation(
                np.c_[time, time], np.c_[lat, lat], np.c_[lon, lon], ship, heading
            ),
        )


def _red(white: Floats, seconds: float) -> Floats:
    """With this memory along the last axis, and unit variance."""
    red = lfilter([1], [1, -np.exp(-SETUP.ping_interval / seconds)], white)
    return red / red.std()


def targets_text() -> str:
    position = np.array(list(TARGETS.values()))
    places = zip(TARGETS, *inlet.FRAME.to_lat_lon(position.real, position.imag), strict=True)
    return "".join(
        f"targets.{name} = {{lat = {lat:.6f}, lon = {lon:.6f}}}\n" for name, lat, lon in places
    )
