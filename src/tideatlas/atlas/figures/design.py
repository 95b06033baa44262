"""A mooring's design conditions: turbulence against speed, and extreme speeds."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from tideatlas.atlas.coverage import Place, group_of
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.figures.turbulence import fullest_level

_TINTS = {"all": style.INK, "flood": style.BLUE, "ebb": style.RED}
_NAMES = {"all": "Ebb and flood", "flood": "Flood", "ebb": "Ebb"}
_BY_SPEED = {
    "turbulence_intensity": ("characteristic_intensity", "Turbulence intensity (%)", 100),
    "gust_factor": ("characteristic_gust_factor", "Gust factor (gust / mean)", 1),
}
_RETURNS = {"return_speed": ("Mean speed", style.BLUE), "return_gust": ("Gust", style.RED)}
_MOST_BURSTS = 5000  # that are drawn as dots


def _streams(values: xr.DataArray) -> list[str]:
    return [name for name in ("flood", "ebb") if values.sel(stream=name).notnull().any()] or ["all"]


def draw_intensity(source: xr.DataTree, request: Request) -> Figure:
    design = group_of(source, "design")
    level = fullest_level(source, request, design["turbulence_intensity"].load())
    here, bursts = design.isel(height=level), group_of(source, "turbulence").isel(height=level)
    bursts = bursts.isel(time=slice(None, None, bursts.sizes["time"] // _MOST_BURSTS + 1))
    shown = {name: each for name, each in _BY_SPEED.items() if here[name].notnull().any()}
    figure = style.new_figure(3 + 4 * len(shown), 5.2)
    panels = style.panels_over_legend(figure, 1, len(shown), sharex=True)[0]
    for panel, (name, (high, label, scale)) in zip(panels, shown.items(), strict=True):
        dots = bursts["mean_speed"].values, scale * bursts[name].values
        panel.plot(*dots, ".", color=style.MISSING, markersize=3, label="One burst")
        for stream in _streams(here[name]):
            own, tint = here.sel(stream=stream), _TINTS[stream]
            speed, named = own["speed_class"].values, _NAMES[stream]
            line = {"color": tint, "marker": "o", "markersize": 3}
            panel.plot(speed, scale * own[name].values, label=f"{named}, mean", **line)
            upper = scale * own[high].values
            panel.plot(speed, upper, label=f"{named}, characteristic", dashes=(3, 2), **line)
        slack = {"color": style.GOLD, "alpha": 0.15, "linewidth": 0, "label": "Slack water"}
        panel.axvspan(0, design.attrs["slack_speed"], **slack)
        panel.set(xlabel="Mean speed (m/s)", ylabel=label, xlim=(0, None))
    panels[0].set_ylim(bottom=0)
    style.ruled(*panels)
    style.legend(figure, *panels)
    return style.finish(
        figure,
        f"Turbulence against speed at {places.level_words(here)}",
        style.origin(source, places.place_words(Place(source, {}))),
        "The characteristic value is the mean plus 1.29 standard deviations of the bursts. "
        f"Intensity is without noise and waves. A gust lasts {design.attrs['gust_seconds']:g} s, "
        "and has the waves in it.",
    )


def draw_return_levels(source: xr.DataTree, request: Request) -> Figure:
    design = group_of(source, "design")
    known = design["return_speed"].notnull().any(["return_period", "stream"]).values
    known = (
        known if known.any() else design["astronomical_speed_max"].notnull().any("stream").values
    )
    here = design.isel(height=places.level(Place(source, {}), request, known)).load()
    streams = _streams(here["astronomical_speed_max"])
    figure = style.new_figure(3.5 + 3.6 * len(streams), 5.2)
    panels = style.panels_over_legend(figure, 1, len(streams), sharey=True)[0]
    for panel, stream in zip(panels, streams, strict=True):
        _levels(panel, here.sel(stream=stream))
        style.name_panel(panel, _NAMES[stream])
    panels[0].set_ylabel("Speed (m/s)")
    style.ruled(*panels)
    style.legend(figure, *panels)
    withheld = here["return_period"].values[here["return_speed"].isnull().all("stream").values]
    days = 365.25 * float(here["measured_years"])
    return style.finish(
        figure,
        f"Extreme speeds at {places.level_words(here)}",
        style.origin(source, places.place_words(Place(source, {}))),
        "Bars and the band are 95% intervals.",
        f"Its {days:,.0f} measured days are too few for the {withheld[0]:g}-year level."
        if len(withheld)
        else "",
    )


def _levels(panel: Axes, own: xr.Dataset) -> None:
    years = own["return_period"].values
    tide, margin = (float(own[f"astronomical_speed_max{end}"]) for end in ("", "_ci"))
    panel.axhline(tide, color=style.INK, linewidth=1.2, label="Greatest astronomical current")
    panel.axhspan(tide - margin, tide + margin, color=style.INK, alpha=0.08, linewidth=0)
    if np.isfinite(gust := float(own["gust_speed_max"])):
        panel.axhline(gust, color=style.FAINT, dashes=(3, 2), label="Greatest gust measured")
    for name, (label, tint) in _RETURNS.items():
        if np.isfinite(speeds := own[name].values).any():
            panel.plot(years, speeds, color=tint, marker="o", markersize=4, label=label)
            ci = own[f"{name}_ci"].values
            panel.vlines(years, speeds - ci, speeds + ci, color=tint, linewidth=1.1, alpha=0.55)
    panel.set(xscale="log", xlabel="Return period (years)", xlim=(years[0] / 1.5, years[-1] * 1.5))
    panel.set_xticks(years, [f"{each:g}" for each in years])
    panel.xaxis.set_minor_locator(NullLocator())
