"""A batch of bursts, cleaned and reduced to moments at a station's heights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.turbulence.cleaning import find_spikes
from tideatlas.science.turbulence.dissipation import structure_functions
from tideatlas.science.turbulence.gaps import count, replaced
from tideatlas.science.turbulence.moments import (
    TOTAL,
    Sampling,
    block_means,
    bridged_noise,
    fluctuations,
    second_moments,
)


@dataclass(frozen=True)
class Options:
    """A burst needs `least_samples`. Noises are standard deviations in m/s, or None."""

    sampling: Sampling
    least_samples: float
    despike: bool = True
    detrend: bool = False
    horizontal_noise: float | None = None
    beam_noise: float | None = None
    inertial_range: tuple[float, float] | None = None
    length_band: tuple[float, float] = (1.0, 20.0)
    isotropic_band: tuple[float, float] = (0.1, 2.0)


class Beams(NamedTuple):
    """The `slanted` beams, then any fifth along the instrument's axis.

    `velocity` is (burst, cell, beam, time). Each is that of the flow along its `direction`, a
    (burst, beam, 3) vector of east, north and up. `first` and `step` are (burst, beam) metres along
    it to the first cell, and between cells.
    """

    velocity: Floats
    direction: Floats
    first: Floats
    step: Floats
    slanted: int


class Combined(NamedTuple):
    """Of u, v and w. `axes` is (burst, height, 3, 3), with rows along the flow, left and up.

    `mean` is (burst, height, 3, slot) east, north and up. `stress` and the covariance of the
    `noise` that is still in it are in `axes`. `measured` and `white` are from `bridged_noise`.
    """

    mean: Floats
    axes: Floats
    stress: Floats
    noise: Floats
    samples: Floats
    measured: Floats
    white: Floats
    spikes: Floats


class AlongBeams(NamedTuple):
    """Each is (burst, height, beam, …). The fields are as in `Combined`."""

    mean: Floats
    variance: Floats
    noise: Floats
    samples: Floats
    measured: Floats
    white: Floats
    structure: Floats


def combined_moments(velocity: Floats, options: Options) -> Combined:
    """From (burst, height, 3, time) east, north and up. Without any w, all that needs it is NaN."""
    no_w = np.isnan(velocity[:, :, 2]).all(axis=-1)
    if no_w.any():
        velocity = velocity.copy()
        velocity[:, :, 2][no_w] = 0
    velocity, spikes = _cleaned(velocity, options)
    mean = block_means(velocity)
    angle = np.arctan2(mean[..., 1, TOTAL], mean[..., 0, TOTAL])
    cos, sin, zero = np.cos(angle), np.sin(angle), 0 * angle
    axes = np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]]).transpose(
        2, 3, 0, 1
    )
    turned = axes.astype(np.float32) @ fluctuations(velocity, mean[..., TOTAL], options.detrend)
    stress = second_moments(turned, options.sampling)
    stress[no_w, 2], stress[no_w, :, 2], mean[no_w, 2] = np.nan, np.nan, np.nan
    measured, white = bridged_noise(velocity[:, :, 0], options.sampling)
    noise = options.sampling.noise(stress, white[:, :, None, None])
    samples = count(np.isfinite(turned[:, :, 0])).astype(float)
    return Combined(mean, axes, stress, noise, samples, measured, white, spikes)


def beam_moments(beams: Beams, heights: Floats, options: Options) -> AlongBeams:
    """Each beam's cells are reduced on their own, and the results interpolated to `heights` above
    the instrument. So tilt moves no sample, and mixes no cells.
    """
    velocity = _cleaned(beams.velocity[..., None, :], options)[0]
    mean = block_means(velocity)
    changes = fluctuations(velocity, mean[..., TOTAL], options.detrend)
    variance = second_moments(changes, options.sampling)[..., 0, 0, :]
    measured, white = bridged_noise(velocity[..., 0, :], options.sampling)
    # Slanted beams give a structure function only where there is no vertical one.
    for_structure = changes[:, :, beams.slanted :] if changes.shape[2] > beams.slanted else changes
    steepness = np.abs(beams.direction[..., 2]) / np.linalg.norm(beams.direction, axis=-1)
    cell = (np.abs(heights)[:, None] / steepness[:, None] - beams.first[:, None]) / beams.step[
        :, None
    ]
    by_cell = (
        mean[..., 0, :],
        variance,
        options.sampling.noise(variance, white),
        count(np.isfinite(velocity[..., 0, :])).astype(float),
        measured,
        white,
        structure_functions(for_structure[..., 0, :]),
    )
    return AlongBeams._make(_at(each, cell[..., -each.shape[2] :]) for each in by_cell)


def _cleaned(values: Floats, options: Options) -> tuple[Floats, Floats]:
    """(..., component, time) with every component NaN where one is, or has a spike, and wholly NaN
    where too little was measured. Also the share of the samples that were spikes.
    """
    missing = np.any(np.isnan(values), axis=-2)
    spikes = np.zeros_like(missing)
    if options.despike:
        rows = replaced(values, missing[..., None, :], np.nan).reshape(-1, values.shape[-1])
        spikes = np.any(find_spikes(rows).reshape(values.shape), axis=-2)
    measured = count(~missing)
    missing |= spikes | (measured < options.least_samples)[..., None]
    return replaced(values, missing[..., None, :], np.nan), ratio(count(spikes), measured)


def _at(values: Floats, cell: Floats) -> Floats:
    """(burst, cell, beam, …) values at (burst, height, beam) fractional cells.

    Beside a gap or an end, the nearest cell stands alone.
    """
    cell = np.nan_to_num(cell, nan=-1)
    nearest = np.rint(cell).astype(int)
    burst, beam = np.arange(len(cell))[:, None, None], np.arange(cell.shape[2])

    def take(index: np.ndarray) -> Floats:
        found = values[burst, index.clip(0, values.shape[1] - 1), beam]
        found[(index < 0) | (index >= values.shape[1])] = np.nan
        return found

    own, other = take(nearest), take(nearest + np.where(cell > nearest, 1, -1))
    share = np.abs(cell - nearest).reshape(cell.shape + (1,) * (values.ndim - 3))
    return own + share * np.nan_to_num(other - own)
