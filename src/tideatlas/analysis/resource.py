"""The long-term resource at each level of some water columns."""

import numpy as np

from tideatlas.analysis.settings import AssessmentSettings
from tideatlas.analysis.tides import Values
from tideatlas.analysis.water import WaterColumns
from tideatlas.science.arrays import Complexes, Floats, Integers, ratio
from tideatlas.science.percentiles import finite_percentile
from tideatlas.science.resource.budget import SpeedErrors
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.long_term import LongTerm, NodalCycle
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.shear import fit_shear
from tideatlas.science.resource.statistics import flow_statistics, principal_axis
from tideatlas.science.resource.unexplained import Observations, with_unexplained
from tideatlas.science.tallies import speeds_of
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.periods import Period

_SHARE_FOR_SHEAR = 0.9  # on a slope, a level that some profiles miss seems too fast
_SIDES = ("", "flood_", "ebb_")
_MEANS = [side + name for side in _SIDES for name in ("speed_mean", "power_density")]
_PEAKS = [side + name for side in _SIDES for name in ("speed_max", "power_density_max")]


def long_term_resource(
    long_term: LongTerm,
    observations: Observations,
    errors: SpeedErrors,
    settings: AssessmentSettings,
) -> Values:
    """For each series, the long-term variables of the groups `resource` and `distribution`.

    Means and distributions have the flow that the tide leaves out. Peaks and directions are the
    tide's alone.
    """
    given = settings.water_density, settings.flood_bearing
    axis = principal_axis(long_term.flow, settings.flood_bearing)
    values = flow_statistics(long_term.flow, *given, smooth=long_term.is_one_year, axis=axis)
    if not long_term.is_one_year:  # the cycle's steps are too far apart to catch its peaks
        springs = flow_statistics(
            long_term.tide.over(Period.of_greatest_tides()), *given, axis=axis
        )
        values |= {name: np.fmax(values[name], springs[name]) for name in _PEAKS}
    tidal_power = values["power_density"]
    sampled = observations.without_noise, observations.fitted
    observed, fitted = (flow_statistics(flow, *given, axis=axis) for flow in sampled)
    values |= {
        name: with_unexplained(values[name], observed[name], fitted[name]) for name in _MEANS
    }
    for name, mean in {"speed_asymmetry": "speed_mean", "power_asymmetry": "power_density"}.items():
        values[name] = ratio(values[f"ebb_{mean}"], values[f"flood_{mean}"])

    power, cubes = values["power_density"], speeds_of(long_term.cycle, cubed=True)
    years = 0.5 * settings.water_density * NodalCycle.of(cubes).years
    years = with_unexplained(years, power, tidal_power)
    margin = Z_95 * errors.total(long_term.is_one_year)
    whole = observations.added_to(long_term.flow)
    return values | {
        "speed_mean_ci": margin * values["speed_mean"],
        "power_density_ci": 3 * margin * power,
        "power_density_local_ci": 3 * Z_95 * errors.sampling * power,
        "power_density_nodal_min": np.minimum(years.min(axis=0), power),
        "power_density_nodal_mean": years.mean(axis=0) if long_term.is_one_year else power,
        "power_density_nodal_max": np.maximum(years.max(axis=0), power),
        "power_density_unexplained": power - tidal_power,
        "unexplained_speed": observations.rms_residual,
        "speed_direction": Classes(settings.resource.max_speed).joint(whole),
        **_distribution(speeds_of(whole), settings),
    }


def observed_resource(observed: Complexes, settings: AssessmentSettings) -> Values:
    """The `observed_` variables: each series' resource from its samples, with no tide fitted.

    `observed` is (time, series), as east + i north in m/s.
    """
    found = flow_statistics(observed, settings.water_density, settings.flood_bearing)
    # Rounded samples often lie on a threshold, where the last bit of their speed counts.
    found |= _distribution(np.abs(observed), settings)
    return {f"observed_{name}": each for name, each in found.items()}


def shear_of_columns(
    levels: Values, samples: Integers, water: WaterColumns, log_layer: float
) -> Values:
    """The laws through each column's mean speeds, from its `levels`' variables and samples."""
    usable = well_sampled(samples.reshape(water.centres.shape), 1, _SHARE_FOR_SHEAR)
    heights = water.centres - water.bed[:, None]
    values: Values = {}
    for prefix in ("", "observed_"):
        speed: Floats = np.where(
            usable, levels[f"{prefix}speed_mean"].reshape(usable.shape), np.nan
        )
        laws = fit_shear(speed, heights, log_layer * (water.surface - water.bed))
        values |= {prefix + name: each for name, each in laws._asdict().items()}
    return values


def _distribution(speed: Floats, settings: AssessmentSettings) -> Values:
    exceedance = Classes(settings.resource.max_speed).exceedance(speed)
    return {"speed_p95": finite_percentile(speed, 95), "exceedance": exceedance}
