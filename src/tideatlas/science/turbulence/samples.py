"""A batch of bursts, cleaned and reduced to moments at a station's heights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, ratio
from tideatlas.science.turbulence.cleaning import find_spikes
from tideatlas.science.turbulence.gaps import count, replaced
from tideatlas.science.turbulence.gusts import measured_gusts, records_in_a_gust
from tideatlas.science.turbulence.moments import (
    BLOCKS,
    TOTAL,
    Sampling,
    block_means,
    bridged_noise,
    cosines_of,
    fluctuations,
    interleaved_sums,
    second_moments,
)
from tideatlas.science.turbulence.rocking import steady
from tideatlas.science.turbulence.structure import structure_functions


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
    separate_waves: bool = True
    gust_seconds: float = 3.0


class Frame(NamedTuple):
    """What the instrument knows of its own place, with NaN for the rest.

    `angles` are each burst's `small_angles`, and `depth` is (burst, time) metres below the surface.
    `height` above the bed and `water_depth` have a value for each burst.
    """

    angles: Floats
    depth: Floats
    height: Floats
    water_depth: Floats

    @classmethod
    def unknown(cls, bursts: int, samples: int) -> "Frame":
        shapes = (bursts, 3, samples), (bursts, samples), (bursts,), (bursts,)
        return cls._make(np.full(shape, np.nan) for shape in shapes)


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
    """The moments of u, v and w in a batch of bursts.

    `axes` is (burst, height, 3, 3), with rows along the flow, left and up. `mean` is (burst,
    height, 3, slot) east, north and up. The (burst, height, 3, time) `cosines` and their `stress`,
    which has the noise in it, are in `axes`. `measured` and `white` are from `bridged_noise`.
    """

    mean: Floats
    axes: Floats
    cosines: Floats
    stress: Floats
    samples: Floats
    measured: Floats
    white: Floats
    spikes: Floats
    gusts: Floats

    @property
    def flow(self) -> Complexes:
        """The mean, as east + i north."""
        return self.mean[..., 0, TOTAL] + 1j * self.mean[..., 1, TOTAL]

    def scatter(self, weights: Floats, bursts: Booleans, sampling: Sampling) -> Floats:
        """`interleaved_sums` in some bursts, by (burst, height, band) weights."""
        found = np.zeros(self.stress[..., BLOCKS].shape)
        found[bursts] = interleaved_sums(self.cosines[bursts], weights[bursts], sampling)
        return found


class AlongBeams(NamedTuple):
    """The first fields are (burst, height, beam, …), and as in `Combined`.

    `cosines` are (burst, cell, beam, 1, time), and `cell` is where each height lies among those.
    `steadied` marks the bursts from which rocking was taken out.
    """

    mean: Floats
    variance: Floats
    samples: Floats
    measured: Floats
    white: Floats
    structure: Floats
    cosines: Floats
    cell: Floats
    steadied: Booleans

    def scatter(self, weights: Floats, bursts: Booleans, sampling: Sampling) -> Floats:
        """As that of `Combined`. Each cell takes the weights of the nearest height."""
        found, cell = np.zeros(self.variance[..., BLOCKS].shape), self.cell[bursts]
        apart = np.abs(cell[:, None] - np.arange(self.cosines.shape[1])[:, None, None])
        nearest = np.nan_to_num(apart, nan=np.inf).argmin(axis=2)
        weights = weights[np.flatnonzero(bursts)[:, None, None], nearest]
        sums = interleaved_sums(self.cosines[bursts], weights, sampling)
        found[bursts] = _at(sums[..., 0, 0, :], cell)
        return found


def combined_moments(velocity: Floats, frame: Frame, options: Options) -> Combined:
    """The moments of (burst, height, 3, time) east, north and up velocities in m/s, once cleaned.

    Without any w, all that needs it is NaN.
    """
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
    # These were turned by each record's own attitude, so only the head's velocity is left.
    speeds = np.hypot(mean[..., 0, TOTAL], mean[..., 1, TOTAL])
    steady(turned, frame.angles, options.sampling.interval, np.zeros((len(mean), 3, 3)), speeds)
    stress = second_moments(turned, cosines := cosines_of(turned), options.sampling)
    stress[no_w, 2], stress[no_w, :, 2], mean[no_w, 2] = np.nan, np.nan, np.nan
    measured, white = bridged_noise(velocity[:, :, 0], options.sampling)
    samples = count(np.isfinite(turned[:, :, 0])).astype(float)
    gusts = measured_gusts(velocity, records_in_a_gust(options.gust_seconds, options.sampling))
    return Combined(mean, axes, cosines, stress, samples, measured, white, spikes, gusts)


def beam_moments(
    beams: Beams, heights: Floats, flow: Complexes, frame: Frame, options: Options
) -> AlongBeams:
    """Each beam's cells are reduced on their own, and the results interpolated to `heights` above
    the instrument. So tilt moves no sample, and mixes no cells. `flow` is the mean at each.
    """
    velocity = _cleaned(beams.velocity[..., None, :], options)[0]
    mean = block_means(velocity)
    changes = fluctuations(velocity, mean[..., TOTAL], options.detrend)
    steepness = np.abs(beams.direction[..., 2]) / np.linalg.norm(beams.direction, axis=-1)
    cell = (np.abs(heights)[:, None] / steepness[:, None] - beams.first[:, None]) / beams.step[
        :, None
    ]
    towards = np.exp(1j * np.angle(np.nansum(flow, axis=1)))
    towards = np.column_stack([towards.real, towards.imag, np.zeros(len(flow))])
    speeds = _in_cells(np.abs(flow), cell.mean(axis=2), changes.shape[1])
    tilting = np.cross(beams.direction, towards[:, None])
    steadied = steady(changes[..., 0, :], frame.angles, options.sampling.interval, tilting, speeds)

    variance = second_moments(changes, cosines := cosines_of(changes), options.sampling)[
        ..., 0, 0, :
    ]
    # Slanted beams give a structure function only where there is no vertical one.
    for_structure = changes[:, :, beams.slanted :] if changes.shape[2] > beams.slanted else changes
    by_cell = (
        mean[..., 0, :],
        variance,
        count(np.isfinite(velocity[..., 0, :])).astype(float),
        *bridged_noise(velocity[..., 0, :], options.sampling),
        structure_functions(for_structure[..., 0, :]),
    )
    at_heights = [_at(each, cell[..., -each.shape[2] :]) for each in by_cell]
    return AlongBeams._make([*at_heights, cosines, cell, steadied])


def _in_cells(values: Floats, cell: Floats, cells: int) -> Floats:
    """(burst, height) values, which lie at fractional cells, in each whole cell."""
    found = np.full((len(values), cells), np.nan)
    for n, (own, place) in enumerate(zip(values, cell, strict=True)):
        if len(known := np.flatnonzero(np.isfinite(own + place))):
            known = known[np.argsort(place[known])]
            found[n] = np.interp(np.arange(cells), place[known], own[known])
    return found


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
