"""How far a model's tide lies from a measured one. Differences are the model's less the other."""

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, finite_mean, ratio
from tideatlas.science.resource.statistics import mean_power_density
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.ellipses import angle_differences, ellipses
from tideatlas.science.tides.periods import Period


def current_skill(
    model_tide: BestTide, measured_tide: BestTide, period: Period, density: float
) -> dict[str, Floats]:
    """As (series) or (series, the measured constituents), named as in the atlas.

    Both are predicted over one period, so that neither their dates nor their sampling counts.
    """
    model, measured = model_tide.harmonic, measured_tide.harmonic
    ours, theirs = (
        ellipses(np.concatenate([each.real, each.imag], axis=-1), np.zeros((4, 4)))
        for each in (_waves_of(model, measured), measured.as_waves)
    )
    inclination, phase = angle_differences(
        ours.inclination - theirs.inclination, ours.phase - theirs.phase
    )
    found = {
        "model_semi_major": ours.semi_major,
        "semi_major_difference": ours.semi_major - theirs.semi_major,
        "semi_minor_difference": ours.semi_minor - theirs.semi_minor,
        "inclination_difference": inclination,
        "phase_difference": phase,
        "vector_difference": _rms_difference(model, measured),
        "mean_u_difference": model.mean[:, 0] - measured.mean[:, 0],
        "mean_v_difference": model.mean[:, 1] - measured.mean[:, 1],
    }
    flows = [tide.over(period) for tide in (model_tide, measured_tide)]
    for name, (modelled, seen) in {
        "speed_mean": [finite_mean(np.abs(flow), axis=0) for flow in flows],
        "power_density": [mean_power_density(flow, density) for flow in flows],
    }.items():
        found |= {f"model_{name}": modelled, f"measured_{name}": seen}
        found[f"{name}_error"] = ratio(modelled, seen) - 1
    return found


def level_skill(model: Constants, measured: Constants) -> dict[str, Floats]:
    """As (series, the measured constituents), for water levels."""
    ours, theirs = _waves_of(model, measured)[..., 0], measured.as_waves[..., 0]
    return {
        "model_amplitude": np.abs(ours),
        "amplitude_difference": np.abs(ours) - np.abs(theirs),
        "phase_difference": np.angle(ours * np.conj(theirs), deg=True),
        "level_difference": _rms_difference(model, measured),
    }


def _waves_of(model: Constants, measured: Constants) -> Complexes:
    """The model's waves of the measured constituents; NaN for those that it lacks."""
    waves = np.full(measured.as_waves.shape, complex(np.nan, np.nan))
    for n, name in enumerate(measured.names):
        if name in model.names:
            waves[:, n] = model.as_waves[:, model.names.index(name)]
    return waves


def _rms_difference(model: Constants, measured: Constants) -> Floats:
    """Over a cycle of each constituent."""
    return np.linalg.norm(_waves_of(model, measured) - measured.as_waves, axis=-1) / np.sqrt(2)
