"""The flow that is slower than the tides, through time."""

from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import Place, group_of
from tideatlas.atlas.figures import places, sections, style
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError
from tideatlas.science.arrays import Floats, finite_mean
from tideatlas.science.frames import along_bearing

_BANDS = "Bands are 95% intervals."


def draw_residual(source: xr.DataTree, request: Request) -> Figure:
    place = places.column(source, request)
    residual = place.group("residual")
    u, v, time = (
        residual["residual_u"].values,
        residual["residual_v"].values,
        residual["time"].values,
    )
    counts = np.isfinite(u).sum(axis=0)
    least = 1 if request.vertical else max(1, counts.max() / 2)
    number = places.level(place, request, counts >= least)
    here = residual.isel({str(places.level_dim(residual)): number})
    layered = u.shape[1] > 1 and len(time) > 1

    figure = style.new_figure(9.5, 7 if layered else 4.4)
    panels = style.panels_over_legend(figure, 1 + layered, 1, sharex=True)[:, 0]
    for name, label, tint in (("u", "Eastward", style.BLUE), ("v", "Northward", style.RED)):
        field = Field.of(here, f"residual_{name}")
        style.series(panels[0], time, field.values, field.ci, tint, label=label)
    _about_zero(panels[0], "Residual velocity (m/s)", f"At {places.level_words(here)}")
    notes = [_BANDS]
    if layered:
        bearing = request.bearing
        if bearing is None:
            bearing = _usual_bearing(place, number)
        _through_time(panels[1], place, along_bearing(u, v, bearing), bearing % 360)
        at = 0.007, float(places.heights(here))
        edge = {"transform": panels[1].get_yaxis_transform(), "clip_on": False, "in_layout": False}
        panels[1].plot(*at, ">", color="white", markeredgecolor=style.INK, markersize=8, **edge)
        notes.append("The arrowhead marks the level of the upper panel. Grey has no value.")
    style.time_axis(panels[-1])
    style.legend(figure, panels[0])
    subtitle = style.origin(source, places.place_words(place))
    return style.finish(figure, "Residual flow, with the tides removed", subtitle, *notes)


def _usual_bearing(place: Place, level: int) -> float:
    resource = place.group("resource")
    axis = float(np.nan_to_num(resource["observed_principal_axis"].values[level], nan=90))
    return float(resource.attrs.get("flood_bearing", axis))


def _about_zero(panel: Axes, label: str, name: str) -> None:
    panel.axhline(0, color=style.FAINT, linewidth=0.7, zorder=1)
    panel.set_ylabel(label)
    panel.margins(x=0)
    style.name_panel(panel, name)
    style.ruled(panel)


def _towards(values: Floats, bearing: float) -> tuple[Field, dict[str, Any]]:
    known = np.abs(values[np.isfinite(values)])
    top = (np.percentile(known, 99) if len(known) else 0) or 1
    colours = cmocean.cm.balance.with_extremes(bad=style.MISSING)
    field = Field("residual", f"Towards {bearing:.0f}° true", "m/s", values)
    return field, {"cmap": colours, "norm": Normalize(-top, top)}


def _through_time(panel: Axes, place: Place, values: Floats, bearing: float) -> None:
    residual = place.group("residual")
    time, known = residual["time"].values, np.isfinite(values).any(axis=0)
    half = (time[1] - time[0]) / 2
    bounds = places.level_bounds(place.source, places.heights(residual).values)
    # An empty row lies between levels, which has no height unless they leave a gap.
    rows = np.full((2 * len(bounds) - 1, len(time)), np.nan)
    rows[::2] = values.T
    field, colouring = _towards(values, bearing)
    edges = np.append(time - half, time[-1] + half), np.maximum.accumulate(bounds.ravel())
    field.colour_bar(panel.pcolormesh(*edges, rows, rasterized=True, **colouring), panel, aspect=16)
    panel.set(ylim=(bounds[known].min(), bounds[known].max()), ylabel=places.height_label(residual))
    style.name_panel(panel, "Through the water column")


def draw_exchange(source: xr.DataTree, request: Request) -> Figure:
    exchange = group_of(source, "exchange")
    across = "y" if "y" in exchange.dims else "x"
    measured = exchange["measured_fraction"].where(exchange["inflow"].notnull())
    row = int(measured.sum("time").values.argmax())
    if request.position:
        row = places.column(source, request).index[across]
    cut = sections.grid_cut(source, group_of(source, "resource"), across, row)
    exchange, bearing = cut.of(exchange), exchange.attrs["inward_bearing"]
    if exchange["inflow"].isnull().all():
        raise CoverageError(f"The section {cut.words} has no exchange flow.")

    figure = style.new_figure(9.5, 8.4)
    top, net, bottom = style.panels_over_legend(figure, 3, 1, heights=[1, 0.65, 1.1])[:, 0]
    for panel, name, label, sign, tint in (
        (top, "inflow", "Inflow", 1, style.RED),
        (top, "outflow", "Outflow, drawn negative", -1, style.BLUE),
        (net, "net_transport", "Net", 1, style.INK),
    ):
        value, ci = (exchange[each].values / 1000 for each in (name, f"{name}_ci"))
        style.series(panel, exchange["time"].values, sign * value, ci, tint, label=label)
    _about_zero(top, "Transport (1,000 m³/s)", f"Inflow towards {bearing:.0f}° true, and outflow")
    _about_zero(net, "Net (1,000 m³/s)", "Inflow less outflow")
    top.sharex(net)
    top.tick_params(labelbottom=False)
    style.time_axis(net)

    residual = cut.of(group_of(source, "residual"))
    inward = along_bearing(residual["residual_u"].values, residual["residual_v"].values, bearing)
    field, colouring = _towards(finite_mean(inward, axis=0), bearing)
    field.colour_bar(cut.paint(bottom, field.values, colouring), bottom, aspect=16)
    bottom.set_xlabel(cut.label)
    style.name_panel(bottom, "Mean residual velocity through the section")
    style.legend(figure, top, net)
    share = float(measured.isel(cut.index).mean())
    return style.finish(
        figure,
        "Exchange flow",
        style.origin(source, cut.words),
        f"{_BANDS} {share:.0%} of the section was measured, and the rest is extrapolated.",
        sections.NOTE,
    )
