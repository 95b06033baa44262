"""The long-term resource at each level of some water columns."""

import numpy as np

from tideatlas.analysis.settings import AssessmentSettings
from tideatlas.analysis.tides import Values
from tideatlas.analysis.water import WaterColumns
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, ratio
from tideatlas.science.parts import parts_of
from tideatlas.science.percentiles import finite_percentile
from tideatlas.science.resource.budget import SpeedErrors
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.long_term import LongTerm
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.shear import fit_shear
from tideatlas.science.resource.statistics import (
    axis_of,
    flow_statistics,
    principal_axis,
    statistics_of,
    stream_means,
)
from tideatlas.science.resource.stream_sums import quick_stream_sums, stream_peaks, stream_sums
from tideatlas.science.resource.unexplained import Observations, with_unexplained
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.periods import Period

_SHARE_FOR_SHEAR = 0.9  # on a slope, a level that some profiles miss seems too fast
_SERIES_IN_CACHE = 64


def long_term_resource(
    long_term: LongTerm,
    observations: Observations,
    errors: SpeedErrors,
    settings: AssessmentSettings,
) -> Values:
    """For each series, the long-term variables of the group `resource`, but for its percentile.

    Means have the flow that the tide leaves out. Peaks and directions are the tide's alone.
    """
    density, (means, cubes) = settings.water_density, long_term.means_of_cycle()
    if long_term.is_one_year:
        axis = principal_axis(long_term.flow, settings.flood_bearing)
        sums = stream_sums(long_term.flow, axis, smooth=True)
    else:
        axis = axis_of(means, settings.flood_bearing)
        sums = quick_stream_sums(long_term.parts, axis)
        # The cycle's steps are too far apart to catch its peaks.
        springs = long_term.tide.parts_over(Period.of_greatest_tides())
        sums[:, -1] = np.fmax(sums[:, -1], stream_peaks(springs, axis))
    values = statistics_of(sums, axis, density, settings.flood_bearing)
    tidal_power = values["power_density"]
    observed, fitted = (
        stream_means(quick_stream_sums(parts_of(flow), axis), density)
        for flow in (observations.without_noise, observations.fitted)
    )
    values |= {
        name: with_unexplained(values[name], observed[name], fitted[name]) for name in observed
    }
    for name, mean in {"speed_asymmetry": "speed_mean", "power_asymmetry": "power_density"}.items():
        values[name] = ratio(values[f"ebb_{mean}"], values[f"flood_{mean}"])

    power = values["power_density"]
    years = with_unexplained(0.5 * density * cubes.years, power, tidal_power)
    margin = Z_95 * errors.total(long_term.is_one_year)
    return values | {
        "speed_mean_ci": margin * values["speed_mean"],
        "power_density_ci": 3 * margin * power,
        "power_density_local_ci": 3 * Z_95 * errors.sampling * power,
        "power_density_nodal_min": np.minimum(years.min(axis=0), power),
        "power_density_nodal_mean": years.mean(axis=0) if long_term.is_one_year else power,
        "power_density_nodal_max": np.maximum(years.max(axis=0), power),
        "power_density_unexplained": power - tidal_power,
        "unexplained_speed": observations.rms_residual,
    }


def long_term_distribution(
    long_term: LongTerm, observations: Observations, series: Booleans, settings: AssessmentSettings
) -> Values:
    """How often the marked series run at each speed, with the flow that the tide leaves out."""
    classes, numbers, found = Classes(settings.resource.max_speed), np.flatnonzero(series), []
    for some in np.split(numbers, range(_SERIES_IN_CACHE, len(numbers), _SERIES_IN_CACHE)):
        speed, *shares = classes.distribution(observations.added_to(long_term.parts, some))
        found.append((finite_percentile(speed, 95), *shares))
    whole = map(np.concatenate, zip(*found, strict=True))
    return dict(zip(("speed_p95", "exceedance", "speed_direction"), whole, strict=True))


def observed_resource(observed: Complexes, settings: AssessmentSettings) -> Values:
    """The `observed_` variables: each series' resource from its samples, with no tide fitted.

    `observed` is (time, series), as east + i north in m/s.
    """
    found = flow_statistics(observed, settings.water_density, settings.flood_bearing)
    # Rounded samples often lie on a threshold, where the last bit of their speed counts.
    speed = np.abs(observed)
    found["speed_p95"] = finite_percentile(speed, 95)
    found["exceedance"] = Classes(settings.resource.max_speed).exceedance(speed)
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
