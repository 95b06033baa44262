"""Speed, power density and direction of (time, series) currents, given as east + i north in m/s.

NaN marks a gap, and each figure is NaN for a series that has no sample for it.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, by_series, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.frames import bearing_of, towards
from tideatlas.science.tallies import FlowMeans, flow_means

_TERMS_IN_SINGLE = 1024  # of a sum, before it goes on in double precision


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
    flow: Complexes,
    density: float,
    flood_bearing: float | None,
    smooth: bool = False,
    axis: Complexes | None = None,
) -> dict[str, Floats]:
    """Named as in the atlas. Without `flood_bearing`, all that tells ebb from flood is NaN.

    `smooth` says that the samples are even steps of a curve, whose peaks lie between them.
    `axis` spares finding the flow's own, where another's will do to tell ebb from flood.
    """
    axis = principal_axis(flow, flood_bearing) if axis is None else axis
    sums = _stream_sums(by_series(flow), np.nan_to_num(axis, nan=1))
    if smooth:
        sums[:, -1] = np.fmax(sums[:, -1], _crests(by_series(flow), axis))
    flood, ebb = (_stream(each, axis, density) for each in sums)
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


@compiled(np.complex64, np.complex64)
def _stream_sums(flow: Complexes, axis: Complexes) -> Floats:
    """As (flood and ebb, sum, series): of 1, U, U³, and U² times the flow along and across the
    axis; and last, the highest U.
    """
    sums, zero, one = np.zeros((2, 6, len(flow))), np.float32(0), np.float32(1)
    along, across, speed = np.empty((3, _TERMS_IN_SINGLE), np.float32)
    bits = speed.view(np.int32)  # in the same order, and their greatest is found many at a time
    for n in range(len(flow)):
        east, north = axis[n].real, axis[n].imag
        for first in range(0, flow.shape[1], _TERMS_IN_SINGLE):
            part = flow[n, first : first + _TERMS_IN_SINGLE]
            for t in range(len(part)):
                x = part[t].real * east + part[t].imag * north
                y = part[t].imag * east - part[t].real * north
                along[t], across[t], speed[t] = x, y, np.sqrt(x * x + y * y)
            for side in range(2):
                count = speeds = shortfall = sideways = zero
                cubes, highest = 0.0, np.int32(0)
                for t in range(len(part)):
                    ours = ((along[t] > zero) != (side == 1)) & (speed[t] < np.float32(np.inf))
                    size, square = (speed[t], speed[t] * speed[t]) if ours else (zero, zero)
                    count += one if ours else zero
                    speeds, cubes = speeds + size, cubes + np.float64(square * size)
                    # Apart from the cubes, or their rounding would pass for a spread of direction.
                    shortfall += square * (size - abs(along[t])) if ours else zero
                    sideways += square * across[t] if ours else zero
                    highest = max(highest, bits[t] if ours else np.int32(0))
                for at, total in ((0, count), (1, speeds), (3, -shortfall), (4, sideways)):
                    sums[side, at, n] += total
                sums[side, 2, n] += cubes
                sums[side, 5, n] = max(sums[side, 5, n], np.int32(highest).view(np.float32))
        sums[0, 3, n], sums[1, 3, n] = sums[0, 2, n] + sums[0, 3, n], -sums[1, 2, n] - sums[1, 3, n]
    return sums


@compiled(np.complex64, np.complex64)
def _crests(flow: Complexes, axis: Complexes) -> Floats:
    """As (flood and ebb, series): the highest top of a parabola through a peak of the speed and
    its two neighbours.
    """
    crests = np.zeros((2, len(flow)))
    for n in range(len(flow)):
        before = speed = np.nan
        for t in range(flow.shape[1]):
            after = np.sqrt(flow[n, t].real ** 2 + flow[n, t].imag ** 2)
            rise, fall = speed - before, speed - after
            if rise >= 0 and fall > 0:
                side = 0 if (flow[n, t - 1] * axis[n].conjugate()).real > 0 else 1
                top = speed + (rise - fall) ** 2 / (8 * (rise + fall))
                crests[side, n] = max(crests[side, n], top)
            before, speed = speed, after
    return crests


def _stream(sums: Floats, axis: Complexes, density: float) -> _Stream:
    count, speeds, cubes, along, across, highest = sums
    fastest, flux = np.where(count > 0, highest, np.nan), along + 1j * across
    return _Stream(
        speed_mean=ratio(speeds, count),
        speed_max=fastest,
        power_density=0.5 * density * ratio(cubes, count),
        power_density_max=0.5 * density * fastest**3,
        direction=np.where(cubes > 0, bearing_of(flux * np.nan_to_num(axis, nan=1)), np.nan),
        direction_spread=_spread(ratio(np.abs(flux), cubes)),
    )


def _spread(resultant: Floats) -> Floats:
    """The circular standard deviation in degrees, from the length of the mean unit vector."""
    return np.degrees(np.sqrt(2 * np.log(1 / resultant.clip(1e-12, 1))))
