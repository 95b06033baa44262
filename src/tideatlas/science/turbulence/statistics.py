"""Every statistic of a batch of bursts, named as in the atlas."""

from enum import IntEnum

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.frames import bearing_of
from tideatlas.science.turbulence import scales, stresses
from tideatlas.science.turbulence.dissipation import (
    LAGS,
    LONGEST_SEPARATION,
    Dissipation,
    DissipationStatus,
    Spectrum,
    constant_along,
    from_spectrum,
    from_structure,
)
from tideatlas.science.turbulence.moments import BANDS, TOTAL, interval_of
from tideatlas.science.turbulence.samples import (
    AlongBeams,
    Beams,
    Combined,
    Options,
    beam_moments,
    combined_moments,
)

_MOST_INTENSITY_FOR_TAYLOR = 1 / 3
_LEAST_MEASURED = 0.85
_MOST_NOISE_RATIO = 10.0
_COMPONENTS = {"uu": (0, 0), "vv": (1, 1), "ww": (2, 2), "uv": (0, 1), "uw": (0, 2), "vw": (1, 2)}

Values = dict[str, Floats]


class Method(IntEnum):
    """What a burst's statistics come from. Atlases store these values: never renumber."""

    POINT = 1
    COMBINED_BEAMS = 2
    MOVING_PROFILER = 3
    FOUR_BEAMS = 4
    FIVE_BEAMS = 5


def burst_statistics(
    velocity: Floats, heights: Floats, beams: Beams | None, method: Method, options: Options
) -> Values:
    """From (burst, height, 3, time) east, north and up, with NaN for gaps.

    Results are (burst, height). Spectra add an axis of bands, and fractions one of lengths.
    """
    combined = combined_moments(velocity, options)
    along = beam_moments(beams, heights, options) if beams else None
    combined, along = _with_given_noise(combined, along, beams, options)
    # Dissipation takes the noise as it was fitted, since a floor at zero would bias it low.
    fitted = combined, along
    combined = combined._replace(
        noise=np.where(np.eye(3), combined.noise.clip(min=0), combined.noise)
    )
    along = along and along._replace(noise=along.noise.clip(min=0))
    joined: Floats = combined.stress - combined.noise[..., None] * combined.white[:, :, None, None]
    stress = joined
    mean, sound = combined.mean, np.full((3, 3), method in (Method.POINT, Method.FIVE_BEAMS))
    directions = None
    if beams and along:
        directions = np.einsum("bhij,bkj->bhki", combined.axes, beams.direction)
        variances = along.variance - along.noise[..., None] * along.white
        if beams.slanted:
            unmixing = np.linalg.pinv(beams.direction[:, : beams.slanted])
            mean = unmixing[:, None] @ along.mean[:, :, : beams.slanted]
        if method == Method.FIVE_BEAMS:
            stress = stresses.five_beam(directions, variances, joined)
        elif method == Method.FOUR_BEAMS:
            stress = stresses.four_beam(directions, variances, joined)
            sound[:2, 2] = True

    flow = combined.mean[..., 0, TOTAL] + 1j * combined.mean[..., 1, TOTAL]
    speed = np.abs(flow)
    found = {"mean_speed": speed, "mean_direction": bearing_of(flow)}
    found |= {"mean_w": combined.mean[..., 2, TOTAL], "spike_fraction": combined.spikes + 0 * speed}
    found |= _intensities(combined, joined, stress, speed)
    found |= _spectra(stress, speed, options)
    trusted = np.where(sound[..., None], stress, np.nan)
    found |= _stresses(trusted, options)
    found |= _production(trusted, mean, combined.axes, heights, method)
    too_slow = found["turbulence_intensity_combined"] > _MOST_INTENSITY_FOR_TAYLOR
    found |= _spectral(*fitted, beams, directions, method, speed, too_slow, options)
    found |= _structural(along, beams, speed)
    found["beam_noise"] = np.sqrt(along.noise[..., 0]) + 0 * speed if along else np.nan * speed
    return found


def _with_given_noise(
    combined: Combined, along: AlongBeams | None, beams: Beams | None, options: Options
) -> tuple[Combined, AlongBeams | None]:
    """Either noise, if given, fixes the other by the geometry of the beams.

    A fifth beam's noise, or that of a velocimeter's w, keeps its estimated ratio to it.
    """
    horizontal, beam, noise = options.horizontal_noise, options.beam_noise, combined.noise
    if beams and along and beams.slanted:
        # Opposite beams share one noise, or eddies taken for noise would leave the stress with it.
        own, slanted = along.noise.copy(), beams.direction[:, None, : beams.slanted]
        own[..., : beams.slanted] = shared = own[..., : beams.slanted].mean(axis=-1, keepdims=True)
        if (horizontal, beam) != (None, None):
            # The gain of noise is the same both ways across the instrument, and least along it.
            gain = 1 / np.linalg.eigvalsh(slanted[0, 0].T @ slanted[0, 0])[0]
            beam = (horizontal or 0) / np.sqrt(gain) if beam is None else beam
            unmixing = combined.axes @ np.linalg.pinv(slanted)
            noise = beam**2 * unmixing @ unmixing.swapaxes(-1, -2)
            own = beam**2 * _relative(own, shared)
        along = along._replace(noise=own)
    elif along and beam is not None:
        along = along._replace(noise=np.full(along.noise.shape, beam**2))
    if horizontal is not None:
        estimated = (noise[..., :1, :1] + noise[..., 1:2, 1:2]) / 2
        noise = horizontal**2 * np.where(estimated > 0, _relative(noise, estimated), 0)
        noise[..., :2, :2] = horizontal**2 * np.eye(2)
    return combined._replace(noise=noise), along


def _relative(noise: Floats, to: Floats) -> Floats:
    """The ratio of two estimates, within reason; 1 where it is unknown."""
    share = ratio(noise, np.where(to > 0, to, 0))
    return np.nan_to_num(share, nan=1).clip(-_MOST_NOISE_RATIO, _MOST_NOISE_RATIO)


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
        "doppler_noise": _root(combined.noise[..., 0, 0]) + 0 * speed,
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


def _spectral(
    combined: Combined,
    along: AlongBeams | None,
    beams: Beams | None,
    directions: Floats | None,
    method: Method,
    speed: Floats,
    too_slow: np.ndarray,
    options: Options,
) -> Values:
    """From the fifth beam, else the slanted ones; or from a point's w, else its u."""
    if beams and along and directions is not None:
        used = slice(beams.slanted, None) if along.mean.shape[2] > beams.slanted else slice(None)
        size = np.linalg.norm(directions[:, :, used], axis=-1)
        variance = (along.variance[:, :, used] / size[..., None] ** 2).mean(axis=2)
        floor, samples, measured, constant = (
            each.mean(axis=2)
            for each in (
                (along.noise[..., None] * along.white)[:, :, used] / size[..., None] ** 2,
                along.samples[:, :, used],
                along.measured[:, :, used],
                constant_along(directions[:, :, used, 0] / size),
            )
        )
        resolution = beams.step[:, None, used].mean(axis=2)
    else:
        no_w = np.isnan(combined.mean[..., 2, TOTAL])
        variance = np.where(
            no_w[..., None], combined.stress[..., 0, 0, :], combined.stress[..., 2, 2, :]
        )
        noise = np.where(no_w, combined.noise[..., 0, 0], combined.noise[..., 2, 2])
        floor = noise[..., None] * combined.white
        samples, measured = combined.samples, combined.measured
        constant, resolution = constant_along(1.0 * no_w), 0 * speed
    spectrum = Spectrum(
        (variance - floor)[..., BANDS], floor[..., BANDS], samples, constant, resolution
    )
    found, low, high = from_spectrum(spectrum, speed, options.sampling, options.inertial_range)
    broken = np.isnan(variance[..., -1]) | (measured < _LEAST_MEASURED)
    found = found.refused(broken, DissipationStatus.GAPS).refused(
        too_slow, DissipationStatus.TOO_SLOW
    )
    unfit = np.isnan(speed) | (along is None and method != Method.POINT)
    found = found.refused(unfit, DissipationStatus.NOT_APPLICABLE)
    used_range = {"inertial_range_low": low, "inertial_range_high": high}
    return _named("spectral", found) | {
        name: each + 0 * found.rate for name, each in used_range.items()
    }


def _structural(along: AlongBeams | None, beams: Beams | None, speed: Floats) -> Values:
    found, unfit = Dissipation(speed, speed, np.zeros(speed.shape, int)), np.ones(speed.shape, bool)
    if beams and along:
        step = beams.step[:, None, -along.structure.shape[2] :]
        found = from_structure(along.structure, step)
        unfit = np.isnan(speed) | (LAGS[-1] * step.max(axis=-1) > LONGEST_SEPARATION)
    return _named("structure", found.refused(unfit, DissipationStatus.NOT_APPLICABLE))


def _named(method: str, found: Dissipation) -> Values:
    name = f"dissipation_{method}"
    return {name: found.rate, f"{name}_ci": found.ci, f"{name}_status": found.status.astype(float)}
