"""A day of a ferry's 15-second VmDas averages, with the faults of the real ones."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tideatlas.science.arrays import Booleans, Complexes, Floats, from_seconds
from tideatlas.simulate import inlet
from tideatlas.simulate.pd0 import BottomTrack, Ensembles, Navigation, Setup

SETUP = Setup(pings=30, ping_interval=0.5, has_pressure=False)
DRAFT = 3.0
CROSSINGS_PER_DAY = 12
CLOCK_HOURS_AHEAD = -8.0

_BINS = 60
_RANGES = SETUP.first_range + SETUP.cell_size * np.arange(_BINS)
_ENSEMBLE_SECONDS = 15.0
_HOURS_BETWEEN_CROSSINGS = 4 / 3
_TURBULENCE = 0.07  # of the speed, shared by all depths and by neighbouring ensembles
_NOISE = 0.05  # m/s


@dataclass(frozen=True)
class Passage:
    """`seconds` and `position` (x + i y) are (ensemble, 2): at its start and its end."""

    seconds: Floats
    position: Complexes
    bubbles: Booleans


def ferry_day(tide: inlet.Tide, first_departure: float, random: np.random.Generator) -> Ensembles:
    """`first_departure` is in seconds since 1970."""
    passage = _timetable(first_departure, random)
    seconds, x = passage.seconds.mean(axis=1), passage.position.real.mean(axis=1)
    ship = np.diff(passage.position)[:, 0] / _ENSEMBLE_SECONDS * inlet.ACROSS
    bed = inlet.bed_depth(x) - DRAFT

    water = tide.velocity(seconds[:, None], x[:, None], -DRAFT - _RANGES)
    heading = np.degrees(np.pi / 2 - np.angle(ship - water[:, 0])) % 360
    water += np.abs(water) * _eddies(len(x), random)[:, None]
    velocity, correlation, amplitude = _profiles(water, ship, bed, passage.bubbles, random)

    lat, lon = inlet.FRAME.to_lat_lon(passage.position.real, passage.position.imag)
    by_gps = ship + random.normal(0, 0.03, (len(x), 2)) @ np.array([1, 1j])
    return Ensembles(
        time=from_seconds(passage.seconds[:, 0] + 3600 * CLOCK_HOURS_AHEAD),
        velocity=velocity,
        correlation=correlation,
        amplitude=amplitude,
        heading=heading,
        pitch=random.normal(0, 0.5, len(x)),
        roll=random.normal(0, 0.8, len(x)),
        depth=DRAFT,
        bottom_track=_bottom_track(ship, bed, passage.bubbles, random),
        navigation=Navigation(
            from_seconds(passage.seconds), lat, lon, by_gps, heading, CLOCK_HOURS_AHEAD
        ),
    )


def _timetable(first_departure: float, random: np.random.Generator) -> Passage:
    seconds, position, bubbles = [], [], []
    for number in range(CROSSINGS_PER_DAY):
        delay = round(min(random.exponential(400), 2400))
        departure = first_departure + number * _HOURS_BETWEEN_CROSSINGS * 3600 + delay
        steps = round(inlet.WIDTH / (random.uniform(5.0, 5.8) * _ENSEMBLE_SECONDS))
        way = np.linspace(0, 1, steps + 1)
        wander = random.normal(0, [350, 120]) @ np.sin(np.pi * np.outer([1, 2], way))
        returning = number % 2 == 1
        track = inlet.WIDTH * (1 - way if returning else way) + 1j * wander
        clock = departure + _ENSEMBLE_SECONDS * np.arange(steps + 1)
        seconds.append(np.column_stack([clock[:-1], clock[1:]]))
        position.append(np.column_stack([track[:-1], track[1:]]))
        # The ferry has a propeller at each end. One way, it is ahead of the instrument.
        bubbles.append(np.full(steps, random.random() < (0.95 if returning else 0.05)))
    return Passage(np.concatenate(seconds), np.concatenate(position), np.concatenate(bubbles))


def _eddies(count: int, random: np.random.Generator) -> Complexes:
    smooth = gaussian_filter1d(random.normal(size=(2, count)), 2.0, mode="wrap")
    along, across = _TURBULENCE * smooth / smooth.std()
    return inlet.FLOOD * (along + 0.7j * across)


def _profiles(
    water: Complexes, ship: Complexes, bed: Floats, bubbles: Booleans, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Velocity, correlation and amplitude. All that QC should reject is also plainly wrong."""
    shape = (*water.shape, 4)
    side_lobe = bed[:, None] * np.cos(np.radians(SETUP.beam_angle)) < _RANGES
    relative = np.where(side_lobe, 0.3 * water, water) - ship[:, None]
    relative[:, :5] *= np.linspace(0.6, 0.95, 5)  # ringing

    velocity = _NOISE * random.standard_normal(shape, np.float32)
    velocity[bubbles] *= 20
    velocity[..., 0] += relative.real
    velocity[..., 1] += relative.imag
    fish = random.random(water.shape) < 0.002
    velocity[fish] += [1.0, -1.0, 0.3, 1.5]
    velocity[bed[:, None] + 12 < _RANGES] = np.nan

    scatter = random.integers(-8, 9, shape, np.int16)
    correlation = scatter + np.where(bubbles, 24, 115).astype(np.int16)[:, None, None]
    bed_echo = 110 * np.exp(-(((_RANGES - bed[:, None]) / 3) ** 2))
    amplitude = scatter // 4 + (170 - 0.9 * _RANGES + bed_echo).astype(np.int16)[..., None]
    return velocity, correlation, amplitude


def _bottom_track(
    ship: Complexes, bed: Floats, bubbles: Booleans, random: np.random.Generator
) -> BottomTrack:
    velocity = random.normal(0, 0.01, (len(ship), 4))
    velocity[:, :2] -= np.column_stack([ship.real, ship.imag])
    ranges = bed[:, None] * random.normal(1, 0.005, (len(ship), 4))
    ranges[random.random(ranges.shape) < np.where(bubbles, 0.5, 0.02)[:, None]] = np.nan
    velocity[np.isnan(ranges).sum(axis=1) > 1] = np.nan
    return BottomTrack(velocity, ranges)
