"""Every statistic of a batch of bursts, named as in the atlas."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.frames import bearing_of
from tideatlas.science.turbulence import scales, stresses
from tideatlas.science.turbulence.disturbances import Disturbances
from tideatlas.science.turbulence.gusts import records_in_a_gust, true_gusts
from tideatlas.science.turbulence.moments import BANDS, TOTAL, interval_of
from tideatlas.science.turbulence.noise import Noise
from tideatlas.science.turbulence.rates import Geometry, lost_in_cells, rates, spectrum_of
from tideatlas.science.turbulence.samples import (
    AlongBeams,
    Beams,
    Combined,
    Frame,
    Options,
    beam_moments,
    combined_moments,
)
from tideatlas.science.turbulence.separation import Separation

_MOST_INTENSITY_FOR_TAYLOR = 1 / 3
_COMPONENTS = {"uu": (0, 0), "vv": (1, 1), "ww": (2, 2), "uv": (0, 1), "uw": (0, 2), "vw": (1, 2)}

Values = dict[str, Floats]


class Method(IntEnum):
    """What a burst's statistics come from. Atlases store these values: never renumber."""

    POINT = 1
    COMBINED_BEAMS = 2
    MOVING_PROFILER = 3
    FOUR_BEAMS = 4
    FIVE_BEAMS = 5


class _Stresses(NamedTuple):
    """As (burst, height, 3, 3, slot), without noise. `joined` is the combined velocities' whole."""

    turbulence: Floats
    waves: Floats
    joined: Floats


def burst_statistics(
    velocity: Floats,
    heights: Floats,
    beams: Beams | None,
    method: Method,
    options: Options,
    frame: Frame | None = None,
) -> Values:
    """The turbulence statistics of a batch of bursts, by their names in the atlas.

    `velocity` is (burst, height, 3, time) east, north and up in m/s, with NaN for gaps. Results are
    (burst, height). Spectra add an axis of bands, and fractions one of lengths.
    """
    frame = frame or Frame.unknown(len(velocity), velocity.shape[-1])
    combined = combined_moments(velocity, frame, options)
    flow, speed = combined.flow, np.abs(combined.flow)
    along = beam_moments(beams, heights, flow, frame, options) if beams else None
    disturbances = Disturbances.of(combined, along, beams, heights, frame, options)
    separation, geometry = disturbances.separation, beams and Geometry.of(beams, combined.axes)
    noise = Noise.of(combined, along, beams, separation, options)
    stress, waves, joined = _split(combined, along, geometry, noise, separation, method, options)
    inseparable = disturbances.inseparable(stress, waves)
    stress[inseparable] = waves[inseparable] = np.nan
    # A lone peak that nothing shows to be a wave's may be the flow's own, and stays in.
    lone = inseparable & ~disturbances.witnessed[:, None]
    stress[lone] = joined[lone]

    spectrum = spectrum_of(combined, along, geometry, noise, disturbances, options.sampling)
    by_beams = np.isfinite(stress) & (method >= Method.FOUR_BEAMS)
    whole = np.where(by_beams, stress + waves, joined)[..., 0, 0, :]
    too_slow = whole[..., TOTAL] > (_MOST_INTENSITY_FOR_TAYLOR * speed) ** 2
    applies, wavy = along is not None or method == Method.POINT, np.any(separation.waves, axis=-1)
    found = rates(spectrum, along, geometry, speed, too_slow, wavy, inseparable, applies, options)
    if method == Method.FIVE_BEAMS:
        rate = found["dissipation_spectral"]
        rate = np.where(np.isnan(rate), found["dissipation_structure"], rate)
        lost = lost_in_cells(spectrum, rate, speed, options.sampling)
        stress += np.eye(3)[..., None] * lost[..., None, None, :]

    sound = np.full((3, 3, 1), method in (Method.POINT, Method.FIVE_BEAMS))
    sound[:2, 2] |= method == Method.FOUR_BEAMS
    trusted, mean = np.where(sound, stress, np.nan), combined.mean
    if beams and along and beams.slanted:
        unmixing = np.linalg.pinv(beams.direction[:, : beams.slanted])
        mean = unmixing[:, None] @ along.mean[:, :, : beams.slanted]
    found |= {"mean_speed": speed, "mean_direction": bearing_of(flow)}
    found |= {"mean_w": combined.mean[..., 2, TOTAL], "spike_fraction": combined.spikes + 0 * speed}
    found |= _intensities(combined, joined, stress, speed) | noise.deviations(speed)
    found |= _spectra(stress, speed, options) | _stresses(trusted, options)
    found |= _production(trusted, mean, combined.axes, heights, method)
    found |= _waves(waves, sound, speed, options)
    found |= disturbances.findings(inseparable, along, method == Method.MOVING_PROFILER, speed)
    records = records_in_a_gust(options.gust_seconds, options.sampling)
    variances = combined.stress[..., 0, 0, BANDS], whole[..., BANDS]
    found["gust_speed"] = true_gusts(combined.gusts, speed, *variances, records, options.sampling)
    return found


def _split(
    combined: Combined,
    along: AlongBeams | None,
    geometry: Geometry | None,
    noise: Noise,
    separation: Separation,
    method: Method,
    options: Options,
) -> _Stresses:
    """From the beams' own variances where there are four or five, else from the combined ones."""
    sampling, noise = options.sampling, noise.not_negative()
    bursts = np.any(separation.hidden, axis=(1, 2))
    weights = separation.total_weights(sampling.white[BANDS]) if bursts.any() else None

    def parts(moments: Floats, source: Combined | AlongBeams) -> Floats:
        """Side by side on the axis of slots."""
        scatter = None if weights is None else source.scatter(weights, bursts, sampling)
        return np.concatenate(separation.parts(moments, scatter), axis=-1)

    joined = combined.stress - noise.combined[..., None] * combined.white[:, :, None, None]
    both = of_combined = parts(joined, combined)
    if along and geometry and noise.along is not None and method >= Method.FOUR_BEAMS:
        solve = stresses.five_beam if method == Method.FIVE_BEAMS else stresses.four_beam
        variances = parts(along.variance - noise.along[..., None] * along.white, along)
        both = solve(geometry.directions, variances, both)
    turbulence, waves = np.split(both, 2, axis=-1)
    if method >= Method.FOUR_BEAMS:
        waves = stresses.with_whole_orbits(waves)
    if geometry and method == Method.FIVE_BEAMS:
        own = of_combined[..., : turbulence.shape[-1]]
        turbulence = stresses.with_usual_anisotropy(turbulence, geometry.directions, own)
    return _Stresses(turbulence, waves, joined)


def _root(variance: Floats) -> Floats:
    """NaN where the noise accounts for more than all of it."""
    return np.sqrt(np.where(variance >= 0, variance, np.nan))


def _intensities(combined: Combined, joined: Floats, stress: Floats, speed: Floats) -> Values:
    deviation = _root(stress[..., 0, 0, TOTAL])
    return {
        "turbulence_intensity": ratio(deviation, speed),
        "turbulence_intensity_ci": ratio(interval_of(stress[..., 0, 0, :]), 2 * deviation * speed),
        "turbulence_intensity_combined": ratio(_root(joined[..., 0, 0, TOTAL]), speed),
        "turbulence_intensity_raw": ratio(_root(combined.stress[..., 0, 0, TOTAL]), speed),
        "directional_intensity": np.degrees(ratio(_root(stress[..., 1, 1, TOTAL]), speed)) / 90,
    }


def _spectra(stress: Floats, speed: Floats, options: Options) -> Values:
    edges, bands = options.sampling.edges, stress[..., 0, 0, BANDS]
    in_band = speed[..., None] / np.array(options.length_band[::-1])
    # Eddies have a size only if they surely stand above the noise.
    sure = np.where(stress[..., 0, 0, TOTAL] > interval_of(stress[..., 0, 0, :]), speed, np.nan)
    by_length = scales.variance_by_length(bands, edges, speed)
    return {
        **{
            f"spectrum_{name}": stress[..., n, n, BANDS] / np.diff(edges)
            for n, name in enumerate("uvw")
        },
        "fractional_intensity": ratio(np.sqrt(by_length.clip(min=0)), speed[..., None]),
        "band_intensity": ratio(
            _root(scales.variance_between(bands, edges, in_band)[..., 0]), speed
        ),
        "peak_length_scale": scales.peak_length(bands, edges, sure),
        "integral_length_scale": scales.integral_length(
            bands, edges, sure, options.sampling.burst_seconds
        ),
    }


def _stresses(stress: Floats, options: Options) -> Values:
    found = {}
    for name, (row, column) in _COMPONENTS.items():
        found[f"stress_{name}"] = stress[..., row, column, TOTAL]
        found[f"stress_{name}_ci"] = interval_of(stress[..., row, column, :])
    energy, edges = np.einsum("...iis->...s", stress) / 2, options.sampling.edges
    isotropic = scales.variance_between(
        stress[..., 0, 0, BANDS], edges, np.array(options.isotropic_band)
    )
    possible = stresses.positive_definite(stress[..., TOTAL])
    horizontal = np.where(possible, found["stress_uu"] + found["stress_vv"], np.nan)
    return found | {
        "positive_definite": np.where(np.isnan(energy[..., TOTAL]), np.nan, possible),
        "tke": energy[..., TOTAL],
        "tke_ci": interval_of(energy),
        "tke_isotropic": 1.5
        * isotropic[..., 0]
        * (1 if edges[-1] >= 2 * options.isotropic_band[0] else np.nan),
        "anisotropy": found["stress_ww"] / horizontal,
    }


def _production(
    stress: Floats, mean: Floats, axes: Floats, heights: Floats, method: Method
) -> Values:
    """-u'w' du/dz - v'w' dv/dz - w'w' dw/dz, by centred differences. Four beams lack the last."""
    change = np.full(mean.shape, np.nan)
    change[:, 1:-1] = (mean[:, 2:] - mean[:, :-2]) / (heights[2:] - heights[:-2])[:, None, None]
    shear = np.concatenate([axes[..., :2, :2] @ change[:, :, :2], change[:, :, 2:]], axis=2)
    terms = slice(2 if method == Method.FOUR_BEAMS else 3)
    flux, gradient = stress[:, :, terms, 2], shear[:, :, terms]
    flux_ci, gradient_ci = interval_of(flux), interval_of(gradient)
    variance = (flux[..., TOTAL] * gradient_ci) ** 2 + (gradient[..., TOTAL] * flux_ci) ** 2
    variance += (flux_ci * gradient_ci / 2) ** 2
    return {
        "shear": shear[..., 0, TOTAL],
        "shear_ci": interval_of(shear[..., 0, :]),
        "production": -(flux[..., TOTAL] * gradient[..., TOTAL]).sum(axis=-1),
        "production_ci": np.sqrt(variance.sum(axis=-1)),
    }


def _waves(stress: Floats, sound: np.ndarray, speed: Floats, options: Options) -> Values:
    """The waves' part of each figure that the instrument gives of turbulence."""
    whole, trusted = stress[..., TOTAL], np.where(sound, stress, np.nan)[..., TOTAL]
    density = np.einsum("...iis->i...s", stress[..., BANDS]) / np.diff(options.sampling.edges)
    return {
        "wave_intensity": ratio(np.sqrt(whole[..., 0, 0].clip(min=0)), speed),
        "wave_orbital_velocity": 2 * np.sqrt((whole[..., 0, 0] + whole[..., 1, 1]).clip(min=0)),
        "wave_kinetic_energy": np.einsum("...ii->...", trusted) / 2,
        **{f"wave_stress_{name}": trusted[..., *at] for name, at in _COMPONENTS.items()},
        **{f"wave_spectrum_{name}": each for name, each in zip("uvw", density, strict=True)},
    }
