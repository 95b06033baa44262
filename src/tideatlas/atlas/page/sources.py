"""What the page says of a source as a whole: its notes, tables and charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import family_of, group_of, members
from tideatlas.atlas.notes import notes_of
from tideatlas.atlas.page.astronomy import astronomy_table
from tideatlas.atlas.page.layers import holds, states_of
from tideatlas.atlas.page.values import listed, values_of
from tideatlas.atlas.tables import checks, design, surveys, tides
from tideatlas.atlas.tables.text import Table
from tideatlas.schema.families import Family
from tideatlas.science.arrays import to_seconds

# A `title`, the names of its `x` and `y` axes, and `lines`, each with a `name`, `x`, `y` and `ci`.
Chart = dict[str, Any]

_ORDER = (Family.MAPS, Family.GRIDS, Family.MODELS, Family.STATIONS, Family.SURVEYS, Family.GAUGES)
_AXES = (
    *("tides/constituent", "turbines/turbine", "distribution/speed", "design/speed_class"),
    *("design/return_period", "turbulence_by_stream/frequency", "ranking/station"),
)
_MOST_POINTS = 1500


def shown_sources(atlas: xr.DataTree) -> list[xr.DataTree]:
    """The sources that the page offers, in order. A survey that found nothing is left out."""
    return [s for s in members(atlas, *_ORDER) if {"tides", "ranking", "flow"} & set(s.children)]


def description_of(source: xr.DataTree) -> dict[str, Any]:
    axes = {
        path.split("/")[1]: values_of(source, path).tolist()
        for path in _AXES
        if holds(source, path)
    }
    about = {
        "notes": [note._asdict() for note in notes_of(source)],
        "axes": axes,
        "tables": [each._asdict() for each in _tables(source) if each],
        "charts": [each for each in _charts(source) if each["lines"]],
    }
    if "tides" in source.children:
        about["astronomy"] = astronomy_table(source)
    if "flow" in source.children:
        about["states"] = [name for name, _ in states_of(group_of(source, "flow"))]
    return about


def _tables(source: xr.DataTree) -> Iterator[Table | None]:
    if family_of(source) is Family.GAUGES:
        yield tides.ranges(group_of(source, "tides"), "Ranges")
    if holds(source, "design/hub"):
        conditions = group_of(source, "design").isel(height=0)
        for turbine in conditions["turbine"].values[conditions["hub"].notnull().values]:
            title = f"Design conditions at the hub of {turbine}"
            yield design.extremes(conditions.sel(turbine=turbine), title, "hub_")
    yield from (surveys.station_ranking(source), surveys.wake_totals(source))
    yield from (checks.map_hold_out(source), surveys.next_measurements(source))
    yield from (checks.model_skill(source), checks.moorings_against_grids([source]))
    yield surveys.calibrations(source)


def _charts(source: xr.DataTree) -> Iterator[Chart]:
    if "wake_profile" in source.children:
        profile, distance = group_of(source, "wake_profile"), "Distance along x (m)"
        states = [(name, profile.isel(at)) for name, at in states_of(profile)]
        for title, y, key in (
            ("Along the wake", "Velocity over the rotor (m/s)", "u"),
            ("Turbulence along the wake", "Streamwise stress (m²/s²)", "stress_uu"),
        ):
            yield _chart(title, distance, y, [_line(n, own["x"], own, key) for n, own in states])
    if "energy" in source.children:
        energy = group_of(source, "energy").isel(
            height=surveys.usual_level(group_of(source, "ranking"))
        )
        stations = [(name, energy.sel(station=name)) for name in energy["station"].values.tolist()]
        lines = [_line(name, own["survey"], own, "energy_ratio") for name, own in stations]
        title = f"Each surveyed tide, {float(energy['height']):g} m above the bed"
        yield _chart(
            title, "Tide (number)", f"Energy over that of {source.attrs['reference']}", lines
        )
    if "crossings" in source.children:
        crossings = group_of(source, "crossings")
        names = {"Bed to surface": "discharge", "Measured": "measured_discharge"}
        lines = [_line(label, crossings["time"], crossings, key) for label, key in names.items()]
        yield _chart("Discharge through each crossing", "time", "Discharge (m³/s)", lines)
    if (
        holds(source, "exchange/inflow")
        and (exchange := group_of(source, "exchange"))["inflow"].size
    ):
        across = next(dim for dim in exchange["inflow"].dims if dim != "time")
        exchange = exchange.isel({across: exchange["inflow"].count("time").values.argmax()})
        names = {"Inflow": "inflow", "Outflow": "outflow", "Net": "net_transport"}
        lines = [_line(label, exchange["time"], exchange, key) for label, key in names.items()]
        yield _chart("Residual transport through the section", "time", "Transport (m³/s)", lines)
    if family_of(source) is Family.STATIONS and holds(source, "residual/residual_u"):
        samples = values_of(source, "tides/samples")
        fullest = np.flatnonzero(samples >= 0.9 * samples.max())
        residual = group_of(source, "residual").isel(height=fullest[len(fullest) // 2])
        names = {"East": "residual_u", "North": "residual_v"}
        lines = [_line(label, residual["time"], residual, key) for label, key in names.items()]
        title = f"Residual flow at a height of {float(residual['height']):.1f} m"
        yield _chart(title, "time", "Velocity (m/s)", lines)


def _chart(title: str, x: str, y: str, lines: list[dict[str, Any] | None]) -> Chart:
    """An `x` of "time" is in milliseconds since 1970."""
    return {"title": title, "x": x, "y": y, "lines": [line for line in lines if line]}


def _line(name: str, x: xr.DataArray, group: xr.Dataset, key: str) -> dict[str, Any] | None:
    rows = slice(None, None, x.size // _MOST_POINTS + 1)
    if key not in group or not np.isfinite(y := group[key].values[rows]).any():
        return None
    along = 1000 * to_seconds(x.values[rows]) if x.dtype.kind == "M" else x.values[rows]
    ci = {"ci": listed(group[f"{key}_ci"].values[rows], 3)} if f"{key}_ci" in group else {}
    return {"name": name, "x": listed(along, 10), "y": listed(y, 4)} | ci
