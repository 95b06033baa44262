"""A drifter's survey as the atlas's groups, one class of inflow at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis import grid_reports
from tideatlas.analysis.grid import grid_attributes, grid_coordinates
from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.surveys.drift_cells import Cells
from tideatlas.analysis.surveys.drift_fields import Survey, stage_groups
from tideatlas.schema.reports import (
    DriftReport,
    InflowReport,
    Outcome,
    ProductReport,
)
from tideatlas.schema.survey import DRIFTER_AXES, DRIFTER_GROUPS


def map_stage(
    tiles: Sequence[xr.Dataset], survey: Survey, number: int, reference: str
) -> Outcome[xr.DataTree, InflowReport]:
    """The flow and any wake at the numbered stage, from the tiles of `sum_cells`.

    `reference` is what z is measured from.
    """
    place = grid_coordinates(survey.grid, reference)
    cells = Cells(tiles, (place.sizes["z"], place.sizes["y"], place.sizes["x"]))
    groups, label = stage_groups(cells, survey, number, place), ""
    lines = _lines(groups["wake"], survey) if "wake" in groups else []
    bed_seen = bool(groups["flow"]["bed"].notnull().any())
    if step := survey.drifter.inflow_step:
        centre = round((survey.drifts.stages[number] + 0.5) * step, 6)
        groups = {
            name: each.expand_dims(inflow=[centre]).transpose("condition", "inflow", ...)
            for name, each in groups.items()
        }
        label = f"At {centre:+g} m/s, "
    tree = product_tree(groups, {}, DRIFTER_AXES, DRIFTER_GROUPS)
    lines = [label + line for line in lines]
    return Outcome(tree, {"warnings": [], "lines": lines, "bed_seen": bed_seen})


def _lines(wake: xr.Dataset, survey: Survey) -> list[str]:
    """A line for the run's summary on each condition but the baseline."""
    lines = []
    for name in wake["condition"].values:
        own = {
            each: float(value) for each, value in wake.sel(condition=name).items() if not value.ndim
        }
        if name == survey.baseline or np.isnan(own["inflow_speed"]):
            continue
        kilowatts = {each: f"{value / 1000:.1f}" for each, value in own.items()}
        beyond = "" if own["wake_recovered"] else "over "
        parts = {
            "wake_length": f"wake {beyond}{own['wake_length']:.0f} m long",
            "added_dissipation_loss": f"{kilowatts['added_dissipation_loss']} ± "
            f"{kilowatts['added_dissipation_loss_ci']} kW more dissipated "
            f"({own['observed_fraction']:.0%} of the volume observed)",
            "power_extracted": f"{kilowatts['power_extracted']} kW extracted",
        }
        known = [text for each, text in parts.items() if np.isfinite(own[each])]
        if wake["velocity_deficit"].sel(condition=name).isnull().all():
            known.append("no cell to compare with the baseline")
        elif np.isnan(own["added_dissipation_loss"]):
            known.append("no loss, as too little of the volume has dissipation in both conditions")
        lines.append(f"{name}: {'; '.join(known)}")
    return lines


def whole_survey(
    survey: Survey, pings: Sequence[DriftReport], stages: Sequence[InflowReport]
) -> Outcome[xr.DataTree, ProductReport]:
    """The group `drifts`, and the report on the survey from those on its pings and its stages."""
    drifts, drifter = survey.drifts, survey.drifter
    about: dict[str, Any] = {"kind": "drifter", "grid": drifter.grid, "baseline": survey.baseline}
    about |= grid_attributes(survey.grid) | {"water_density": survey.density}
    warnings, groups = grid_reports.warnings(pings) + _cut_short(survey), {}
    headline = f"{np.count_nonzero(drifts.used)} of {len(drifts.start)} drifts used"
    if len(drifts.start):
        warnings += drifts.warnings(drifter)
        groups["drifts"] = drifts.group()
    if drifter.rotor and not all(stage["bed_seen"] for stage in stages):
        warnings.append(
            "The bed was out of range, so the loss has no volume. Give the grid a bathymetry, or "
            "use observed_dissipation_loss."
        )
    if drifter.inflow_step:
        about["steadiness"] = "tidal"
        headline += f", in {len(stages)} classes of inflow"
    elif stages:
        steady = drifts.steadiness()
        about["steadiness"] = steady.verdict
        if steady.verdict == "untested":
            headline += ", too few to test that the flow was steady"
        else:
            about |= {"inflow_variation": steady.variation, "steadiness_p_value": steady.chance}
            headline += f"; the flow was {steady.verdict}"
    lines = [headline, *(line for stage in stages for line in stage["lines"])]
    report: ProductReport = {"statuses": {}, "warnings": warnings, "lines": lines}
    tree = product_tree(groups, about, DRIFTER_AXES, DRIFTER_GROUPS)
    return Outcome(tree, report)


def _cut_short(survey: Survey) -> list[str]:
    if not (rotor := survey.drifter.rotor):
        return []
    (length, width), grid = rotor.box, survey.grid
    reach = min(-grid.x[0], grid.x[1]) if (survey.drifts.stages < 0).any() else grid.x[1]
    if length <= reach and width / 2 <= min(-grid.y[0], grid.y[1]):
        return []
    return [
        f"The loss should cover {length:g} m by {width:g} m behind the rotor, but the grid cuts it "
        "short. Widen the grid, or set rotor.loss_length and rotor.loss_width."
    ]
