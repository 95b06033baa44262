"""A drifter's survey into the atlas's groups, one Dask task for each class of inflow."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.schema.survey import DRIFTER_AXES, DRIFTER_GROUPS
from tideatlas.site.deployments import Drifter
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse import grid_checks
from tideatlas.tasks.analyse.drift_cells import Cells, drift_cells
from tideatlas.tasks.analyse.drift_fields import Survey, stage_groups
from tideatlas.tasks.analyse.drift_table import Drifts
from tideatlas.tasks.analyse.grid import grid_attributes, grid_coordinates
from tideatlas.tasks.analyse.groups import CHUNKS, survey_tree
from tideatlas.tasks.reduce.drift_pings import drift_pings
from tideatlas.tasks.results import Archive, Product, Tiles
from tideatlas.tasks.run import Run

# Raise when the same cells and settings would give other results.
_VERSION = 1
_STAGE = "products"
_CHUNKS = CHUNKS | {"condition": 1, "inflow": 1}


def analyse_drifter(run: Run, archive: Archive, drifter: Drifter, gauge: Archive | None) -> Product:
    name, grid = archive.name, run.site.grids[drifter.grid]
    pings = drift_pings(run, archive, drifter, gauge)
    drifts = Drifts.of([each.report for each in pings], drifter)
    key = content_key(
        drifter_version=_VERSION,
        pings=[each.key for each in pings],
        settings=drifter.model_dump(mode="json", exclude={"files", "track"}),
        order=drifts.names,
        density=run.site.water_density,
    )
    cells = drift_cells(run, name, pings, drifts, drifter) if drifts.used.any() else []
    survey = Survey(drifter, grid, drifts, run.site.water_density)
    place = grid_coordinates(grid, grid_checks.vertical_reference({name: pings}))
    keys = [content_key(of=key, stage=stage) for stage in drifts.stages.tolist()]
    jobs = {
        own: partial(_write_stage, run.store, own, cells, survey, number, place)
        for number, own in enumerate(keys)
    }
    stages, _ = run.ensure(f"Map {name}", _STAGE, jobs)
    segment = run.existing(_STAGE, key) or _write_drifts(
        run.store, key, survey, {name: pings}, stages
    )
    if drifter.inflow_step and stages:
        return Product(
            f"surveys/{name}", segment, [name], tiles=Tiles(tuple(stages), "inflow", len(stages))
        )
    return Product(f"surveys/{name}", segment, [name], tuple(stages))


def _write_stage(
    store: Store, key: str, tiles: list[Segment], survey: Survey, number: int, place: xr.Dataset
) -> Segment:
    cells = Cells(store, tiles, (place.sizes["z"], place.sizes["y"], place.sizes["x"]))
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
    tree = survey_tree(groups, DRIFTER_GROUPS, DRIFTER_AXES, {})
    report = {"warnings": [], "lines": [label + each for each in lines], "bed_seen": bed_seen}
    return write_segment(store, _STAGE, key, tree, report, _CHUNKS)


def _lines(wake: xr.Dataset, survey: Survey) -> list[str]:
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


def _write_drifts(
    store: Store, key: str, survey: Survey, pings: dict[str, list[Segment]], stages: list[Segment]
) -> Segment:
    drifts, drifter = survey.drifts, survey.drifter
    about: dict[str, Any] = {"kind": "drifter", "grid": drifter.grid, "baseline": survey.baseline}
    about |= grid_attributes(survey.grid) | {"water_density": survey.density}
    warnings, groups = grid_checks.warnings(pings) + _cut_short(survey), {}
    headline = f"{np.count_nonzero(drifts.used)} of {len(drifts.start)} drifts used"
    if len(drifts.start):
        warnings += drifts.warnings(drifter)
        groups["drifts"] = drifts.group()
    if drifter.rotor and not all(each.report["bed_seen"] for each in stages):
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
    lines = [headline, *(line for each in stages for line in each.report["lines"])]
    report = {"statuses": {}, "warnings": warnings, "lines": lines}
    tree = survey_tree(groups, DRIFTER_GROUPS, DRIFTER_AXES, about)
    return write_segment(store, _STAGE, key, tree, report, _CHUNKS)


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
