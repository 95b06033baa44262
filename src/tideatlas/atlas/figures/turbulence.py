"""A mooring's budget of turbulent kinetic energy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import Place, group_of
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError
from tideatlas.science.arrays import Floats

RATES = {
    "dissipation_spectral": ("Dissipation, from spectra", style.BLUE),
    "dissipation_structure": ("Dissipation, from structure functions", style.INK),
    "production": ("Shear production", style.RED),
}
_RATE = "Rate (m²/s³)"


def fullest_level(source: xr.DataTree, request: Request, values: xr.DataArray) -> int:
    """The one asked for, or the middle of those with nearly the most values."""
    counts = (values > 0).sum([dim for dim in values.dims if dim != "height"]).values
    if request.vertical or not counts.any():
        return places.level(Place(source, {}), request, counts > 0)
    fullest = np.flatnonzero(counts >= 0.8 * counts.max())
    return int(fullest[len(fullest) // 2])


def has_dissipation(source: xr.DataTree) -> bool:
    group = group_of(source, "turbulence_by_stream")
    return any(group[name].notnull().any() for name in RATES if name != "production")


def positive(values: xr.DataArray) -> Floats:
    return values.where(values > 0).values


def draw_dissipation(source: xr.DataTree, request: Request) -> Figure:
    names = [*RATES, *(f"{name}_ci" for name in RATES)]
    by_stream = group_of(source, "turbulence_by_stream")[names].load()
    by_speed = group_of(source, "turbulence_by_speed")[names].sel(stream="all").load()
    known = (by_stream[[*RATES]].to_dataarray() > 0).any(["variable", "height"])
    streams = [name for name in ("flood", "ebb") if known.sel(stream=name)] or ["all"]
    if not known.any():
        raise CoverageError("No burst outside slack water has a dissipation or a production.")
    here = by_speed.isel(height=fullest_level(source, request, by_speed[[*RATES]].to_dataarray()))
    streams *= by_stream.sizes["height"] > 1

    figure = style.new_figure(max(7.5, 4 + 3.4 * len(streams)), 5.6)
    *profiles, last = style.panels_over_legend(figure, 1, len(streams) + 1)[0]
    for panel, stream in zip(profiles, streams, strict=True):
        for values, ci, label, tint in _rates(by_stream.sel(stream=stream)):
            style.profile(panel, values, by_stream["height"].values, ci, tint, label=label)
        panel.set(xscale="log", xlabel=_RATE, xlim=_limits(by_stream.sel(stream=streams)))
        style.name_panel(panel, {"all": "Ebb and flood"}.get(stream, stream.capitalize()))
        style.log_ticks(panel.xaxis)
        if panel is profiles[0]:
            panel.set_ylabel(places.height_label(by_stream))
        else:
            panel.sharey(profiles[0])
            panel.tick_params(labelleft=False)
    speed = here["speed_class"].values
    for values, ci, label, tint in _rates(here):
        style.series(
            last, speed, values, None, tint, label=label, marker="o", markersize=3, markevery=1
        )
        last.vlines(speed, values - ci, values + ci, color=tint, linewidth=1.1, alpha=0.55)
    last.set(yscale="log", ylim=_limits(here), xlabel="Mean speed (m/s)", ylabel=_RATE)
    style.log_ticks(last.yaxis)
    style.name_panel(last, f"At {places.level_words(here)}")
    style.ruled(*profiles, last)
    style.legend(figure, *profiles, last)
    negative = any(
        (each["production"] <= 0).any() for each in (by_stream.sel(stream=streams), here)
    )
    return style.finish(
        figure,
        "Dissipation and production of turbulence",
        style.origin(source, places.place_words(Place(source, {}))),
        "Bars are 95% intervals of the mean of the bursts.",
        "Profiles leave out slack water." if streams else "",
        "Negative production is not drawn." if negative else "",
        "Too few bursts had an inertial range to give a mean dissipation."
        if not has_dissipation(source)
        else "",
    )


def _rates(group: xr.Dataset) -> Iterator[tuple[Floats, Floats, str, Any]]:
    for name, (label, tint) in RATES.items():
        if np.isfinite(values := positive(group[name])).any():
            yield values, group[f"{name}_ci"].values, label, tint


def _limits(group: xr.Dataset) -> tuple[float, float]:
    """From the values alone, as an interval may reach zero."""
    values = positive(group[[*RATES]].to_dataarray())
    return float(np.nanmin(values)) / 2, float(np.nanmax(values)) * 2
