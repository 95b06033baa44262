"""The kinds of figure: what each shows, what it may be told, and which sources can give it."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import family_of, group_of, members
from tideatlas.atlas.figures import (
    comparisons,
    design,
    ellipses,
    levels,
    maps,
    moorings,
    residuals,
    resource,
    sampling,
    sections,
    spectra,
    tidal_hours,
    turbulence,
    wakes,
    yields,
)
from tideatlas.atlas.figures.request import POSITION, VERTICAL, Request
from tideatlas.schema.families import Family

_Test = Callable[[xr.DataTree], bool]


@dataclass(frozen=True)
class Kind:
    """`families` are the atlas's top groups, from the preferred. `needs` puts `suits` in words.

    One that is `of_several` sources is the same whichever of them it is asked of.
    """

    summary: str
    draw: Callable[[xr.DataTree, Request], Figure]
    choices: tuple[str, ...]
    families: tuple[Family, ...]
    suits: _Test
    needs: str
    prefers: _Test = lambda _: True
    of_several: bool = False

    def sources(self, atlas: xr.DataTree) -> list[xr.DataTree]:
        """Of its families, whether or not they suit."""
        return members(atlas, *self.families)


def _has(*paths: str) -> _Test:
    """Whether any of these, as "group/variable", has a value."""

    def has(source: xr.DataTree, key: str, name: str) -> bool:
        if key not in source.children or name not in (group := group_of(source, key)):
            return False
        return bool(group[name].notnull().any())

    return lambda source: any(has(source, *path.split("/")) for path in paths)


def _has_residual(source: xr.DataTree) -> bool:
    """A grid's is too large to search, and lies where there is a fit."""
    if "x_bearing" not in source.attrs:
        return _has("residual/residual_u")(source)
    return (
        "residual" in source.children
        and _FITTED(source)
        and group_of(source, "residual").sizes.get("time", 0) > 0
    )


def _has_rose(source: xr.DataTree) -> bool:
    """Only a mooring keeps that of its samples."""
    return (_SAMPLED if family_of(source) is Family.STATIONS else _FITTED)(source)


def _is_compared(source: xr.DataTree) -> bool:
    groups = (group for _, group in comparisons.counterparts(source))
    return any(group["semi_major_difference"].notnull().any() for group in groups)


_FITTED = _has("resource/power_density")
_SAMPLED = _has("resource/observed_power_density", "resource/power_density")
_WAVES, _TIDE = _has("tides/variance_explained"), "a grid with 13 hours of samples or more"
_CELL = (*POSITION, *VERTICAL)
_CUT = (*POSITION, "along", "bearing")
_MEASURED, _FIELDS = (
    (Family.GRIDS, Family.STATIONS, Family.MODELS),
    (Family.MAPS, Family.GRIDS, Family.MODELS),
)
_CURRENTS = (Family.MAPS, *_MEASURED)
_ANY, _FIT = "a grid, mooring or model with samples", "a grid, mooring or model with a tidal fit"
_FAST = "a mooring whose records are fast enough for turbulence"

KINDS = {
    "tracks": Kind(
        "Tracks over the samples in each column",
        sampling.draw_tracks,
        (),
        (Family.GRIDS, Family.SURVEYS),
        _has("resource/observed_power_density", "flow/u", "positions/lat"),
        "a grid or survey with samples",
    ),
    "coverage": Kind(
        "Samples and fit status by level, and good values by month",
        sampling.draw_coverage,
        _CUT,
        _MEASURED,
        _SAMPLED,
        _ANY,
    ),
    "map": Kind(
        "Any variable in plan, with its interval",
        maps.draw_map,
        (*VERTICAL, "variable", "constituent", "turbine"),
        _FIELDS,
        _SAMPLED,
        "a grid or model with samples",
    ),
    "section": Kind(
        "Any variable in section, with its interval",
        sections.draw_section,
        (*_CUT, "variable", "constituent"),
        _FIELDS,
        _SAMPLED,
        "a grid or model with samples",
    ),
    "ellipses": Kind(
        "Tidal ellipses on a map",
        ellipses.draw_ellipses,
        (*VERTICAL, "constituent"),
        (*_FIELDS, Family.STATIONS),
        _has("tides/variance_explained", "evidence/speed_error"),
        _FIT,
    ),
    "vectors": Kind(
        "The current at an hour of the tide, on the grid and along the track",
        tidal_hours.draw_vectors,
        (*VERTICAL, "hour"),
        (Family.GRIDS,),
        _WAVES,
        _TIDE,
    ),
    "flood-ebb": Kind(
        "Sections at the peaks of the flood and the ebb",
        tidal_hours.draw_flood_and_ebb,
        (*POSITION, "along"),
        (Family.GRIDS,),
        _WAVES,
        _TIDE,
    ),
    "discharge": Kind(
        "Discharge through each crossing, with the share that was measured",
        tidal_hours.draw_discharge,
        (),
        (Family.GRIDS,),
        _has("crossings/measured_discharge"),
        "a grid that a survey of under 15 days has crossed",
    ),
    "residual": Kind(
        "Residual flow through time and depth",
        residuals.draw_residual,
        (*_CELL, "bearing"),
        (Family.GRIDS, Family.STATIONS),
        _has_residual,
        "a grid or mooring long enough for a residual flow",
    ),
    "exchange": Kind(
        "Inflow, outflow and net transport through a section",
        residuals.draw_exchange,
        POSITION,
        (Family.GRIDS,),
        _has("exchange/inflow"),
        "a grid with a residual flow across a section whose bed is known",
    ),
    "power": Kind(
        "Profiles of speed and power density, by ebb and flood",
        resource.draw_power,
        POSITION,
        _CURRENTS,
        _SAMPLED,
        _ANY,
    ),
    "rose": Kind(
        "Share of the time by speed and direction",
        resource.draw_rose,
        _CELL,
        _CURRENTS,
        _has_rose,
        "a mooring, or a grid or model with a tidal fit",
    ),
    "exceedance": Kind(
        "Share of the time above each speed",
        resource.draw_exceedance,
        _CELL,
        _CURRENTS,
        _SAMPLED,
        _ANY,
    ),
    "yield": Kind(
        "A turbine's losses, uncertainty and P50 to P99",
        yields.draw_yield,
        (*POSITION, "turbine"),
        _CURRENTS,
        _has("turbines/annual_energy_gross"),
        "a grid, mooring or model where a turbine has a yield",
    ),
    "spectra": Kind(
        "Velocity spectra by mean speed, with waves, noise and the inertial range",
        spectra.draw_spectra,
        (*_CELL, "stream"),
        (Family.STATIONS,),
        _has(*(f"turbulence_by_stream/spectrum_{name}" for name in "uvw")),
        _FAST,
    ),
    "dissipation": Kind(
        "Dissipation and production, by height and by speed",
        turbulence.draw_dissipation,
        _CELL,
        (Family.STATIONS,),
        _has(*(f"turbulence_by_stream/{name}" for name in turbulence.RATES)),
        _FAST,
        prefers=turbulence.has_dissipation,
    ),
    "intensity": Kind(
        "Turbulence intensity and gust factor against speed",
        design.draw_intensity,
        _CELL,
        (Family.STATIONS,),
        _has("design/turbulence_intensity"),
        _FAST,
    ),
    "return-levels": Kind(
        "The greatest astronomical current, and the speeds of 1, 10 and 50 years",
        design.draw_return_levels,
        _CELL,
        (Family.STATIONS,),
        _has("design/astronomical_speed_max"),
        "a mooring with a tidal fit",
        prefers=_has("design/return_speed"),
    ),
    "comparison": Kind(
        "A mooring against the grid and models that hold it",
        comparisons.draw_comparison,
        (*POSITION, "constituent"),
        (Family.STATIONS,),
        _is_compared,
        "a mooring within a grid or model, both with a tidal fit",
    ),
    "moorings": Kind(
        "The moorings side by side: profiles of power, exceedance and yield",
        moorings.draw_resources,
        (*VERTICAL, "turbine"),
        (Family.STATIONS,),
        lambda source: source.path in moorings.compared(source.root, _SAMPLED),
        "two moorings with samples",
        of_several=True,
    ),
    "mooring-tides": Kind(
        "The moorings' tides side by side: constituents, and a day of spring tides",
        moorings.draw_tides,
        VERTICAL,
        (Family.STATIONS,),
        lambda source: source.path in moorings.compared(source.root, _FITTED),
        "two moorings with a tidal fit",
        of_several=True,
    ),
    "level": Kind(
        "A gauge's constituents, and its predicted level from springs to neaps",
        levels.draw_level,
        (),
        (Family.GAUGES,),
        _has("tides/mean_range"),
        "a gauge with a tidal fit",
    ),
    "stations": Kind(
        "The stations of a survey against each other",
        comparisons.draw_stations,
        ("height", "survey"),
        (Family.SURVEYS,),
        _has("ranking/energy_ratio"),
        "a station-keeping survey with a ranking",
    ),
    "wake": Kind(
        "Plans and sections of a drifter survey, against its baseline",
        wakes.draw_wake,
        ("z", "variable", "condition", "inflow"),
        (Family.SURVEYS,),
        _has("flow/u"),
        "a drifter survey",
    ),
    "wake-profile": Kind(
        "Velocity, deficit and turbulence along a wake",
        wakes.draw_wake_profile,
        ("inflow",),
        (Family.SURVEYS,),
        _has("wake_profile/u"),
        "a drifter survey with a rotor",
    ),
}
