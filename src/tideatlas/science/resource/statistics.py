"""Speed, power density and direction of (time, series) currents, given as east + i north in m/s.

NaN marks a gap, and each figure is NaN for a series that has no sample for it.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, ratio
from tideatlas.science.frames import bearing_of, towards
from tideatlas.science.resource.stream_sums import stream_sums
from tideatlas.science.tallies import FlowMeans, flow_means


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
    return 0.5 * density * flow_means(flow).speed_cubed


def principal_axis(flow: Complexes, flood_bearing: float | None = None) -> Complexes:
    """The unit vector along which the flow varies most, or runs if it is nearly steady.

    It points within 90° of `flood_bearing`, or of east.
    """
    return axis_of(flow_means(flow), flood_bearing)


def axis_of(means: FlowMeans, flood_bearing: float | None = None) -> Complexes:
    """As `principal_axis`, from a flow's means."""
    mean, square, speed_squared, _ = means
    steady = np.abs(mean) ** 2 > speed_squared / 2
    axis = np.exp(0.5j * np.angle(np.where(steady, square, square - mean**2)))
    near = towards(90.0 if flood_bearing is None else flood_bearing)
    return np.where((axis * np.conj(near)).real < 0, -axis, axis)


def flow_statistics(
    flow: Complexes, density: float, flood_bearing: float | None, smooth: bool = False
) -> dict[str, Floats]:
    """Named as in the atlas. Without `flood_bearing`, all that tells ebb from flood is NaN.

    `smooth` says that the samples are even steps of a curve, whose peaks lie between them.
    """
    axis = principal_axis(flow, flood_bearing)
    return statistics_of(stream_sums(flow, axis, smooth), axis, density, flood_bearing)


def stream_means(sums: Floats, density: float) -> dict[str, Floats]:
    """Just the mean speeds and power densities, from `stream_sums`."""
    means: dict[str, Floats] = {}
    for side, own in {"": sums.sum(axis=0), "flood_": sums[0], "ebb_": sums[1]}.items():
        speed, cube = ratio(own[1:3], own[0])
        means |= {f"{side}speed_mean": speed, f"{side}power_density": 0.5 * density * cube}
    return means


def statistics_of(
    sums: Floats, axis: Complexes, density: float, flood_bearing: float | None
) -> dict[str, Floats]:
    """As `flow_statistics`, from a flow's `stream_sums` about its principal axis."""
    flood, ebb = (_stream(each, density) for each in sums)
    count, speeds, cubes = sums[:, :3].sum(axis=0)
    flux, fastest = np.hypot(sums[:, 3], sums[:, 4]), np.fmax(flood.speed_max, ebb.speed_max)
    either_way = {
        "speed_mean": ratio(speeds, count),
        "speed_max": fastest,
        "power_density": 0.5 * density * ratio(cubes, count),
        "power_density_max": 0.5 * density * fastest**3,
        "principal_axis": np.where(cubes > 0, bearing_of(axis, period=180), np.nan),
        "direction_spread": _spread(ratio(flux.sum(axis=0), cubes)),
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


def _stream(sums: Floats, density: float) -> _Stream:
    count, speeds, cubes, east, north, highest = sums
    fastest, flux = np.where(count + highest > 0, highest, np.nan), east + 1j * north
    return _Stream(
        speed_mean=ratio(speeds, count),
        speed_max=fastest,
        power_density=0.5 * density * ratio(cubes, count),
        power_density_max=0.5 * density * fastest**3,
        direction=np.where(cubes > 0, bearing_of(flux), np.nan),
        direction_spread=_spread(ratio(np.abs(flux), cubes)),
    )


def _spread(resultant: Floats) -> Floats:
    """The circular standard deviation in degrees, from the length of the mean unit vector."""
    return np.degrees(np.sqrt(2 * np.log(1 / resultant.clip(1e-12, 1))))
