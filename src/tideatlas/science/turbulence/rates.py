"""Both rates of dissipation in a batch of bursts, named as in the atlas."""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.turbulence.dissipation import (
    Dissipation,
    DissipationStatus,
    Spectrum,
    constant_along,
    from_spectrum,
)
from tideatlas.science.turbulence.disturbances import Disturbances
from tideatlas.science.turbulence.layers import sweeping_speed
from tideatlas.science.turbulence.moments import BANDS, TOTAL, Sampling
from tideatlas.science.turbulence.noise import Noise
from tideatlas.science.turbulence.range_cells import LAGS, lagged_structure, share_kept
from tideatlas.science.turbulence.samples import AlongBeams, Beams, Combined, Options
from tideatlas.science.turbulence.structure import LONGEST_SEPARATION, from_structure

_LEAST_MEASURED = 0.85


class Agreement(IntEnum):
    """Whether the two rates of dissipation agree. Atlases store these values: never renumber."""

    AGREE = 1
    DISAGREE = 2
    NOT_BOTH = 9


class Geometry(NamedTuple):
    """The (burst, height, beam, 3) `directions` of the beams in the flow's axes.

    Dissipation is `used` from the fifth beam, or else from the slanted ones. `size`, `cosine` and
    `step` are theirs: each one's length, its angle to the flow, and the metres between its cells.
    """

    directions: Floats
    used: slice
    size: Floats
    cosine: Floats
    step: Floats

    @classmethod
    def of(cls, beams: Beams, axes: Floats) -> Self:
        directions = np.einsum("bhij,bkj->bhki", axes, beams.direction)
        used = slice(beams.slanted if directions.shape[2] > beams.slanted else 0, None)
        size = np.linalg.norm(directions[:, :, used], axis=-1)
        cosine = directions[:, :, used, 0] / size
        return cls(directions, used, size, cosine, beams.step[:, None, used])


def spectrum_of(
    combined: Combined,
    along: AlongBeams | None,
    geometry: Geometry | None,
    noise: Noise,
    disturbances: Disturbances,
    sampling: Sampling,
) -> Spectrum:
    """The spectrum that gives dissipation: of the beams in use, or of a point's w, else its u.

    It is NaN if much was bridged. The noise is as it was fitted, since a floor at zero would bias
    the rate low.
    """
    speed = np.abs(combined.flow)
    if along and geometry and noise.along is not None:
        used, square = geometry.used, geometry.size[..., None] ** 2
        variance, floor, samples, measured, constant, resolution, kept = (
            each.mean(axis=2)
            for each in (
                along.variance[:, :, used] / square,
                (noise.along[..., None] * along.white)[:, :, used] / square,
                along.samples[:, :, used],
                along.measured[:, :, used],
                constant_along(geometry.cosine),
                geometry.step,
                share_kept(sampling.centres, speed[..., None], geometry.step, geometry.cosine),
            )
        )
    else:
        no_w = np.isnan(combined.mean[..., 2, TOTAL])
        variance = np.where(
            no_w[..., None], combined.stress[..., 0, 0, :], combined.stress[..., 2, 2, :]
        )
        floor = np.where(no_w, noise.combined[..., 0, 0], noise.combined[..., 2, 2])[..., None]
        floor, samples, measured = floor * combined.white, combined.samples, combined.measured
        constant, resolution, kept = constant_along(1.0 * no_w), 0 * speed, np.ones(1)
    hidden = disturbances.separation.hidden
    knee = disturbances.layers.knee_of(variance[..., BANDS], hidden)
    variance = np.where(measured[..., None] < _LEAST_MEASURED, np.nan, variance)
    signal, shares = (variance - floor)[..., BANDS], (kept, knee, hidden)
    return Spectrum(signal, floor[..., BANDS], *shares, samples, constant, resolution)


def rates(
    spectrum: Spectrum,
    along: AlongBeams | None,
    geometry: Geometry | None,
    speed: Floats,
    too_slow: Booleans,
    wavy: Booleans,
    inseparable: Booleans,
    applies: bool,
    options: Options,
) -> dict[str, Floats]:
    """A spectrum `applies` to a point or a beam, and not to velocities that combine beams."""
    spectral, low, high = from_spectrum(spectrum, speed, options.sampling, options.inertial_range)
    for where, status in (
        (inseparable, DissipationStatus.WAVES_OR_MOTION),
        (np.isnan(spectrum.signal[..., -1]), DissipationStatus.GAPS),
        (too_slow, DissipationStatus.TOO_SLOW),
        (np.isnan(speed) | (not applies), DissipationStatus.NOT_APPLICABLE),
    ):
        spectral = spectral.refused(where, status)
    structural = _structural(along, geometry, speed, wavy, options.sampling)
    hidden = (structural.status == DissipationStatus.NO_INERTIAL_RANGE) & wavy
    structural = structural.refused(hidden, DissipationStatus.WAVES_OR_MOTION)
    return {
        **_named("spectral", spectral),
        **_named("structure", structural),
        "inertial_range_low": low + 0 * spectral.rate,
        "inertial_range_high": high + 0 * spectral.rate,
        "dissipation_agreement": _agreement(spectral, structural),
    }


def lost_in_cells(spectrum: Spectrum, rate: Floats, speed: Floats, sampling: Sampling) -> Floats:
    """The (burst, height, slot) variance that range cells average away; 0 without a `rate`."""
    level = np.nan_to_num(spectrum.constant * (rate * speed / (2 * np.pi)) ** (2 / 3))
    bands = level[..., None] * np.nan_to_num(
        sampling.inertial * spectrum.knee * (1 - spectrum.kept)
    )
    return np.concatenate([bands.sum(-1, keepdims=True).repeat(BANDS.start, -1), bands], axis=-1)


def _structural(
    along: AlongBeams | None,
    geometry: Geometry | None,
    speed: Floats,
    wavy: Booleans,
    sampling: Sampling,
) -> Dissipation:
    found, unfit = Dissipation(speed, speed, np.zeros(speed.shape, int)), np.ones(speed.shape, bool)
    if along and geometry:
        variance = along.variance[:, :, geometry.used, TOTAL]
        drift = sweeping_speed(speed[..., None], variance) * sampling.interval
        expected = lagged_structure(drift, geometry.step, geometry.cosine)
        functions = along.structure / geometry.size[..., None, None] ** 2
        found = from_structure(
            functions.mean(axis=2), expected.mean(axis=2), geometry.step.mean(axis=2), wavy
        )
        unfit = np.isnan(speed) | (LAGS[-1] * geometry.step.max(axis=-1) > LONGEST_SEPARATION)
    return found.refused(unfit, DissipationStatus.NOT_APPLICABLE)


def _agreement(one: Dissipation, other: Dissipation) -> Floats:
    """They disagree if their ratio lies beyond what their intervals allow."""
    apart = np.abs(np.log(one.rate / other.rate))
    allowed = np.hypot(one.ci / one.rate, other.ci / other.rate)
    verdicts = [Agreement.AGREE, Agreement.DISAGREE]
    return np.select([apart <= allowed, apart > allowed], verdicts, Agreement.NOT_BOTH).astype(
        float
    )


def _named(method: str, found: Dissipation) -> dict[str, Floats]:
    name = f"dissipation_{method}"
    return {name: found.rate, f"{name}_ci": found.ci, f"{name}_status": found.status.astype(float)}
