"""The resource at each level of some water columns, and each turbine's yield in them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.frames import bearing_of
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.resource.energy import Machine, energy_yield
from tideatlas.science.resource.long_term import LongTerm, Seen
from tideatlas.science.resource.rotor import Rotors, RotorStatus, slice_areas
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.shear import fit_shear
from tideatlas.science.resource.statistics import flow_statistics, mean_power_density
from tideatlas.science.tallies import flow_means
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.site.model import Site
from tideatlas.site.turbines import Turbine

_SHARE_FOR_SHEAR = 0.9  # on a slope, a level that some profiles miss seems too fast

Values = dict[str, NDArray[Any]]


class Water(NamedTuple):
    """Usual heights on one upward axis, with NaN where they are unknown.

    `centres` is (column, level), and `bounds` adds bottom and top. The rest are (column).
    """

    centres: Floats
    bounds: Floats
    bed: Floats
    surface: Floats
    low_water: Floats


def assess(fit: TidalFit, seen: Seen, water: Water, site: Site, year: int) -> Values:
    """The variables of the groups `resource`, `distribution` and `turbines`.

    The fit's series are the levels of the first column, then those of the next. A station adds
    `observed_speed_direction` itself.
    """
    long_term, classes = LongTerm(fit, year), Classes(site.resource.max_speed)
    samples = fit.samples.reshape(water.centres.shape)
    sampled, for_shear = well_sampled(samples, axis=1), well_sampled(samples, 1, _SHARE_FOR_SHEAR)
    values: Values = {"bed": water.bed, "surface": water.surface}
    for prefix, flow in {"": long_term.flow, "observed_": seen.observed}.items():
        found = flow_statistics(flow, site.water_density, site.flood_bearing, smooth=not prefix)
        speed = np.where(for_shear, found["speed_mean"].reshape(sampled.shape), np.nan)
        log_layer = site.resource.log_layer * (water.surface - water.bed)
        found |= fit_shear(speed, water.centres - water.bed[:, None], log_layer)._asdict()
        found["exceedance"] = classes.exceedance(flow)
        values |= {prefix + name: each for name, each in found.items()}
    values["speed_direction"] = classes.joint(long_term.flow)
    values |= _doubts(long_term, seen, values["power_density"], site.water_density)

    fitted = (fit.status == FitStatus.FITTED).reshape(sampled.shape)
    yields = [
        _turbine(turbine, site.water_density, water, sampled, fitted, long_term, seen)
        for turbine in site.turbines.values()
    ]
    for name in yields[0] if yields else ():
        values[name] = np.column_stack([each[name] for each in yields])
    return values


def _doubts(long_term: LongTerm, seen: Seen, power: Floats, density: float) -> Values:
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
        "power_density_unexplained": power * seen.unexplained_share(measure),
        "unexplained_speed": np.sqrt(flow_means(seen.observed - seen.fitted).speed_squared),
    }


def _turbine(
    turbine: Turbine,
    density: float,
    water: Water,
    sampled: Booleans,
    fitted: Booleans,
    long_term: LongTerm,
    seen: Seen,
) -> Values:
    hub, clear = place_rotor(turbine, water)
    areas = slice_areas(water.bounds, hub, turbine.diameter) * sampled
    observed, predicted = (
        Rotors(areas * clear[:, None] * levels, turbine.min_coverage) for levels in (True, fitted)
    )
    bearing = np.full(len(hub), np.nan)
    if not turbine.yaw:
        observed.fix(turbine.bearing, seen.observed)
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
    return energy_yield(machine, predicted, long_term, seen) | {
        "observed_mean_power": machine.mean_power(observed, seen.observed),
        "hub": hub,
        "rotor_bearing": bearing,
        "rotor_coverage": np.where(np.isnan(hub), np.nan, areas.sum(axis=1)),
        "turbine_status": np.select(list(faults.values()), list(faults), RotorStatus.NOT_MEASURED),
    }


def place_rotor(turbine: Turbine, water: Water) -> tuple[Floats, Booleans]:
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
