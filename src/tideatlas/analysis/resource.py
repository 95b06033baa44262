"""The resource at each level of some water columns, and each turbine's yield in them."""

from functools import partial

import numpy as np

from tideatlas.analysis.settings import AssessmentSettings
from tideatlas.analysis.tides import Values
from tideatlas.analysis.water import WaterColumns
from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.frames import bearing_of
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.energy import Machine, energy_yield
from tideatlas.science.resource.long_term import LongTerm, Observations
from tideatlas.science.resource.rotor import Rotors, RotorStatus, slice_areas
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.shear import fit_shear
from tideatlas.science.resource.statistics import flow_statistics, mean_power_density
from tideatlas.science.tallies import flow_means
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.site.turbines import Turbine

_SHARE_FOR_SHEAR = 0.9  # on a slope, a level that some profiles miss seems too fast


def assess(
    fit: TidalFit,
    observations: Observations,
    water: WaterColumns,
    settings: AssessmentSettings,
    year: int,
) -> Values:
    """The variables of the groups `resource`, `distribution` and `turbines`.

    The fit's series are the levels of the first column, then those of the next. `year` is the
    calendar year to predict.
    """
    long_term, classes = LongTerm(fit, year), Classes(settings.resource.max_speed)
    samples = fit.samples.reshape(water.centres.shape)
    sampled, for_shear = well_sampled(samples, axis=1), well_sampled(samples, 1, _SHARE_FOR_SHEAR)
    values: Values = {"bed": water.bed, "surface": water.surface}
    for prefix, flow in {"": long_term.flow, "observed_": observations.observed}.items():
        found = flow_statistics(
            flow, settings.water_density, settings.flood_bearing, smooth=not prefix
        )
        speed = np.where(for_shear, found["speed_mean"].reshape(sampled.shape), np.nan)
        log_layer = settings.resource.log_layer * (water.surface - water.bed)
        found |= fit_shear(speed, water.centres - water.bed[:, None], log_layer)._asdict()
        found["exceedance"] = classes.exceedance(flow)
        values |= {prefix + name: each for name, each in found.items()}
    values["speed_direction"] = classes.joint(long_term.flow)
    values |= _uncertainties(
        long_term, observations, values["power_density"], settings.water_density
    )

    fitted = (fit.status == FitStatus.FITTED).reshape(sampled.shape)
    yields = [
        _turbine_yield(
            turbine, settings.water_density, water, sampled, fitted, long_term, observations
        )
        for turbine in settings.turbines.values()
    ]
    for name in yields[0] if yields else ():
        values[name] = np.column_stack([each[name] for each in yields])
    return values


def _uncertainties(
    long_term: LongTerm, observations: Observations, power: Floats, density: float
) -> Values:
    """The intervals of speed and power, their range over the years, and what the fit leaves."""
    flow, measure = long_term.flow, partial(mean_power_density, density=density)
    speed, cycle = np.abs(flow), long_term.over_nodal_cycle(measure)
    gradients = {
        "speed_mean": flow * (1 / speed.clip(min=1e-9)),
        "power_density": 1.5 * density * speed * flow,
    }
    return {
        **{
            f"{name}_ci": Z_95 * np.linalg.norm(long_term.errors(gradient), axis=1)
            for name, gradient in gradients.items()
        },
        "power_density_nodal_min": np.minimum(cycle.min(axis=0), power),
        "power_density_nodal_mean": cycle.mean(axis=0),
        "power_density_nodal_max": np.maximum(cycle.max(axis=0), power),
        "power_density_unexplained": power * observations.unexplained_share(measure),
        "unexplained_speed": np.sqrt(
            flow_means(observations.observed - observations.fitted).speed_squared
        ),
    }


def _turbine_yield(
    turbine: Turbine,
    density: float,
    water: WaterColumns,
    sampled: Booleans,
    fitted: Booleans,
    long_term: LongTerm,
    observations: Observations,
) -> Values:
    """For each column. `sampled` and `fitted` mark its levels that are so."""
    hub, clear = place_rotor(turbine, water)
    areas = slice_areas(water.bounds, hub, turbine.diameter) * sampled
    observed, predicted = (
        Rotors(areas * clear[:, None] * levels, turbine.min_coverage) for levels in (True, fitted)
    )
    bearing = np.full(len(hub), np.nan)
    if not turbine.yaw:
        observed.fix(turbine.bearing, observations.observed)
        predicted.fix(turbine.bearing, long_term.flow)
    if predicted.axis is not None:
        bearing = np.where(predicted.covered, bearing_of(predicted.axis, period=180), np.nan)
    machine = Machine(turbine.curve(density), turbine.availability, turbine.uncertainty)
    faults = {
        RotorStatus.NOT_MEASURED: ~sampled.any(axis=1),
        RotorStatus.NOT_PLACED: np.isnan(hub + water.centres[:, 0]),
        RotorStatus.DOES_NOT_FIT: ~clear,
        RotorStatus.COMPUTED: predicted.covered,
        RotorStatus.NO_TIDAL_FIT: observed.covered,
    }
    return energy_yield(machine, predicted, long_term, observations) | {
        "observed_mean_power": machine.mean_power(observed, observations.observed),
        "hub": hub,
        "rotor_bearing": bearing,
        "rotor_coverage": np.where(np.isnan(hub), np.nan, areas.sum(axis=1)),
        "turbine_status": np.select(list(faults.values()), list(faults), RotorStatus.NOT_MEASURED),
    }


def place_rotor(turbine: Turbine, water: WaterColumns) -> tuple[Floats, Booleans]:
    """The hub's height, and whether the blades clear both boundaries at low water.

    One that is unknown is taken as cleared: a disc that was measured lies in water.
    """
    radius = turbine.diameter / 2
    if turbine.hub_depth is None:
        hub = at_low_water = water.bed + (turbine.hub_height or 0)
    else:
        hub, at_low_water = water.surface - turbine.hub_depth, water.low_water - turbine.hub_depth
    strikes = at_low_water - radius - turbine.bed_clearance < water.bed - 1e-6
    strikes |= at_low_water + radius + turbine.surface_clearance > water.low_water + 1e-6
    return hub, ~strikes
