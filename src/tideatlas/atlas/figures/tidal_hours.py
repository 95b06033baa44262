"""A grid's flow at one hour of the tide: as vectors in plan, and in section on flood and ebb."""

from dataclasses import dataclass
from typing import Any, Self

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tideatlas.analysis.columns import CURRENT_CONSTANTS, current_constants
from tideatlas.atlas.coverage import Place, group_of
from tideatlas.atlas.figures import places, sections, style
from tideatlas.atlas.figures.chart import Chart, cell_corners
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError
from tideatlas.science.arrays import Complexes, Times, finite_mean
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.resource.statistics import principal_axis
from tideatlas.science.tides.constants import Constants

_STEP, _HALF_AN_HOUR, _A_TIDAL_DAY = (np.timedelta64(n, "m") for n in (10, 30, 1490))
_TIDAL_HOURS = 25
_MOST_ARROWS = 600


@dataclass(frozen=True)
class _Day:
    """A grid's `tide` on the middle day of its record, with the times of its fastest flows.

    `axis` points along the flood; or along the faster stream, if `flood_bearing` was not given.
    """

    tide: Constants
    shape: tuple[int, ...]
    axis: complex
    flood: np.datetime64
    ebb: np.datetime64
    names: tuple[str, str]

    @classmethod
    def of(cls, source: xr.DataTree) -> Self:
        tides = group_of(source, "tides")[[*CURRENT_CONSTANTS, "samples"]].load()
        tide = current_constants(tides, source.attrs["nodal_lat"], species=True)
        usable = well_sampled(tides["samples"].values, axis=0).ravel()
        tide.coefficients[~usable] = np.nan
        start, end = (
            np.datetime64(source.attrs[f"time_coverage_{edge}"].rstrip("Z"))
            for edge in ("start", "end")
        )
        middle, reach = start + (end - start) // 2, min((end - start) // 2, _A_TIDAL_DAY // 2)
        times = np.arange(middle - reach, middle + reach, _STEP).astype("datetime64[m]")
        mean = Constants(tide.names, tide.lat, finite_mean(tide.coefficients, axis=0)[None])
        if np.isnan(flow := mean.flow(times)).all():
            raise CoverageError("No well-sampled cell has a tide.")
        bearing = group_of(source, "resource").attrs.get("flood_bearing")
        axis = complex(principal_axis(flow, bearing)[0])
        along, names = (flow[:, 0] / axis).real, ("flood", "ebb")
        if bearing is None:
            sign, names = np.sign(along.max() + along.min()) or 1, ("faster stream", "other stream")
            axis, along = sign * axis, sign * along
        flood, ebb = times[along.argmax()], times[along.argmin()]
        return cls(tide, tides["samples"].shape, axis, flood, ebb, names)

    def flow(self, time: np.datetime64) -> Complexes:
        """As (z, y, x)."""
        return self.tide.flow(np.array([time], "datetime64[ns]")).reshape(self.shape)


def draw_vectors(source: xr.DataTree, request: Request) -> Figure:
    day, hour = _Day.of(source), request.hour or 0
    if abs(hour) > _TIDAL_HOURS:
        raise CoverageError(f"hour is {hour:g}. Give one within {_TIDAL_HOURS} of the peak.")
    time = day.flood + np.timedelta64(round(60 * hour), "m")
    flow, where = finite_mean(day.flow(time), axis=0), "as the mean of the measured levels"
    if request.vertical:
        levels = places.levels_at(Place(source, {}), request.vertical)
        flow, where = (
            places.at_levels(day.flow(time), levels),
            f"at {places.vertical_words(request.vertical)}",
        )
    corners, tides = cell_corners(source), group_of(source, "tides")
    chart = Chart.around(*corners, margin=0.12)
    width, height = chart.size(7)
    figure = style.new_figure(max(7.5, width + 1), height + 2.4)
    panel = style.panels_over_legend(figure, 1, 1)[0, 0]
    chart.cells(panel, corners, None)
    # One scale for every hour, so that figures can be set side by side.
    fastest = float(np.nanmax(np.abs([day.flow(day.flood), day.flow(day.ebb)])))
    metres = 0.11 * max(chart.width, chart.height) / fastest
    at = tides["lat"].values, tides["lon"].values
    _arrows(chart, panel, *at, flow * metres, style.BLUE, "The fitted tide", 0.005)
    if "track" in source.children and not request.vertical:
        track = group_of(source, "track").load()
        near = track.isel(sample=_near(track["time"].values, time))
        lat, lon, u, v = (near[name].values for name in ("lat", "lon", "u", "v"))
        _arrows(
            chart,
            panel,
            lat,
            lon,
            (u + 1j * v) * metres,
            style.RED,
            "Measured within half an hour",
            0.0012,
        )
    speed = style.round_number(fastest)
    chart.key(panel, speed * metres, f"{speed:g} m/s", right=False)
    marks = chart.mark_instruments(panel, request.atlas)
    chart.frame(panel)
    style.legend(figure, panel)
    when = f"{abs(hour):g} h {'after' if hour > 0 else 'before'}" if hour else "at"
    title = f"Current {when} the peak of the {day.names[0]}"
    return style.finish(figure, title, style.origin(source, _clock(time), where), marks)


def _near(times: Times, time: np.datetime64) -> np.ndarray:
    return np.abs(times - time) <= _HALF_AN_HOUR


def _arrows(
    chart: Chart,
    panel: Axes,
    lat: np.ndarray,
    lon: np.ndarray,
    reach: Complexes,
    tint: object,
    label: str,
    width: float,
) -> None:
    """Each of these many metres, east + i north."""
    known = np.flatnonzero(np.isfinite(reach))
    if not len(known := known[:: len(known) // _MOST_ARROWS + 1]):
        return
    lat, lon, reach = (each.ravel()[known] for each in (lat, lon, reach))
    tails = chart.points(lat, lon)
    lengths = chart.points(lat, lon, reach) - tails
    true_to_scale: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "width": width,
    }
    panel.quiver(*tails.T, *lengths.T, color=tint, label=label, gid=label, **true_to_scale)


def draw_flood_and_ebb(source: xr.DataTree, request: Request) -> Figure:
    day, cut = _Day.of(source), sections.cut_through(source, request)
    dims = group_of(source, "tides")["samples"].dims
    speeds = [
        xr.DataArray((day.flow(time) / day.axis).real, dims=dims).isel(cut.index).values
        for time in (day.flood, day.ebb)
    ]
    if np.isnan(speeds).all():
        raise CoverageError(f"It has no tide in the section {cut.words}.")
    fastest = float(np.nanmax(np.abs(speeds)))
    colouring = {"cmap": cmocean.cm.balance, "norm": Normalize(-fastest, fastest)}
    figure = style.new_figure(9.5, 6.8)
    panels = figure.subplots(2, sharex=True, sharey=True)
    for panel, speed, name, time in zip(
        panels, speeds, day.names, (day.flood, day.ebb), strict=True
    ):
        mesh = cut.paint(panel, speed, colouring)
        style.name_panel(panel, f"Peak of the {name}, {_clock(time)}")
    bearing = np.degrees(np.pi / 2 - np.angle(day.axis)) % 360
    figure.colorbar(mesh, ax=panels, aspect=32, label=f"Current towards {bearing:.0f}° true (m/s)")
    panels[-1].set_xlabel(cut.label)
    title = "Flood and ebb in section, by the fitted tide"
    return style.finish(figure, title, style.origin(source, cut.words), sections.NOTE)


def draw_discharge(source: xr.DataTree, request: Request) -> Figure:
    crossings = group_of(source, "crossings").load().sortby("time")
    time = crossings["time"].values
    figure = style.new_figure(9.5, 6.2)
    flows, shares = style.panels_over_legend(figure, 2, 1, heights=[3, 1], sharex=True)[:, 0]
    dots = {"marker": "o", "markersize": 4, "linewidth": 0}
    for name, label, tint in (
        ("discharge", "From the bed to the surface", style.BLUE),
        ("measured_discharge", "Through the good bins", style.GOLD),
    ):
        flows.plot(time, crossings[name].values, color=tint, label=label, **dots)
    flows.axhline(0, color=style.FAINT, linewidth=0.6)
    flows.set_ylabel(f"Discharge towards {crossings.attrs['positive_bearing']:.0f}° true (m³/s)")
    shares.plot(time, 100 * crossings["measured_share"].values, color=style.INK, **dots)
    shares.set(ylim=(0, 100), ylabel="Measured (%)")
    style.ruled(flows, shares)
    style.time_axis(shares)
    style.legend(figure, flows)
    note = (
        "A 1/6-power law fills in the top and the bottom. Nothing is added beyond the track's ends."
    )
    return style.finish(figure, "Discharge through each crossing", style.origin(source), note)


def _clock(time: np.datetime64) -> str:
    return f"{np.datetime_as_string(time, 'm').replace('T', ' ')} UTC"
