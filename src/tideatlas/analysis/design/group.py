"""A mooring's design conditions, at each height and at each turbine's hub."""

import numpy as np
import xarray as xr

from tideatlas.analysis.design.extremes import extremes
from tideatlas.analysis.design.shear import shear_across_rotors, shear_by_height
from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.settings import DesignSettings
from tideatlas.analysis.station import Station
from tideatlas.analysis.turbulence.summary import STREAMS
from tideatlas.analysis.water import Samples, WaterColumns
from tideatlas.analysis.yields import place_rotor
from tideatlas.schema.design import AT_HUBS, BY_SPEED, DESIGN_AXES
from tideatlas.schema.reports import Outcome, PartReport
from tideatlas.schema.turbulence import AXES
from tideatlas.science.arrays import Floats, as_flow, ratio
from tideatlas.science.resource.averaging import fast_runs
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.runs import run_means

_WAVES_AT_THE_SURFACE = ("wave_height", "wave_height_max", "wave_period")
_OF_ALL_BURSTS = ("gust_speed_max", "wave_orbital_velocity", "wave_orbital_velocity_max")


def design_conditions(
    assessed: xr.DataTree,
    samples: Samples,
    station: Station,
    by_speed: xr.Dataset | None,
    settings: DesignSettings,
) -> Outcome[xr.DataTree, PartReport]:
    """A mooring's group `design`: turbulence, extreme speeds and shear, by height and at hubs.

    `assessed` has its tides and resource, and `by_speed` is any `turbulence_by_speed`.
    """
    starts, (place, water) = fast_runs(samples.time, settings.burst_seconds), station
    time, flow = samples.time[starts], as_flow(samples.u, samples.v)
    flow = flow if len(starts) == len(flow) else run_means(flow, starts)[0]
    speeds = Classes(settings.max_speed).coordinates["speed_class"]
    group = place.assign_coords(stream=list(STREAMS), speed_class=speeds)
    group = group.assign(_of_bursts(by_speed, group))
    given = by_speed, settings.flood_bearing, settings.burst_seconds
    group = group.assign(extremes(assessed, time, flow, *given))
    group = group.assign(shear_by_height(flow, water.centres[0], settings))
    if settings.turbines:
        placed = (place_rotor(turbine, water) for turbine in settings.turbines.values())
        hubs = np.concatenate([np.where(clear, hub, np.nan) for hub, clear in placed])
        group = group.assign_coords(turbine=list(settings.turbines)).assign(hub=("turbine", hubs))
        group = group.assign(
            {f"hub_{n}": _at_hubs(group[n].variable, water, hubs) for n in AT_HUBS}
        )
        group = group.assign(shear_across_rotors(flow, water, hubs, settings))
    stated = ("gust_seconds", "burst_seconds", "slack_speed")
    group.attrs = {name: getattr(settings, name) for name in stated}
    return Outcome(product_tree({"design": group}, axes=AXES | DESIGN_AXES), {"warnings": []})


def _of_bursts(by_speed: xr.Dataset | None, group: xr.Dataset) -> dict[str, xr.Variable]:
    """What the bursts give: by speed, over all speeds, and at the surface."""
    dims = "stream", "speed_class", "height"
    blank = np.full([group.sizes[dim] for dim in dims], np.nan)

    def classes(name: str) -> Floats:
        return blank if by_speed is None else by_speed[name].values

    counts = np.nan_to_num(classes("bursts"))
    found = {name: xr.Variable(dims, classes(name)) for name in BY_SPEED}
    for names, axes in ((_OF_ALL_BURSTS, (1,)), (_WAVES_AT_THE_SURFACE, (1, 2))):
        for name in names:
            values, weights = classes(name), counts * np.isfinite(classes(name))
            whole = ratio(np.nansum(values * weights, axes), weights.sum(axes))
            whole = np.fmax.reduce(values, axes) if name.endswith("_max") else whole
            found[name] = xr.Variable(dims[::2][: whole.ndim], whole)
    return {"bursts": xr.Variable(dims, counts)} | found


def _at_hubs(values: xr.Variable, water: WaterColumns, hubs: Floats) -> xr.Variable:
    """Between the level that holds each hub and the next. Beside a gap, the first stands alone."""
    centres, (bottom, top) = water.centres[0], water.bounds[0].T
    holds = (hubs[:, None] >= bottom) & (hubs[:, None] <= top)
    own = holds.argmax(axis=1)
    other = (own + np.where(hubs > centres[own], 1, -1)).clip(0, len(centres) - 1)
    share = np.nan_to_num(ratio(hubs - centres[own], centres[other] - centres[own]))
    near, far = values.values[..., own], values.values[..., other]
    found = np.where(holds.any(axis=1), near + share * np.nan_to_num(far - near), np.nan)
    return xr.Variable((*values.dims[:-1], "turbine"), found)
