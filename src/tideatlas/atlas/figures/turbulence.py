"""A mooring's spectra, and its budget of turbulent kinetic energy."""

from collections.abc import Iterator
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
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
_COMPONENTS = {"u": "Along the flow, u", "v": "Across the flow, v", "w": "Vertical, w"}
_RATE = "Rate (m²/s³)"


def _level(source: xr.DataTree, request: Request, values: xr.DataArray) -> int:
    """The one asked for, or the middle of those with nearly the most values."""
    counts = (values > 0).sum([dim for dim in values.dims if dim != "height"]).values
    if request.vertical or not counts.any():
        return places.level(Place(source, {}), request, counts > 0)
    fullest = np.flatnonzero(counts >= 0.8 * counts.max())
    return int(fullest[len(fullest) // 2])


def has_dissipation(source: xr.DataTree) -> bool:
    group = group_of(source, "turbulence_by_stream")
    return any(group[name].notnull().any() for name in RATES if name != "production")


def _positive(values: xr.DataArray) -> Floats:
    return values.where(values > 0).values


def draw_spectra(source: xr.DataTree, request: Request) -> Figure:
    group = places.pick(group_of(source, "turbulence_by_speed"), "stream", request.stream, "all")
    group = group[[f"spectrum_{name}" for name in _COMPONENTS]].load()
    here = group.isel(height=_level(source, request, group.to_dataarray()))
    spectra = {
        label: values
        for name, label in _COMPONENTS.items()
        if np.isfinite(values := _positive(here[f"spectrum_{name}"])).any()
    }
    speeds, frequency = here["speed_class"].values, here["frequency"].values
    classes = np.flatnonzero(np.isfinite([*spectra.values()]).any(axis=(0, 2)))
    edges = 2 * speeds[0] * np.arange(classes[0], classes[-1] + 2)
    colours = style.part_of(cmocean.cm.speed, 0.15, 1)
    scale = ScalarMappable(BoundaryNorm(edges, colours.N), colours)

    figure = style.new_figure(max(7, 2 + 3 * len(spectra)), 5.2)
    panels = figure.subplots(1, len(spectra), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (label, values) in zip(panels, spectra.items(), strict=True):
        panel.set(xscale="log", yscale="log", xlabel="Frequency (Hz)")
        for number in classes:
            tint, name = scale.to_rgba(speeds[number]), f"{speeds[number]:g} m/s"
            style.series(panel, frequency, values[number], None, tint, gid=name)
        _inertial_slope(panel, frequency, values)
        style.name_panel(panel, label)
    panels[0].set_ylabel("Spectral density (m²/s²/Hz)")
    for axis in (panels[0].xaxis, panels[0].yaxis):
        style.log_ticks(axis)
    style.ruled(*panels)
    figure.colorbar(scale, ax=list(panels), label="Mean speed (m/s)", pad=0.015, aspect=25)
    stream = {"all": "ebb and flood"}.get(name := here["stream"].item(), name)
    return style.finish(
        figure,
        f"Velocity spectra at {places.level_words(here)}",
        style.origin(source, stream),
        "Each line is the mean of the bursts in a class of speed, less Doppler noise. It breaks "
        "where nothing is left.",
    )


def _inertial_slope(panel: Axes, frequency: Floats, spectra: Floats) -> None:
    """Over the top decade, and just above the data."""
    highest = frequency[np.isfinite(spectra).any(axis=0)].max()
    within = (frequency >= highest / 10) & (frequency <= highest)
    level = 2 * np.nanmax((spectra * frequency ** (5 / 3))[:, within])
    ends = highest * np.array([0.1, 1])
    panel.plot(ends, level * ends ** (-5 / 3), color=style.INK, dashes=(5, 3), gid="-5/3")
    middle = highest / 10**0.5
    at = middle, level * middle ** (-5 / 3)
    panel.annotate("−5/3", at, (4, 4), textcoords="offset points", size=9.5, color=style.INK)


def draw_dissipation(source: xr.DataTree, request: Request) -> Figure:
    names = [*RATES, *(f"{name}_ci" for name in RATES)]
    by_stream = group_of(source, "turbulence_by_stream")[names].load()
    by_speed = group_of(source, "turbulence_by_speed")[names].sel(stream="all").load()
    known = (by_stream[[*RATES]].to_dataarray() > 0).any(["variable", "height"])
    streams = [name for name in ("flood", "ebb") if known.sel(stream=name)] or ["all"]
    if not known.any():
        raise CoverageError("No burst outside slack water has a dissipation or a production.")
    here = by_speed.isel(height=_level(source, request, by_speed[[*RATES]].to_dataarray()))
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
        if np.isfinite(values := _positive(group[name])).any():
            yield values, group[f"{name}_ci"].values, label, tint


def _limits(group: xr.Dataset) -> tuple[float, float]:
    """From the values alone, as an interval may reach zero."""
    values = _positive(group[[*RATES]].to_dataarray())
    return float(np.nanmin(values)) / 2, float(np.nanmax(values)) * 2
