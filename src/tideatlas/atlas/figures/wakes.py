"""The flow that drifters mapped, and the wake in it."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tideatlas.atlas.coverage import group_of
from tideatlas.atlas.figures import places, sections, style, variables
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.manifest import manifest_of
from tideatlas.errors import CoverageError, suggest
from tideatlas.science.gridding import Axis

_PROFILES = {
    "u": "Velocity along x",
    "velocity_deficit": "Velocity deficit",
    "stress_uu": "Variance of u",
    "dissipation_structure": "Dissipation rate",
}


def _at_inflow(source: xr.DataTree, request: Request) -> tuple[dict[str, xr.Dataset], str]:
    """The survey's groups in one class of inflow: that asked for, or the best sampled."""
    names = [name for name in ("flow", "wake", "wake_profile") if name in source.children]
    groups = {name: group_of(source, name) for name in names}
    if "inflow" not in groups["flow"].dims:
        if request.inflow is not None:
            raise CoverageError("Its drifts are not classed by inflow. Leave that out.")
        return groups, ""
    samples, classes = groups["flow"]["samples"], groups["flow"]["inflow"].values
    if request.inflow is None:
        number = samples.sum([dim for dim in samples.dims if dim != "inflow"]).values.argmax()
    else:
        number = np.abs(classes - request.inflow).argmin()
    words = f"inflow of {classes[number]:+g} m/s"
    return {name: each.isel(inflow=number) for name, each in groups.items()}, words


def _rotor(source: xr.DataTree) -> dict[str, float]:
    """Its `z`, `width` and `height`, which only the version's manifest has."""
    keys = ("deployments", str(source.name), "settings", "rotor")
    if not (rotor := manifest_of(source.root, *keys)):
        return {}
    return rotor | {"height": rotor["height"] or rotor["width"]}


def _conditions(
    source: xr.DataTree, groups: dict[str, xr.Dataset], wanted: str | None
) -> list[str]:
    """The baseline, and the condition asked for or else that with the greatest deficit."""
    flow, baseline = groups["flow"], source.attrs["baseline"]
    if wanted is None:
        scores = flow["samples"].sum(["z", "y", "x"])
        if "wake_profile" in groups:
            scores = groups["wake_profile"]["velocity_deficit"].sum("x")
        others = np.where(flow["condition"].values == baseline, -np.inf, scores.values)
        wanted = flow["condition"].values[others.argmax()]
    return list(
        dict.fromkeys([baseline, places.pick(flow, "condition", wanted)["condition"].item()])
    )


def _level(source: xr.DataTree, groups: dict[str, xr.Dataset], z: float | None) -> int:
    """With no z, that of the greatest deficit, or else the middle of the best sampled."""
    flow, others = groups["flow"], ["condition", "y", "x"]
    if z is None and "wake" in groups:
        return int(groups["wake"]["velocity_deficit"].sum(others).values.argmax())
    if z is None:
        counts = flow["samples"].sum(others).values
        return int(np.median(np.flatnonzero(counts >= 0.8 * counts.max())))
    bounds = places.level_bounds(source, flow["z"].values)
    if (level := int(places.level_holding(bounds, z))) < 0:
        raise CoverageError(
            f"Its grid has z from {bounds.min():g} to {bounds.max():g} m, not {z:g}."
        )
    return level


def draw_wake(source: xr.DataTree, request: Request) -> Figure:
    (groups, inflow), rotor, name = (
        _at_inflow(source, request),
        _rotor(source),
        request.variable or "speed",
    )
    homes = {
        each: key
        for key, group in groups.items()
        for each in variables.results(group, ("condition", "z", "y", "x"), ())
    }
    if name not in homes:
        raise CoverageError(f'It has no variable "{name}". {suggest(name, sorted(homes))}')
    flow, conditions = groups["flow"], _conditions(source, groups, request.condition)
    if homes[name] == "wake":
        conditions = conditions[-1:]
    level = _level(source, groups, rotor.get("z") if request.z is None else request.z)
    cut = sections.grid_cut(source, flow, "y", int(np.abs(flow["y"].values).argmin()))
    whole = Field.of(groups[homes[name]].sel(condition=conditions), name)
    if whole.empty:
        raise CoverageError(f"It has no value of {name} for {conditions[-1]}.")

    fields, count = whole.with_interval(), len(conditions)
    figure = style.new_figure(3.5 + 4.5 * len(fields), 2.2 + 3.2 * count)
    heights = [1.25] * count + [1] * count
    panels = figure.subplots(
        2 * count, len(fields), sharex=True, sharey="row", squeeze=False, height_ratios=heights
    )
    z = float(flow["z"][level])
    x, y = (Axis.between(*source.attrs[dim]).edges for dim in "xy")
    for column, field in zip(panels.T, fields, strict=True):
        plans, sides = field.values[:, level], field.values[:, :, cut.index["y"]]
        shown = replace(field, values=np.append(plans, sides))
        colouring = shown.colouring()
        for number, condition in enumerate(conditions):
            plan, side = column[number], column[count + number]
            mesh = plan.pcolormesh(x, y, plans[number], rasterized=True, **colouring)
            cut.paint(side, sides[number], colouring, unit=1)
            plan.set_ylabel("y (m)")
            side.set_ylabel("z (m)")
            style.name_panel(plan, f"{condition}: plan at z = {style.signed(z)} m")
            style.name_panel(side, f"{condition}: section {cut.words}")
            if rotor and (condition != source.attrs["baseline"] or count == 1):
                _mark_rotor(plan, 0, rotor["width"], x)
                _mark_rotor(side, rotor["z"], rotor["height"], x)
        column[-1].set_xlabel(f"{cut.along} (m)")
        shown.colour_bar(mesh, list(column), location="bottom", aspect=35, pad=0.02)
    for panel in panels.flat:
        panel.label_outer()
    return style.finish(
        figure,
        f"{whole.title} {'around the turbine' if 'wake' in groups else 'from drifts'}",
        style.origin(source, inflow),
        f"y is 90° anticlockwise from x, and z is {cut.height_label.removeprefix('Height ')[:-4]}.",
        "The white bar is the rotor." if rotor else "",
        sections.NOTE,
    )


def _mark_rotor(panel: Axes, centre: float, size: float, x: np.ndarray) -> None:
    thickness = np.ptp(x) / 120
    look: dict[str, Any] = {
        "facecolor": "white",
        "edgecolor": style.INK,
        "zorder": 3,
        "gid": "rotor",
    }
    panel.add_artist(Rectangle((-thickness / 2, centre - size / 2), thickness, size, **look))


def draw_wake_profile(source: xr.DataTree, request: Request) -> Figure:
    groups, inflow = _at_inflow(source, request)
    along, baseline = groups["wake_profile"], source.attrs["baseline"]
    fields = {name: field for name in _PROFILES if not (field := Field.of(along, name)).empty}
    if not fields:
        raise CoverageError("No drift passed through the rotor's outline.")
    figure = style.new_figure(9.5, 2 + 1.7 * len(fields))
    panels = style.panels_over_legend(figure, len(fields), 1, sharex=True)[:, 0]
    for panel, (name, field) in zip(panels, fields.items(), strict=True):
        for number, condition in enumerate(along["condition"].values):
            tint = style.FAINT if condition == baseline else style.colour(number - 1)
            ci = None if field.ci is None else field.ci[number]
            label = f"{condition}{_length(groups['wake'].isel(condition=number), baseline)}"
            style.series(panel, along["x"].values, field.values[number], ci, tint, label=label)
        panel.axvline(0, color=style.INK, linewidth=0.8, dashes=(4, 3))
        panel.set_ylabel(f"{_PROFILES[name]}\n({field.units})")
        panel.margins(x=0)
    panels[-1].set_xlabel("Distance along x from the rotor (m)")
    figure.align_ylabels(panels)
    style.ruled(*panels)
    style.legend(figure, *panels)
    return style.finish(
        figure,
        "The wake along the flow",
        style.origin(source, inflow),
        "Means over the rotor's outline, in their 95% intervals.",
        f"The deficit is against {baseline}.",
    )


def _length(wake: xr.Dataset, baseline: str) -> str:
    length, ci = float(wake["wake_length"]), float(wake["wake_length_ci"])
    if wake["condition"].item() == baseline or np.isnan(length):
        return ""
    if not wake["wake_recovered"]:
        return f": wake of over {length:.0f} m"
    interval = f" ± {ci:.0f}" if np.isfinite(ci) else ""
    return f": wake of {length:.0f}{interval} m"
