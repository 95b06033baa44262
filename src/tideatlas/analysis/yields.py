"""Each turbine's place in some water columns, and its yield there."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tideatlas.analysis.settings import AssessmentSettings
from tideatlas.analysis.tides import Values
from tideatlas.analysis.water import WaterColumns
from tideatlas.science.arrays import Booleans, Complexes, Floats
from tideatlas.science.frames import bearing_of
from tideatlas.science.resource.budget import SpeedErrors
from tideatlas.science.resource.energy import AVAILABILITY, YAW, Machine, Outlook, energy_yield
from tideatlas.science.resource.long_term import LongTerm
from tideatlas.science.resource.rotor import Rotors, RotorStatus, slice_areas
from tideatlas.science.resource.shear import power_law_gain
from tideatlas.science.resource.unexplained import Observations
from tideatlas.site.model import Resource
from tideatlas.site.turbines import Turbine

_ROUNDING = 1e-6


class Flows(NamedTuple):
    """The flow of some columns, whose series are each one's levels and then its depth average.

    `observed` is all the samples. `sampled` and `fitted` are (column, level), and mark the levels
    that are well sampled, and that have a tidal fit.
    """

    long_term: LongTerm
    observations: Observations
    errors: SpeedErrors
    observed: Complexes
    sampled: Booleans
    fitted: Booleans


def loss_names(turbines: Mapping[str, Turbine]) -> list[str]:
    """The name of every loss of any of the turbines, in the order that they are taken."""
    named = (name for turbine in turbines.values() for name in turbine.losses)
    return list(dict.fromkeys([YAW, AVAILABILITY, "electrical", *named]))


def turbine_yields(
    flows: Flows, water: WaterColumns, settings: AssessmentSettings, by_power_law: bool
) -> Values:
    """The variables of `turbines`, `losses` and `uncertainty`, as (column, turbine, …).

    If `by_power_law`, a column's only level may stand in for a disc that it does not cover.
    """
    yields = [
        _turbine_yield(turbine, flows, water, settings, by_power_law)
        for turbine in settings.turbines.values()
    ]
    names = yields[0] if yields else ()
    return {name: np.stack([each[name] for each in yields], axis=1) for name in names}


def place_rotor(turbine: Turbine, water: WaterColumns) -> tuple[Floats, Booleans]:
    """The hub's height, and whether the blades clear both boundaries at low water.

    One that is unknown is taken as cleared: a disc that was measured lies in water.
    """
    radius = turbine.diameter / 2
    if turbine.hub_depth is None:
        hub = at_low_water = water.bed + (turbine.hub_height or 0)
    else:
        hub, at_low_water = water.surface - turbine.hub_depth, water.low_water - turbine.hub_depth
    strikes = at_low_water - radius - turbine.bed_clearance < water.bed - _ROUNDING
    strikes |= at_low_water + radius + turbine.surface_clearance > water.low_water + _ROUNDING
    return hub, ~strikes


def _turbine_yield(
    turbine: Turbine,
    flows: Flows,
    water: WaterColumns,
    settings: AssessmentSettings,
    by_power_law: bool,
) -> Values:
    (hub, clear), resource = place_rotor(turbine, water), settings.resource
    areas = slice_areas(water.bounds, hub, turbine.diameter) * flows.sampled
    coverage, gain, shear_error = areas.sum(axis=1), np.ones(len(hub)), np.zeros(len(hub))
    lawful = np.zeros(len(hub), bool)
    if by_power_law and water.centres.shape[1] == 1:
        found, error = _power_law(turbine, water, hub, resource)
        too_little = water.is_depth_average | (coverage < turbine.min_coverage - _ROUNDING)
        lawful = too_little & np.isfinite(found) & flows.sampled[:, 0]
        areas[lawful], gain[lawful], shear_error[lawful] = 1, found[lawful], error[lawful]

    observed, predicted = (
        # The depth average, which follows the levels, is no part of a disc.
        Rotors(np.c_[areas * clear[:, None] * levels, 0 * gain], turbine.min_coverage, gain)
        for levels in (True, flows.fitted)
    )
    bearing = np.full(len(hub), np.nan)
    if not turbine.yaw:
        observed.fix(turbine.bearing, flows.observed)
        predicted.fix(turbine.bearing, flows.long_term.flow)
    if predicted.axis is not None:
        bearing = np.where(predicted.covered, bearing_of(predicted.axis, period=180), np.nan)
    faults = {
        RotorStatus.NOT_MEASURED: ~flows.sampled.any(axis=1),
        RotorStatus.NOT_PLACED: np.isnan(hub + water.centres[:, 0]),
        RotorStatus.DOES_NOT_FIT: ~clear,
        RotorStatus.COMPUTED: predicted.covered,
        RotorStatus.NO_TIDAL_FIT: observed.covered,
    }
    machine, errors = _machine(turbine, settings), map(predicted.over_disc, flows.errors)
    given = shear_error, resource.instrument_uncertainty, resource.project_years
    outlook = Outlook(flows.long_term, flows.observations, SpeedErrors._make(errors), *given)
    return energy_yield(machine, predicted, outlook) | {
        "observed_mean_power": machine.mean_power(observed.speed(flows.observed)),
        "hub": hub,
        "rotor_bearing": bearing,
        "rotor_coverage": np.where(np.isnan(hub), np.nan, coverage),
        "rotor_shear_exponent": np.where(lawful & clear, resource.shear_exponent, np.nan),
        "turbine_status": np.select(list(faults.values()), list(faults), RotorStatus.NOT_MEASURED),
    }


def _machine(turbine: Turbine, settings: AssessmentSettings) -> Machine:
    own = {**turbine.losses, AVAILABILITY: 1 - turbine.availability}
    losses = {name: own.get(name, 0.0) for name in loss_names(settings.turbines)}
    curve = turbine.curve(settings.water_density)
    return Machine(curve, losses, turbine.power_curve_uncertainty, turbine.uncertainty)


def _power_law(
    turbine: Turbine, water: WaterColumns, hub: Floats, resource: Resource
) -> tuple[Floats, Floats]:
    """The speed through the disc over that of each column's only level, and its relative error."""
    height = np.where(water.is_depth_average, np.nan, water.centres[:, 0] - water.bed)
    depth = np.where(water.is_depth_average, water.surface - water.bed, np.nan)
    height = np.where(height > 0, height, np.nan)
    exponent, doubt = resource.shear_exponent, resource.shear_uncertainty
    low, gain, high = (
        power_law_gain(hub - water.bed, turbine.diameter, height, depth, max(exponent + step, 0))
        for step in (-doubt, 0, doubt)
    )
    return gain, np.maximum(np.abs(high - gain), np.abs(low - gain)) / gain
