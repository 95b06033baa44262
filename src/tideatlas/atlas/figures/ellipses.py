"""Tidal ellipses on a map."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from tideatlas.atlas import coverage
from tideatlas.atlas.coverage import Place, family_of, group_of, path_of
from tideatlas.atlas.figures import places, style, variables
from tideatlas.atlas.figures.chart import Chart, cell_corners
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError
from tideatlas.schema.families import Family
from tideatlas.science.arrays import Complexes, Floats

_PARTS = ("semi_major", "semi_minor", "inclination", "phase")
_ACROSS = 24  # ellipses, at most
_NEIGHBOURS = 50_000  # m


@dataclass(frozen=True)
class _Ellipses:
    """`table` has a row for each: lat, lon, the `_PARTS`, and the intervals of both axes."""

    source: xr.DataTree
    table: Floats
    name: str
    where: str


def draw_ellipses(source: xr.DataTree, request: Request) -> Figure:
    own = _read(source, request, request.vertical)
    others = [] if request.source else _others(source, request, own.where)
    if is_station := family_of(source) is Family.STATIONS:
        home = Chart.around(*own.table[:, :2].T)
        rows = np.concatenate([each.table for each in (own, *others)])
        rows = rows[np.abs(home.metres(*rows[:, :2].T)) < _NEIGHBOURS]
        chart = Chart.around(rows[:, 0], rows[:, 1], margin=0.2, least=500)
    else:
        corners = cell_corners(source)
        chart = Chart.around(*corners, margin=0.08)
    sets = [each for each in (_thinned(each, chart) for each in (own, *others)) if len(each.table)]
    fastest = max(float(each.table[:, 2].max()) for each in sets) or 1
    scale = _reach(sets[0], chart) / fastest

    width, height = chart.size(6.6)
    figure = style.new_figure(max(7, width + 1.1), height + 2.3)
    panel = style.panels_over_legend(figure, 1, 1)[0, 0]
    if not is_station:
        chart.cells(panel, corners, None)
    for number, each in enumerate(sets):
        _draw(panel, chart, each, scale, style.colour(number))
    speed = style.round_number(1.5 * fastest)
    chart.key(panel, speed * scale, f"{speed:g} m/s", right=False)
    chart.frame(panel)
    style.legend(figure, panel)
    shown, fitted = len(sets[0].table), len(own.table)
    return style.finish(
        figure,
        f"{own.name} tidal ellipses {own.where}",
        style.origin(source, f"{shown:,} of {fitted:,} columns" if shown < fitted else ""),
        "The left bar is the scale of a radius. Filled ellipses turn clockwise, and open ones "
        "anticlockwise. The dot is the current at a Greenwich phase of 0°. The pale rim adds the "
        "95% interval to both axes.",
    )


def _read(source: xr.DataTree, request: Request, vertical: tuple[str, float] | None) -> _Ellipses:
    """Of the depth average, unless a height is given or there is none."""
    key = "depth_average" if not vertical and "depth_average" in source.children else "tides"
    name = request.constituent and request.constituent.upper()
    group = places.pick(group_of(source, key), "constituent", name, "M2")
    if key == "depth_average" and group["semi_major"].isnull().all():
        key, group = "tides", places.pick(group_of(source, "tides"), "constituent", name, "M2")
    names, where = [*_PARTS, "semi_major_ci", "semi_minor_ci"], "of the depth-averaged flow"
    columns = [group[each].values for each in names]
    if key == "tides":
        vertical = vertical or variables.usual_vertical(source, group["semi_major"])
        levels = places.levels_at(Place(source, {}), vertical)
        columns = [places.at_levels(each, levels) for each in columns]
        where = f"at {places.vertical_words(vertical)}"
    columns = [group["lat"].values, group["lon"].values, *columns]
    table = np.column_stack([each.ravel() for each in columns])
    table, name = table[np.isfinite(table[:, :6]).all(axis=1)], group["constituent"].item()
    if not len(table):
        raise CoverageError(f"It has no {name} ellipse {where}.")
    return _Ellipses(source, table, name, where)


def _others(source: xr.DataTree, request: Request, where: str) -> list[_Ellipses]:
    """The other sources at the same place in the water. Each has a z of its own, so not by that."""
    found = []
    for other in coverage.sources(request.atlas, "currents"):
        try:
            if other is not source and "z =" not in where:
                found.append(_read(other, request, request.vertical))
        except CoverageError:
            continue
    alike = [each for each in found if each.where == where]
    return sorted(alike, key=lambda each: family_of(each.source) is Family.STATIONS)


def _thinned(ellipses: _Ellipses, chart: Chart) -> _Ellipses:
    """Those in view that are nearest to the nodes of a square lattice, one for each."""
    table = ellipses.table[chart.shows(*ellipses.table[:, :2].T)]
    if len(table) > 2 * _ACROSS:
        at = chart.metres(*table[:, :2].T) * _ACROSS / max(chart.width, chart.height)
        order = np.argsort(np.abs(at - at.round()))
        table = table[order[np.unique(at.round()[order], return_index=True)[1]]]
    return replace(ellipses, table=table)


def _reach(ellipses: _Ellipses, chart: Chart) -> float:
    """The metres of the longest semi-axis. Over an area, neighbours should barely touch."""
    longer, at = max(chart.width, chart.height), chart.metres(*ellipses.table[:, :2].T)
    if len(at) < 4 or ellipses.source["tides"].sizes.get("y") == 1:
        return longer / (7 if len(at) == 1 else 13)
    points = np.column_stack([at.real, at.imag])
    apart = np.median(KDTree(points).query(points, [2])[0])
    return float(np.clip(0.55 * apart, longer / 60, longer / 13))


def _curve(major: Floats, minor: Floats, inclination: Floats, phase: Floats) -> Complexes:
    """East + i north through one cycle, from a Greenwich phase of zero."""
    angle = np.linspace(0, 2 * np.pi, 73) - np.radians(phase)
    return np.exp(1j * np.radians(inclination)) * (
        major * np.cos(angle) + 1j * minor * np.sin(angle)
    )


def _draw(panel: Axes, chart: Chart, ellipses: _Ellipses, scale: float, tint: Any) -> None:
    lat, lon, major, minor, inclination, phase, *ci = ellipses.table.T[..., None]
    curve = chart.points(lat, lon, scale * _curve(major, minor, inclination, phase))
    widest = _curve(major + ci[0], np.copysign(np.abs(minor) + ci[1], minor), inclination, phase)
    rims = np.concatenate([chart.points(lat, lon, scale * widest), curve[:, ::-1]], axis=1)
    fills = [to_rgba(tint, 0.4 * (each < 0)) for each in minor.ravel()]
    spokes = np.concatenate([chart.points(lat, lon), curve[:, :1]], axis=1)
    name = path_of(ellipses.source)
    for artist in (
        PolyCollection(list(rims), facecolors=to_rgba(tint, 0.2), linewidths=0),
        PolyCollection(list(curve), facecolors=fills, edgecolors=tint, linewidths=0.9, gid=name),
        LineCollection(list(spokes), colors=tint, linewidths=0.9, gid=f"{name} spokes"),
    ):
        panel.add_collection(artist, autolim=False)
    dots: dict[str, Any] = {"markersize": 2.5 if len(curve) < 100 else 1.5, "linestyle": ""}
    panel.plot(*curve[:, 0].T, marker="o", color=tint, **dots)
    panel.plot([], [], color=tint, label=name)
