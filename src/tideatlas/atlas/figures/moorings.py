"""A site's moorings side by side."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import Place, group_of, members, path_of
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.levels import first_day
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.predict import predict
from tideatlas.errors import CoverageError
from tideatlas.schema.families import Family

_MOST = 12  # more lines could not be told apart
_CONSTITUENTS = ("M2", "S2", "N2", "K1", "O1", "M4")


class _Mooring(NamedTuple):
    """`prefix` is "observed_" if it has no long-term figures."""

    source: xr.DataTree
    level: int
    prefix: str
    tint: Any = None

    def at_level(self, group: str) -> xr.Dataset:
        return group_of(self.source, group).isel(height=self.level)

    @property
    def power(self) -> float:
        return float(self.at_level("resource")[f"{self.prefix}power_density"])

    @property
    def label(self) -> str:
        sampled = ", as sampled" if self.prefix else ""
        return f"{self.source.name} ({places.level_words(self.at_level('resource'))}{sampled})"


def compared(atlas: xr.DataTree, suits: Callable[[xr.DataTree], bool]) -> list[str]:
    """The paths of the moorings that suit, if there are several."""
    found = [source.path for source in members(atlas, Family.STATIONS) if suits(source)]
    return found if len(found) > 1 else []


def _moorings(request: Request, fitted: bool) -> tuple[list[_Mooring], str]:
    """From the most powerful, and a note on any that are left out."""
    found, lacking = [], []
    for source in members(request.atlas, Family.STATIONS):
        resource = group_of(source, "resource")
        prefix = "" if fitted or resource["power_density"].notnull().any() else "observed_"
        known = resource[f"{prefix}power_density"].notnull().values
        try:
            found.append(_Mooring(source, places.level(Place(source, {}), request, known), prefix))
        except CoverageError:
            lacking.append(str(source.name))
    if len(found) < 2:
        raise CoverageError("Fewer than two moorings have values at that level.")
    found.sort(key=lambda mooring: (bool(mooring.prefix), -mooring.power))
    notes = [] if request.vertical else ["Each is at its well-sampled level with the most power."]
    notes += [f"Left out for want of values: {', '.join(lacking)}."] if lacking else []
    notes += [f"These are the strongest {_MOST} of {len(found)}."] if len(found) > _MOST else []
    tint = style.colour if len(found) <= 6 else colormaps["tab20"]
    return [each._replace(tint=tint(n)) for n, each in enumerate(found[:_MOST])], " ".join(notes)


def draw_resources(_: xr.DataTree, request: Request) -> Figure:
    moorings, note = _moorings(request, fitted=False)
    yields = _yields(moorings, request.turbine)
    figure = style.new_figure(12 if yields else 9, 5.6 + 0.1 * len(moorings))
    profiles, shares, *energy = style.panels_over_legend(figure, 1, 2 + bool(yields))[0]
    fastest, references = 0.0, set()
    for mooring in moorings:
        resource, name = group_of(mooring.source, "resource"), f"{mooring.prefix}power_density"
        ci = None if mooring.prefix else resource["power_density_ci"].values / 1000
        look = {"dashes": (2, 2)} if mooring.prefix else {}
        power, heights = resource[name].values / 1000, resource["height"].values
        style.profile(profiles, power, heights, ci, mooring.tint, **look)
        references.add(places.height_label(resource))
        here = mooring.at_level("distribution")
        speed, share = here["speed"].values, 100 * here[f"{mooring.prefix}exceedance"].values
        style.series(shares, speed, share, None, mooring.tint, label=mooring.label, **look)
        fastest = max(fastest, speed[share > 0].max(initial=0) + speed[1])
    height = references.pop() if len(references) == 1 else "Height on each one's own axis (m)"
    profiles.set(xlabel="Mean power density (kW/m²)", ylabel=height, xlim=(0, None))
    shares.set(xlabel="Speed (m/s)", ylabel="Time at or above the speed (%)", xlim=(0, fastest))
    shares.set_ylim(0, 101)
    for panel in energy:
        _draw_yields(panel, yields)
    style.ruled(profiles, shares, *energy)
    style.legend(figure, shares)
    title = request.atlas.attrs.get("title", "")
    return style.finish(figure, "The moorings' resource", title, note, "Bars are 95% intervals.")


def _yields(moorings: list[_Mooring], turbine: str | None) -> list[tuple[_Mooring, xr.Dataset]]:
    sited = [each for each in moorings if "turbines" in each.source.children]
    if turbine and not sited:
        raise CoverageError("The atlas has no turbine.")
    found = [(m, places.pick(group_of(m.source, "turbines"), "turbine", turbine)) for m in sited]
    return [(mooring, energy) for mooring, energy in found if energy["annual_energy_p50"].notnull()]


def _draw_yields(panel: Axes, yields: list[tuple[_Mooring, xr.Dataset]]) -> None:
    p50, p90 = ([float(each[f"annual_energy_p{n}"]) for _, each in yields] for n in (50, 90))
    rows = range(len(yields))
    panel.barh(rows, p50, 0.6, color=[mooring.tint for mooring, _ in yields], gid="p50")
    panel.plot(p90, rows, "|", color="white", markersize=14, markeredgewidth=2, gid="p90")
    style.named_ticks(panel.yaxis, [mooring.source.name for mooring, _ in yields])
    panel.set(xlabel="P50, with P90 in white (MWh a year)", ylabel="Station")
    panel.set_ylim(max(len(yields), 3) - 0.5, -0.5)
    style.name_panel(panel, yields[0][1]["turbine"].item())


def draw_tides(_: xr.DataTree, request: Request) -> Figure:
    moorings, note = _moorings(request, fitted=True)
    figure = style.new_figure(11.5, 5.4 + 0.1 * len(moorings))
    bars, curves = style.panels_over_legend(figure, 1, 2, widths=[2, 3])[0]
    width, day = 0.8 / len(moorings), _day_of_springs(moorings[0])
    for number, mooring in enumerate(moorings):
        tides = mooring.at_level("tides")[["semi_major", "semi_major_ci"]]
        tides = tides.load().reindex(constituent=list(_CONSTITUENTS))
        at, sizes = (
            np.arange(len(_CONSTITUENTS)) - 0.4 + width * (number + 0.5),
            tides["semi_major"],
        )
        bars.bar(at, sizes.values, width, yerr=tides["semi_major_ci"].values, color=mooring.tint)
        style.series(curves, day, _speed(mooring, day), None, mooring.tint, label=mooring.label)
    style.named_ticks(bars.xaxis, _CONSTITUENTS)
    bars.set(xlabel="Constituent (by name)", ylabel="Semi-major axis (m/s)")
    curves.set(ylabel="Predicted speed (m/s)", ylim=(0, None))
    style.time_axis(curves)
    style.ruled(bars, curves)
    style.legend(figure, curves)
    title = request.atlas.attrs.get("title", "")
    return style.finish(figure, "The moorings' tides", title, note, "Bars are 95% intervals.")


def _speed(mooring: _Mooring, time: np.ndarray) -> np.ndarray:
    height, atlas = float(mooring.at_level("resource")["height"]), mooring.source.root
    flow = predict(atlas, time, z=height, source=path_of(mooring.source), events=False)
    return flow["speed"].values


def _day_of_springs(mooring: _Mooring) -> np.ndarray:
    """The 25 hours about its fastest current in the first 15 days of its record."""
    hours = first_day(mooring.source) + np.arange(15 * 48) * np.timedelta64(30, "m")
    peak = hours[_speed(mooring, hours).argmax()]
    return peak + np.arange(-75, 76) * np.timedelta64(10, "m")
