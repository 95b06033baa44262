"""Speed, power density and direction of (time, series) currents, given as east + i north in m/s.

NaN marks a gap, and each figure is NaN for a series that has no sample for it.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    finite_mean,
    finite_percentile,
    ratio,
)
from tideatlas.science.frames import bearing_of, towards


class _Stream(NamedTuple):
    """The figures of the samples that run one way. Directions are weighted by power."""

    speed_mean: Floats
    speed_max: Floats
    power_density: Floats
    power_density_max: Floats
    direction: Floats
    direction_spread: Floats


def mean_power_density(flow: Complexes, density: float) -> Floats:
    """The mean of ½ρU³ in W/m², for a density in kg/m³."""
    speed = np.abs(flow)
    return 0.5 * density * finite_mean(speed * speed * speed, axis=0)


def principal_axis(flow: Complexes, flood_bearing: float | None = None) -> Complexes:
    """The unit vector along which the flow varies most, or runs if it is nearly steady.

    It points within 90° of `flood_bearing`, or of east.
    """
    mean = finite_mean(flow, axis=0)
    square = finite_mean(flow * flow, axis=0)
    steady = np.abs(mean) ** 2 > finite_mean(np.abs(flow) ** 2, axis=0) / 2
    axis = np.exp(0.5j * np.angle(np.where(steady, square, square - mean**2)))
    near = towards(90.0 if flood_bearing is None else flood_bearing)
    return np.where((axis * np.conj(near)).real < 0, -axis, axis)


def flow_statistics(
    flow: Complexes, density: float, flood_bearing: float | None, smooth: bool = False
) -> dict[str, Floats]:
    """Named as in the atlas. Without `flood_bearing`, all that tells ebb from flood is NaN.

    `smooth` says that the samples are even steps of a curve, whose peaks lie between them.
    """
    known, axis = np.isfinite(flow), principal_axis(flow, flood_bearing)
    percentile = finite_percentile(np.abs(flow), 95)
    flow = np.where(known, flow, 0)
    speed = np.abs(flow)
    crests = _with_crests(speed) if smooth else speed
    forward = (flow * np.conj(axis).astype(flow.dtype)).real > 0
    (flood, flood_flux), (ebb, ebb_flux) = (
        _stream(each, flow, speed, crests, density) for each in (forward, known & ~forward)
    )
    count, fastest = known.sum(axis=0), np.fmax(flood.speed_max, ebb.speed_max)
    cubes = (speed * speed * speed).sum(axis=0, dtype=float)
    either_way = {
        "speed_mean": ratio(speed.sum(axis=0, dtype=float), count),
        "speed_p95": percentile,
        "speed_max": fastest,
        "power_density": 0.5 * density * ratio(cubes, count),
        "power_density_max": 0.5 * density * fastest**3,
        "principal_axis": np.where(cubes > 0, bearing_of(axis, period=180), np.nan),
        "direction_spread": _spread(ratio(flood_flux + ebb_flux, cubes)),
        "direction_asymmetry": np.abs((ebb.direction - flood.direction) % 360 - 180),
    }
    by_stream = {
        "speed_asymmetry": ratio(ebb.speed_mean, flood.speed_mean),
        "power_asymmetry": ratio(ebb.power_density, flood.power_density),
    }
    for side, stream in {"flood": flood, "ebb": ebb}.items():
        by_stream |= {f"{side}_{name}": each for name, each in stream._asdict().items()}
    unknown = np.nan if flood_bearing is None else 0
    return either_way | {name: each + unknown for name, each in by_stream.items()}


def _stream(
    chosen: Booleans, flow: Complexes, speed: Floats, crests: Floats, density: float
) -> tuple[_Stream, Floats]:
    """Its figures, and the length of the sum of its U³ as vectors."""
    count, speed = chosen.sum(axis=0), speed * chosen
    square = speed * speed
    cubes, flux = (square * speed).sum(axis=0, dtype=float), (square * flow).sum(0, dtype=complex)
    fastest = np.where(count > 0, (crests * chosen).max(axis=0, initial=0), np.nan)
    return _Stream(
        speed_mean=ratio(speed.sum(axis=0, dtype=float), count),
        speed_max=fastest,
        power_density=0.5 * density * ratio(cubes, count),
        power_density_max=0.5 * density * fastest**3,
        direction=np.where(cubes > 0, bearing_of(flux), np.nan),
        direction_spread=_spread(ratio(np.abs(flux), cubes)),
    ), np.abs(flux)


def _spread(resultant: Floats) -> Floats:
    """The circular standard deviation in degrees, from the length of the mean unit vector."""
    return np.degrees(np.sqrt(2 * np.log(1 / resultant.clip(1e-12, 1))))


def _with_crests(speed: Floats) -> Floats:
    """With each local maximum raised to the top of the parabola through it and its neighbours."""
    row, series = np.nonzero((speed[1:-1] >= speed[:-2]) & (speed[1:-1] > speed[2:]))
    before, top, after = (speed[row + step, series] for step in range(3))
    crests = speed.copy()
    crests[row + 1, series] += (after - before) ** 2 / (8 * ((top - before) + (top - after)))
    return crests
