"""The resource at one place: its profiles, its rose and its exceedance."""

from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from tideatlas.atlas.coverage import Place, period_of, support
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.chart import HALO
from tideatlas.atlas.figures.fields import Field
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError
from tideatlas.science.resource.sampled import well_sampled

_UNFITTED = "There is no tidal fit here, so this is of the samples alone, and not of a year."


def draw_power(source: xr.DataTree, request: Request) -> Figure:
    place = places.column(source, request)
    resource = place.group("resource")
    prefix = "" if resource["power_density"].notnull().any() else "observed_"
    z = places.heights(resource).values
    samples = support(place.group("tides")).values
    usual = np.where(well_sampled(samples, axis=0), 1, np.nan)
    if np.isnan(resource[f"{prefix}power_density"].values * usual).all():
        usual = np.where(samples > 0, 1, np.nan)
    shown = z[np.isfinite(usual)]

    figure = style.new_figure(9, 5.8)
    panels = style.panels_over_legend(figure, 1, 2, sharey=True)[0]
    lines: list[tuple[str, str, Any, dict[str, Any]]] = [
        (f"{prefix}flood_", "Flood", style.BLUE, {}),
        (f"{prefix}ebb_", "Ebb", style.RED, {}),
        (prefix, "All", style.INK, {}),
    ]
    if not prefix:
        lines.append(
            (
                "observed_",
                "All, as sampled",
                style.FAINT,
                {"marker": "" if len(shown) > 1 else "x", "dashes": (2, 2)},
            )
        )
    for panel, name in zip(panels, ("speed_mean", "power_density"), strict=True):
        for start, label, tint, look in lines:
            field = Field.of(resource, start + name)
            style.profile(panel, field.values * usual, z, field.ci, tint, label=label, **look)
        panel.set_xlabel(Field.of(resource, name).label)
        panel.set_xlim(0, 1.05 * panel.get_xlim()[1])
        for edge, tint in (("bed", style.BED), ("surface", style.colour(5))):
            # One that is far from the data would squeeze the profile.
            if np.abs((height := float(resource[edge])) - shown).min() <= 0.75 * np.ptp(shown):
                panel.axhline(height, color=tint, linewidth=2, label=edge.capitalize())
    panels[0].set_ylabel(places.height_label(resource))
    style.ruled(*panels)
    style.legend(figure, *panels)
    rare = int((np.isnan(usual) & (samples > 0)).sum())
    return style.finish(
        figure,
        "Profiles of speed and power density",
        style.origin(source, places.place_words(place)),
        _UNFITTED if prefix else f"{_year(resource)} Bars are 95% intervals.",
        f"Levels with under half of the samples of the best are left out ({rare})." if rare else "",
    )


def _year(group: xr.Dataset) -> str:
    return f"As predicted for {period_of(group)}."


def _cell(source: xr.DataTree, request: Request, name: str) -> tuple[Place, dict[str, int], str]:
    """A place and level that have a distribution, and "observed_" if only that of the samples."""
    place = places.column(source, request)
    group = place.group("distribution")
    dim = str(places.level_dim(group))
    for prefix in ("", "observed_"):
        if prefix + name in group:
            values = group[prefix + name]
            known = (values > 0).any([each for each in values.dims if each != dim]).values
            if known.any():
                return place, {dim: places.level(place, request, known)}, prefix
    raise CoverageError(f"There is no tidal fit at {place}.")


def draw_rose(source: xr.DataTree, request: Request) -> Figure:
    place, level, prefix = _cell(source, request, "speed_direction")
    here, resource = (place.group(name).isel(level) for name in ("distribution", "resource"))
    shares = 100 * here[f"{prefix}speed_direction"].transpose("speed_class", "direction").values
    classes = int(np.flatnonzero(shares.sum(axis=1) > 0)[-1]) + 1
    edges = 2 * float(here["speed_class"][0]) * np.arange(classes + 1)
    colours = style.part_of(cmocean.cm.speed, 0.08, 1)
    scale = ScalarMappable(BoundaryNorm(edges, colours.N), colours)

    figure = style.new_figure(7.4, 6.8)
    panel: Any = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    bearings, tops = np.radians(here["direction"].values), shares.cumsum(axis=0)
    speed, sector = np.nonzero(shares > 0)
    panel.bar(
        bearings[sector],
        shares[speed, sector],
        0.92 * 2 * np.pi / len(bearings),
        (tops - shares)[speed, sector],
        color=scale.to_rgba(here["speed_class"].values[speed]),
        zorder=2,
    )
    rim = 1.12 * tops.max()
    for stream, tint in (("flood", style.BLUE), ("ebb", style.RED)):
        if np.isfinite(bearing := float(resource[f"{prefix}{stream}_direction"])):
            at = np.radians(bearing)
            panel.plot([at, at], [0.92 * rim, rim], color=tint, linewidth=2.5, gid=stream)
            words = f"{stream.capitalize()} {bearing:.0f}°"
            panel.text(at + 0.3, 0.8 * rim, words, color=tint, ha="center", path_effects=HALO)
    panel.set_thetagrids(range(0, 360, 45), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"])
    panel.set(ylim=(0, rim), rlabel_position=np.degrees(bearings[tops[-1].argmax()]) % 180 - 90)
    panel.set_xlabel("Direction of flow (° clockwise from true north)")
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], prune="lower"))
    panel.yaxis.set_major_formatter(StrMethodFormatter("{x:g}%"))
    panel.grid(color="0.88", linewidth=0.6)
    panel.set_axisbelow(True)
    extend = "max" if classes == len(shares) else "neither"
    figure.colorbar(scale, ax=panel, label="Speed (m/s)", shrink=0.7, pad=0.06, extend=extend)
    return style.finish(
        figure,
        f"Current rose at {places.level_words(here)}",
        style.origin(source, places.place_words(place)),
        "A petal points where the water goes, and its length is the share of the time.",
        _UNFITTED if prefix else _year(here),
    )


def draw_exceedance(source: xr.DataTree, request: Request) -> Figure:
    place, level, prefix = _cell(source, request, "exceedance")
    here, resource = (place.group(name).isel(level) for name in ("distribution", "resource"))
    figure = style.new_figure(8, 5.6)
    panel = style.panels_over_legend(figure, 1, 1)[0, 0]
    speed, fastest = here["speed"].values, 0.0
    lines: tuple[tuple[str, str, Any, dict[str, Any]], ...] = (
        (
            "exceedance",
            f"Predicted for {period_of(here)}",
            style.BLUE,
            {"linewidth": 2},
        ),
        ("observed_exceedance", "As sampled", style.INK, {"dashes": (2, 2)}),
    )
    for name, label, tint, look in lines:
        if ((share := here[name].values) > 0).any():
            style.series(panel, speed, 100 * share, None, tint, label=label, **look)
            fastest = max(fastest, speed[share > 0].max())
    marks = (("speed_mean", "Mean", style.RED), ("speed_p95", "95th percentile", style.GOLD))
    for name, label, tint in marks:
        field = Field.of(resource, prefix + name)
        value, margin = float(field.values), ""
        if field.ci is not None:
            panel.axvspan(
                value - float(field.ci), value + float(field.ci), color=tint, alpha=0.2, linewidth=0
            )
            margin = f" ± {float(field.ci):.2f}" if field.ci >= 0.005 else ""
        panel.axvline(value, color=tint, linewidth=1, label=f"{label} {value:.2f}{margin} m/s")
    panel.set(xlim=(0, fastest + speed[1]), ylim=(0, 101))
    panel.set(xlabel="Speed (m/s)", ylabel="Time at or above the speed (%)")
    style.ruled(panel)
    style.legend(figure, panel)
    title = f"Exceedance of speed at {places.level_words(here)}"
    subtitle = style.origin(source, places.place_words(place))
    return style.finish(figure, title, subtitle, _UNFITTED * bool(prefix))
