"""A mooring against the grid and models around it, and a survey's stations against each other."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tideatlas.atlas.coverage import Place, group_of, members, path_of
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError
from tideatlas.schema.families import Family

# Each with the least reach of its axis, so that rounding never looks like a difference.
_DIFFERENCES = {
    "semi_major_difference": ("Semi-major axis (m/s)", 0.01),
    "inclination_difference": ("Inclination (° anticlockwise)", 1),
    "phase_difference": ("Phase lag (°)", 1),
}


def counterparts(station: xr.DataTree) -> Iterator[tuple[str, xr.Dataset]]:
    """The name of each grid or model that was compared with a station, and the comparison."""
    if "comparison" in station.children:
        group = group_of(station, "comparison").rename(cell_semi_major="semi_major")
        yield Family.GRIDS.path(group.attrs["grid"]), group
    path = f"skill/{path_of(station)}"
    for model in members(station.root, Family.MODELS):
        if f"{model.path}/{path}" in model.groups:
            yield path_of(model), model[path].to_dataset().rename(model_semi_major="semi_major")


def draw_comparison(source: xr.DataTree, request: Request) -> Figure:
    wanted = request.constituent and request.constituent.upper()
    tides = places.pick(group_of(source, "tides"), "constituent", wanted, "M2")
    name, z = tides["constituent"].item(), tides["height"].values
    others = {
        label: group.sel(constituent=name)
        for label, group in counterparts(source)
        if name in group["constituent"].values.tolist()
        and group["semi_major_difference"].sel(constituent=name).notnull().any()
    }
    if not others:
        raise CoverageError(f"It shares no {name} with a grid or model. Try a main constituent.")

    figure = style.new_figure(11, 5.6)
    panels = style.panels_over_legend(figure, 1, 4, sharey=True, widths=[1.5, 1, 1, 1])[0]
    own = Field.of(tides, "semi_major")
    style.profile(panels[0], own.values, z, own.ci, style.INK, label=path_of(source))
    for number, (label, group) in enumerate(others.items()):
        tint = style.colour(number)
        style.profile(panels[0], group["semi_major"].values, z, None, tint, label=label)
        for panel, variable in zip(panels[1:], _DIFFERENCES, strict=True):
            field = Field.of(group, variable)
            style.profile(panel, field.values, z, field.ci, tint, gid=label)
    panels[0].set(xlabel=own.label, ylabel=places.height_label(tides))
    style.name_panel(panels[0], "Amplitude")
    for panel, (label, least) in zip(panels[1:], _DIFFERENCES.values(), strict=True):
        style.name_panel(panel, "Cell less mooring")
        panel.axvline(0, color=style.INK, linewidth=0.9, zorder=1)
        reach = max(least, 1.1 * np.abs(panel.get_xlim()).max())
        panel.set(xlabel=label, xlim=(-reach, reach))
        panel.xaxis.set_major_locator(MaxNLocator(4, symmetric=True, steps=[1, 2, 5, 10]))
    style.ruled(*panels)
    style.legend(figure, panels[0])
    return style.finish(
        figure,
        f"{name} at a mooring, against the cells that hold it",
        style.origin(source, places.place_words(Place(source, {}))),
        "A difference whose bar crosses zero is within error. Bars are 95% intervals.",
        "A model's differences have none." if Family.MODELS in map(Family.of, others) else "",
    )


def draw_stations(source: xr.DataTree, request: Request) -> Figure:
    ranking = group_of(source, "ranking").load()
    level = _survey_level(source, ranking, request)
    here, visits = ranking.isel(height=level), group_of(source, "occupations").isel(height=level)
    numbers = group_of(source, "energy")["energy_density"].isel(height=level)
    usual = numbers["survey"].values[numbers.fillna(0).sum("station").values.argmax()]
    survey = places.pick(numbers.to_dataset(), "survey", request.survey, usual)["survey"].item()

    figure = style.new_figure(11, 5.4)
    peak, ratios, profiles = style.panels_over_legend(figure, 1, 3, widths=[1.4, 1, 1])[0]
    for number, name in enumerate(ranking["station"].values):
        tint = style.colour(number)
        own = (visits["station"].values == name) & (visits["survey"].values == survey)
        _peak(peak, visits.isel(occupation=own), tint, str(name))
        value, ci, long_term = (
            float(here[each][number])
            for each in ("energy_ratio", "energy_ratio_ci", "long_term_error")
        )
        ratios.vlines(
            number, value - long_term, value + long_term, color=tint, linewidth=9, alpha=0.25
        )
        ratios.vlines(number, value - ci, value + ci, color=tint, linewidth=1.5)
        ratios.plot(number, value, "o", color=tint)
        field = Field.of(ranking.isel(station=number), "energy_ratio")
        style.profile(profiles, field.values, ranking["height"].values, field.ci, tint)
    label = f"Energy relative to {source.attrs['reference']} (ratio)"
    peak.set_ylabel("Power density (kW/m²)")
    style.time_axis(peak)
    ratios.axhline(1, color=style.FAINT, linewidth=0.7, zorder=1)
    style.named_ticks(ratios.xaxis, ranking["station"].values.tolist())
    ratios.set(ylabel=label, xlabel="Station", xlim=(-0.5, ranking.sizes["station"] - 0.5))
    profiles.set(xlabel=label, ylabel=places.height_label(ranking))
    names = (f"Survey {survey} of {numbers.sizes['survey']}", "All surveys", "At every height")
    for panel, name in zip((peak, ratios, profiles), names, strict=True):
        style.name_panel(panel, name)
        style.ruled(panel)
    style.legend(figure, peak)
    return style.finish(
        figure,
        f"Stations compared at {places.level_words(here)}",
        style.origin(source),
        "Dots on the left are occupations, and lines join their fitted values. Thin bars are 95% "
        "intervals; broad ones add the spread from tide to tide.",
    )


def _survey_level(source: xr.DataTree, ranking: xr.Dataset, request: Request) -> int:
    z, counts = ranking["height"].values, ranking["energy_ratio"].count("station").values
    if request.height is None:
        fullest = np.flatnonzero(counts == counts.max())
        return int(fullest[len(fullest) // 2])
    level = int(places.level_holding(places.level_bounds(source, z), request.height))
    if level < 0 or not counts[level]:
        known = z[counts > 0]
        raise CoverageError(
            f"Its stations are ranked at heights of {known[0]:g} to {known[-1]:g} m."
        )
    return level


def _peak(panel: Axes, visits: xr.Dataset, tint: Any, name: str) -> None:
    time, power = visits["time"].values, visits["power_density"].values / 1000
    share = (visits["speed_ci"] / visits["speed"]).values
    low, high = (power * (1 + side * share).clip(min=0) ** 3 for side in (-1, 1))
    panel.vlines(time, low, high, color=tint, linewidth=1, alpha=0.55)
    panel.plot(time, power, "o", color=tint, markersize=4, label=f"Station {name}")
    panel.plot(time, visits["fitted_power_density"].values / 1000, color=tint, linewidth=1.1)
