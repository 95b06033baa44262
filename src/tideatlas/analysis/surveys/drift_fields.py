"""The flow of each condition at one class of inflow, and its wake against the baseline."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.surveys.drift_cells import Cells
from tideatlas.analysis.surveys.drift_table import Drifts
from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.surveys import fields, structure, wake
from tideatlas.science.surveys.folds import Folded
from tideatlas.science.surveys.pseudo_beams import NAMES
from tideatlas.science.turbulence.moments import TOTAL, interval_of
from tideatlas.site.deployments import Drifter
from tideatlas.site.model import Grid
from tideatlas.site.surveys import Rotor

_CELL = ("z", "y", "x")
_STRESSES = {"uu": (0, 0), "vv": (1, 1), "ww": (2, 2), "uw": (0, 2), "vw": (1, 2)}
_NEED_THE_BED = (
    *(f"{part}dissipation_loss{end}" for part in ("", "added_") for end in ("", "_ci")),
    *("observed_fraction", "volume", "power_removed", "loss_coefficient"),
)

Values = dict[str, Any]


@dataclass(frozen=True)
class Survey:
    """A drifter's settings, grid and drifts, and the density of its water in kg/m³."""

    drifter: Drifter
    grid: Grid
    drifts: Drifts
    density: float

    @property
    def baseline(self) -> str:
        return self.drifter.baseline or self.drifts.names[0]

    @property
    def smoothing(self) -> int:
        """An odd number of cells."""
        return 2 * int(self.drifter.smoothing_length / self.grid.x[2] / 2) + 1


class _State(NamedTuple):
    """What a wake is found from. All but `stress_uu` have slots."""

    u: Floats
    stress_uu: Floats
    dissipation: Floats
    inflow: Floats


def stage_groups(
    cells: Cells, survey: Survey, number: int, place: xr.Dataset
) -> dict[str, xr.Dataset]:
    """The groups `flow`, and with a rotor `wake` and `wake_profile`, at the numbered stage."""
    names, rotor = survey.drifts.names, survey.drifter.rotor
    cases = range(number * len(names), (number + 1) * len(names))
    flows, states = zip(*(_flow(cells, survey, case) for case in cases), strict=True)
    bed, surface = cells.bounds(cases)
    bed = _true_bed(bed, survey)
    place = place.assign_coords(condition=names)
    groups = {
        "flow": _group(place.assign_coords(beam=list(NAMES)), flows).assign(bed=(_CELL[1:], bed))
    }
    if rotor:
        sense = -1 if survey.drifts.stages[number] < 0 else 1
        box = np.array([[0, sense * rotor.box[0]], [-rotor.box[1] / 2, rotor.box[1] / 2]])
        volume = wake.water_in_box(survey.grid.axes, box, bed, surface)
        base = states[names.index(survey.baseline)]
        found = [
            _wake(name, own, base, survey, rotor, sense, volume)
            for name, own in zip(names, states, strict=True)
        ]
        groups["wake"] = _group(place, [each[0] for each in found])
        if np.isnan(bed).all():
            groups["wake"] = groups["wake"].assign(
                {n: np.nan * groups["wake"][n] for n in _NEED_THE_BED}
            )
        groups["wake_profile"] = _group(place.drop_dims(["z", "y"]), [each[1] for each in found])
    return groups


def _true_bed(bed: Floats, survey: Survey) -> Floats:
    """Without the rotor's own echo, and from the grid's bathymetry where it was not seen."""
    x, y = np.meshgrid(*(axis.centres for axis in survey.grid.axes[:2]))
    if rotor := survey.drifter.rotor:
        near = np.hypot(x, y) <= rotor.width
        bed = np.where(near & (bed > rotor.z - rotor.outline.height / 2), np.nan, bed)
    if survey.grid.bathymetry:
        along, height = np.transpose(survey.grid.bathymetry)
        charted = np.interp(x, along, height, left=np.nan, right=np.nan)
        bed = np.where(np.isnan(bed), charted, bed)
    return bed


def _group(place: xr.Dataset, conditions: Any) -> xr.Dataset:
    dims = {0: (), 1: ("x",), 3: _CELL, 4: ("beam", *_CELL)}
    return place.assign(
        {
            name: (
                ("condition", *dims[np.ndim(first)]),
                np.stack([each[name] for each in conditions]),
            )
            for name, first in conditions[0].items()
        }
    )


def _with_intervals(**slots: Floats) -> Values:
    found = {name: each[..., TOTAL] for name, each in slots.items()}
    return found | {f"{name}_ci": interval_of(each) for name, each in slots.items()}


def _flow(cells: Cells, survey: Survey, case: int) -> tuple[Values, _State]:
    samples = cells.of_case(case, "samples")
    velocity = Folded(cells.of_case(case, "velocity"), samples[..., None, :]).slots
    u, v, w = np.moveaxis(velocity, -2, 0)
    heading = np.arctan2(v[..., [TOTAL]], u[..., [TOTAL]])
    found = _with_intervals(u=u, v=v, w=w, speed=u * np.cos(heading) + v * np.sin(heading))
    x, y, z = survey.grid.axes
    found |= _with_intervals(**fields.gradients(velocity, (x.step, y.step, z.step)))
    found |= {"samples": samples.sum(axis=-1), "drifts": cells.of_case(case, "drifts")}

    variance, stress = (cells.of_case(case, name, np.nan) for name in ("variance", "stress"))
    found |= {f"stress_{name}": stress[..., a, b].copy() for name, (a, b) in _STRESSES.items()}
    found["pseudo_beam_variance"] = np.moveaxis(variance, -1, 0)
    for name, each in (("pseudo", variance.mean(axis=-1)), ("turbulence", found["stress_uu"])):
        found[f"{name}_intensity"] = ratio(
            np.sqrt(np.where(each >= 0, each, np.nan)), found["speed"]
        )

    pairs = cells.of_case(case, "pairs")[..., None, :]
    bends = structure.pooled(Folded(cells.of_case(case, "structure"), pairs), survey.smoothing)
    ends = ("", "_ci", "_status")
    found |= {
        f"dissipation_structure{end}": each
        for end, each in zip(ends, structure.cell_dissipation(bends), strict=True)
    }
    inflow = survey.drifts.inflow_slots(
        case, survey.drifter.rotor.width if survey.drifter.rotor else 0
    )
    state = _State(u.copy(), found["stress_uu"], structure.additive_dissipation(bends), inflow)
    return {name: each.astype(np.float32) for name, each in found.items()}, state


def _wake(
    name: str, own: _State, base: _State, survey: Survey, rotor: Rotor, sense: int, volume: Floats
) -> tuple[Values, Values]:
    """The variables of `wake` and `wake_profile`. The baseline is scaled to the same inflow."""
    (_, y, z), inflow = survey.grid.axes, own.inflow[TOTAL]
    scale = ratio(own.inflow, base.inflow)
    scale = np.where(np.isnan(scale), np.nan_to_num(scale[TOTAL], nan=1), scale)
    deficit = sense * (scale * base.u - own.u)
    added = (own.stress_uu - scale[TOTAL] ** 2 * base.stress_uu)[..., None]

    def against_inflow(deficit: Floats, added: Floats) -> Values:
        return _with_intervals(velocity_deficit=deficit) | {
            "relative_deficit": deficit[..., TOTAL] / inflow,
            "added_stress_uu": added[..., 0],
            "added_intensity": (np.sign(added) * np.sqrt(np.abs(added)))[..., 0] / inflow,
        }

    shares, least = rotor.outline.shares(y, z), rotor.recovery * inflow
    profile = against_inflow(wake.over_rotor(deficit, shares), wake.over_rotor(added, shares))
    profile |= _with_intervals(
        u=wake.over_rotor(own.u, shares),
        dissipation_structure=wake.over_rotor(own.dissipation, shares),
    )
    profile["stress_uu"] = wake.over_rotor(own.stress_uu[..., None], shares)[..., 0]
    lengths, widths = _extent(
        wake.smoothed(deficit, survey.smoothing), shares, least, sense, survey.grid, rotor
    )
    found = against_inflow(deficit, added) | _with_intervals(inflow_speed=own.inflow) | lengths
    excess = own.dissipation - scale[TOTAL] ** 3 * base.dissipation
    return found | _losses(name, own, excess, survey, rotor, volume), profile | widths


def _extent(
    deficit: Floats, shares: Floats, least: float, sense: int, grid: Grid, rotor: Rotor
) -> tuple[Values, Values]:
    """The wake's length, and its width and height along x. It ends at a deficit of `least`."""
    (x, y, z), along = grid.axes, wake.over_rotor(deficit, shares)
    gap = max(rotor.width, 2 * x.step)
    (shortest, _), (length, ends), (longest, surely_ends) = (
        wake.wake_length(sense * x.centres, along[:, TOTAL] + side * interval_of(along), least, gap)
        for side in (-1, 0, 1)
    )
    interval = max(length - shortest, longest - length) if surely_ends else np.nan
    within = np.where(
        (sense * x.centres > 0) & (along[:, TOTAL] >= least), deficit[..., TOTAL], np.nan
    )
    widths = {
        name: wake.half_widths(
            axis.centres,
            wake.weighted_mean(within, shares.sum(axis=1 - over), over),
            shares.sum(axis=over) > 0,
        )
        for name, axis, over in (("wake_width", y, 0), ("wake_height", z, 1))
    }
    return {"wake_length": length, "wake_length_ci": interval, "wake_recovered": ends}, widths


def _losses(
    name: str, own: _State, excess: Floats, survey: Survey, rotor: Rotor, volume: Floats
) -> Values:
    loss, added = (
        wake.integrate(survey.density * each, volume, survey.grid.axes)
        for each in (own.dissipation, excess)
    )
    passing = survey.density / 2 * rotor.outline.area * own.inflow[TOTAL] ** 3
    condition = survey.drifter.conditions.get(name)
    extracted = condition.extracted(passing) if condition else np.nan
    return _with_intervals(
        dissipation_loss=loss.whole,
        observed_dissipation_loss=loss.observed,
        added_dissipation_loss=added.whole,
    ) | {
        "observed_fraction": loss.share,
        "volume": volume.sum(),
        "power_extracted": extracted,
        "power_removed": extracted + added.whole[TOTAL],
        "loss_coefficient": added.whole[TOTAL] / passing,
    }
