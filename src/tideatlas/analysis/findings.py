"""What a user should know of a source's resource: doubts of its record, and turbines left out."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import xarray as xr

from tideatlas.analysis.record import Record, fit_report
from tideatlas.analysis.settings import AssessmentSettings, FitSettings
from tideatlas.analysis.tie import Reference, tie_notes
from tideatlas.analysis.water import WaterColumns
from tideatlas.schema.reports import ProductReport
from tideatlas.science.resource.long_term import predicted_year
from tideatlas.science.resource.rotor import RotorStatus
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.friction import ModelStatus
from tideatlas.science.tides.tie import TieStatus
from tideatlas.site.turbines import Turbine

Groups = Mapping[str, xr.Dataset]

_SPEED_DRIFT, _DIRECTION_DRIFT = 0.15, 8.0
# A steady flow may be the tide's own eddy, so it must give more of the power than a varying one.
_STEADY_RIVER, _VARYING_RIVER, _RIVER_VARIATION = 0.5, 0.25, 0.15
_PEAKS_APART = 0.10
_FEW_COLUMNS = 0.05  # a source of many columns always has some odd ones

_NO_YEAR = (
    "The record is too short for a year's figures, so it has the observed ones, and a wave for "
    "each species of the tide. For a year's, name a gauge or mooring that ran beside it as "
    "resource.reference, or measure for 15 days."
)
_NO_FLOOD = (
    "The flood and the ebb have no figures of their own, because it is not known which way the "
    "flood runs. Set flood_bearing to the compass direction that the rising tide flows towards."
)
_DRIFT_REMEDY = "Check whether the instrument moved or was fouled, and set start or end."
_RIVER = "Rivers change with the seasons and the years, so the intervals are wide."
_OF_MANY = {
    "drift": f"drift in speed or direction through the record. {_DRIFT_REMEDY}",
    "river": f"are dominated by a river or other slow flow. {_RIVER}",
    "not_converged": "have the harmonic tide, as the frictional model did not converge.",
}


def currents_report(
    groups: Groups,
    record: Record,
    settings: FitSettings,
    flood_bearing: float | None,
    reference: Reference | None,
    *warnings: str,
) -> ProductReport:
    """The report on assessed currents: the cells' fit statuses, any ties, and the warnings."""
    report = fit_report(groups["tides"], record, settings, *warnings)
    if reference:
        tied = np.isfinite(groups["resource"]["power_density"].values)
        tied &= groups["tie"]["tie_status"].values == TieStatus.TIED
        report["tied"] = {reference.name: int(tied.sum())}
        report["warnings"] += tie_notes(groups, reference, record)
    elif "species" in report["statuses"]:
        report["warnings"].append(_NO_YEAR)
    if {"fitted", "species"} & report["statuses"].keys() and flood_bearing is None:
        report["warnings"].append(_NO_FLOOD)
    return report


def station_notes(
    groups: Groups, harmonic: Constants, water: WaterColumns, settings: AssessmentSettings
) -> list[str]:
    """Warnings on a mooring's resource and turbines.

    The resource is judged at the most powerful well-sampled height. `harmonic` is the fit of all
    its heights.
    """
    notes, power = [], _usable_power(groups)
    if np.isfinite(power).any():
        level = int(np.nanargmax(power))
        here, tests = groups["resource"].isel(height=level), groups["self_test"]
        notes += _drift_notes(float(tests["speed_drift"]), float(tests["direction_drift"]))
        if _is_river(here):
            share = float(here["slow_flow_share"])
            notes.append(
                f"A river or other slow flow dominates this record: it gives {share:.0%} of the "
                f"power. {_RIVER}"
            )
        one = Constants(harmonic.names, harmonic.lat, harmonic.coefficients[[level]])
        notes += _peak_notes(here, one, ModelStatus(int(groups["tide_model"]["model_status"])))
    for name, turbine in settings.turbines.items():
        notes += _turbine_notes(name, turbine, groups["turbines"].sel(turbine=name), water)
    return notes


def count_findings(groups: Groups) -> dict[str, int]:
    """How many columns of a grid, or of a model's tile, have each finding of `notes_of_many`."""
    power, tests = _usable_power(groups), groups["self_test"]
    best = np.nan_to_num(power, nan=-1).argmax(axis=0)[None]
    marks = {
        "fitted": np.isfinite(power).any(axis=0),
        "drift": _drifts(tests["speed_drift"].values, tests["direction_drift"].values),
        "river": np.take_along_axis(_is_river(groups["resource"]), best, axis=0),
        "not_converged": groups["tide_model"]["model_status"].values == ModelStatus.NOT_CONVERGED,
    }
    if (turbines := groups.get("turbines")) is not None:
        for n, name in enumerate(turbines["turbine"].values):
            status = turbines["turbine_status"].values[n]
            marks |= {f"{name}/{each.name}": status == each for each in RotorStatus}
            marks[f"{name}/power_law"] = np.isfinite(turbines["rotor_shear_exponent"].values[n])
    return {name: count for name, mark in marks.items() if (count := int(np.count_nonzero(mark)))}


def notes_of_many(counts: Mapping[str, int], settings: AssessmentSettings) -> list[str]:
    """Warnings on a whole grid or model, from the totals of `count_findings`."""
    found = Counter(counts)
    notes = [
        f"{found[name]:,} of its {found['fitted']:,} fitted columns {text}"
        for name, text in _OF_MANY.items()
        if found[name] > _FEW_COLUMNS * found["fitted"]
    ]
    for name, turbine in settings.turbines.items():
        if found[f"{name}/power_law"]:
            notes.append(_by_power_law(name, "the depth average", settings.resource.shear_exponent))
        if found["fitted"] and not found[f"{name}/{RotorStatus.COMPUTED.name}"]:
            notes.append(f"{name} has no yield in any column. {_commonest(name, turbine, found)}")
    return notes


def _usable_power(groups: Groups) -> np.ndarray:
    """The power density of the well-sampled levels, which lie on the first axis."""
    usable = well_sampled(groups["tides"]["samples"].values, axis=0)
    return np.where(usable, groups["resource"]["power_density"].values, np.nan)


def _is_river(resource: xr.Dataset) -> np.ndarray:
    share, varies = resource["slow_flow_share"].values, resource["slow_flow_variation"].values
    return share > np.where(varies > _RIVER_VARIATION, _VARYING_RIVER, _STEADY_RIVER)


def _drifts(speed: np.ndarray | float, turn: np.ndarray | float) -> np.ndarray:
    return (np.abs(speed) > _SPEED_DRIFT) | (np.abs(turn) > _DIRECTION_DRIFT)


def _drift_notes(speed: float, turn: float) -> list[str]:
    changes = []
    if _drifts(0, turn):
        changes.append(
            f"its direction turns {abs(turn):.0f}° {'' if turn > 0 else 'anti'}clockwise"
        )
    if _drifts(speed, 0):
        changes.append(f"its speed {'rises' if speed > 0 else 'falls'} by {abs(speed):.0%}")
    said = f"The record drifts: from start to end, {' and '.join(changes)} against the tide."
    return [f"{said} No fit of it can be trusted. {_DRIFT_REMEDY}"] if changes else []


def _peak_notes(here: xr.Dataset, harmonic: Constants, status: ModelStatus) -> list[str]:
    fitted, observed = float(here["speed_max"]), float(here["observed_speed_max"])
    notes: list[str] = []
    if status == ModelStatus.TIED:  # a day is not expected to hold the peak
        return notes
    if status == ModelStatus.NOT_CONVERGED:
        notes.append("The frictional model did not converge, so the tide is the harmonic fit's.")
    if abs(fitted / observed - 1) > _PEAKS_APART:
        why = "No tide as fast was measured." if fitted > observed else "The rest is not tidal."
        notes.append(
            f"The fitted peak speed, {fitted:.2f} m/s, is far from the observed "
            f"{observed:.2f} m/s. {why}"
        )
    elif status in (ModelStatus.FRICTIONAL, ModelStatus.FRICTIONAL_UNTESTED):
        peak = float(np.abs(predicted_year(harmonic, here.attrs["predicted_year"])).max())
        if peak > (1 + _PEAKS_APART) * max(observed, fitted / (1 + _PEAKS_APART / 2)):
            notes.append(
                f"The harmonic constants peak at {peak:.2f} m/s, far from the observed "
                f"{observed:.2f} m/s. The resource and predictions use the frictional model, whose "
                f"peak is {fitted:.2f} m/s."
            )
    return notes


def _by_power_law(name: str, source: str, exponent: float) -> str:
    return (
        f"The yield of {name} is carried from {source} to its rotor by a power law, with exponent "
        f"{exponent:.3g}. Set resource.shear_exponent if the site's own is known."
    )


def _turbine_notes(
    name: str, turbine: Turbine, found: xr.Dataset, water: WaterColumns
) -> list[str]:
    status = RotorStatus(int(found["turbine_status"]))
    exponent = float(found["rotor_shear_exponent"])
    if status == RotorStatus.COMPUTED:
        source = "the depth average" if water.is_depth_average[0] else "the only level"
        return [_by_power_law(name, source, exponent)] if np.isfinite(exponent) else []
    return [f"{name} has no yield. {_why_not(status, turbine, found, water)}"]


def _why_not(status: RotorStatus, turbine: Turbine, found: xr.Dataset, water: WaterColumns) -> str:
    hub = "hub_height" if turbine.hub_depth is None else "hub_depth"
    if status == RotorStatus.NO_TIDAL_FIT:
        return (
            "Its heights have no tidal fit, so only observed_mean_power. Add data or a reference."
        )
    if status == RotorStatus.DOES_NOT_FIT:
        depth = float(water.low_water[0] - water.bed[0])
        return (
            f"Its blades would not clear the bed and the surface in the {depth:.1f} m of water at "
            f"low tide. Check {hub}, diameter and the clearances, and the mooring's water_depth."
        )
    single, coverage = water.centres.shape[1] == 1, float(found["rotor_coverage"])
    if np.isnan(water.surface[0]) and turbine.hub_depth and np.isfinite(water.bed[0]):
        return "The surface is unknown. Set the mooring's water_depth."
    if single and not water.centres[0, 0] > water.bed[0]:
        return (
            "The height of the flow above the bed is unknown. Set the mooring's instrument_height; "
            "or water_depth, with depth_averaged = true if the flow is a depth average."
        )
    if status == RotorStatus.NOT_PLACED:
        keys = "instrument_height" if np.isnan(water.surface[0]) else "water_depth"
        also = " and water_depth" if turbine.hub_depth and np.isnan(water.surface[0]) else ""
        return f"The bed is unknown. Set the mooring's {keys}{also}."
    return (
        f"Well-sampled heights cover {np.nan_to_num(coverage):.0%} of its disc. Set {hub} within "
        "them, or a lower min_coverage."
    )


def _commonest(name: str, turbine: Turbine, counts: Counter[str]) -> str:
    """Why, where any column says more than that it was not measured."""
    hub = "hub_height" if turbine.hub_depth is None else "hub_depth"
    reasons = {
        RotorStatus.NOT_PLACED: "The bed is unknown. Give the grid a bathymetry, or use hub_depth.",
        RotorStatus.DOES_NOT_FIT: (
            f"Its blades would not clear the bed and the surface. Check {hub} and diameter."
        ),
        RotorStatus.NO_TIDAL_FIT: "The levels of its disc have no tidal fit. Add data.",
    }
    status = max(reasons, key=lambda each: counts[f"{name}/{each.name}"])
    if counts[f"{name}/{status.name}"] < counts["fitted"] / 2:
        return f"Too little of its disc was measured. Set another {hub}, or a lower min_coverage."
    return reasons[status]
