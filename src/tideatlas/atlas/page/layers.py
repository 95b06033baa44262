"""What the page can colour each source by."""

from itertools import product
from typing import Any

import xarray as xr

from tideatlas.atlas.coverage import family_of, group_of
from tideatlas.atlas.rank import turbine_names
from tideatlas.schema.families import Family

# A `name`, `units` and `colours`, and the `variable` that it shows `at` some indexes. Its values
# may be `over` another's, `scaled`, or on a `log` scale. A `count` of 0 has no colour.
Layer = dict[str, Any]

_SPEED, _POWER = {"units": "m/s", "colours": "speed"}, {"units": "W/m²", "colours": "matter"}
_SHARE = {"units": "%", "scaled": 100, "colours": "dense"}
_COUNT = {"units": "count", "count": True, "colours": "dense"}
_RATE = {"units": "m²/s³", "log": True, "colours": "dense"}
_ALL = {"at": {"stream": 0}}


def layers_of(source: xr.DataTree) -> list[Layer]:
    if family_of(source) is Family.GAUGES:
        found = [_layer("Mean tidal range", "tides/mean_range", units="m", colours="tempo")]
    elif "ranking" in source.children:
        name = f"Energy over that of {source.attrs['reference']}"
        found = [_layer(name, "ranking/energy_ratio", units="ratio", colours="matter")]
    elif "flow" in source.children:
        found = _of_drifts(source)
    else:
        found = _of_currents(source)
    return [layer for layer in found if holds(source, layer["variable"])]


def holds(source: xr.DataTree, path: str) -> bool:
    group, name = path.split("/")
    return group in source.children and name in source.children[group].variables


def _layer(name: str, variable: str, **more: Any) -> Layer:
    return {"name": name, "variable": variable} | more


def _of_currents(source: xr.DataTree) -> list[Layer]:
    names, found = group_of(source, "tides")["constituent"].values.tolist(), []
    if source["resource/power_density"].notnull().any():
        relative = _SHARE | {"over": "resource/power_density", "colours": "amp"}
        found += [
            _layer("Power density", "resource/power_density", **_POWER),
            _layer("95% interval of power density", "resource/power_density_ci", **relative),
            _layer("Mean speed", "resource/speed_mean", **_SPEED),
            _layer("Speed, 95th percentile", "resource/speed_p95", **_SPEED),
            _layer("Greatest speed", "resource/speed_max", **_SPEED),
        ]
        for n, turbine in enumerate(turbine_names(source)):
            energy = {"at": {"turbine": n}, "units": "MWh", "colours": "tempo"}
            found.append(
                _layer(f"Annual energy of {turbine}", "turbines/annual_energy_p50", **energy)
            )
    if "evidence" in source.children:
        distance = {"units": "m", "colours": "dense"}
        found.append(
            _layer("Distance to a measurement", "evidence/measurement_distance", **distance)
        )
        found.append(_layer("Share from measurements", "evidence/measured_share", **_SHARE))
    else:
        found += [
            _layer("Power density of the samples", "resource/observed_power_density", **_POWER),
            _layer("Greatest speed of the samples", "resource/observed_speed_max", **_SPEED),
            _layer("Good samples", "tides/samples", **_COUNT),
        ]
    if "M2" in names:
        m2 = {"constituent": names.index("M2")}
        found.append(_layer("M2 semi-major axis", "tides/semi_major", at=m2, **_SPEED))
    of_a_mooring = [
        _layer("Greatest astronomical current", "design/astronomical_speed_max", **_SPEED | _ALL),
        _layer(
            "Turbulence intensity", "turbulence_by_stream/turbulence_intensity", **_SHARE | _ALL
        ),
        _layer("Dissipation", "turbulence_by_stream/dissipation_spectral", **_RATE | _ALL),
    ]
    held = (each for each in of_a_mooring if holds(source, each["variable"]))
    return found + [each for each in held if source[each["variable"]].notnull().any()]


def states_of(flow: xr.Dataset) -> list[tuple[str, dict[str, int]]]:
    """Each condition of a drifter survey at each inflow: its name, and its indexes."""
    conditions = [(name, {"condition": n}) for n, name in enumerate(flow["condition"].values)]
    inflows: list[tuple[str, dict[str, int]]] = [("", {})]
    if "inflow" in flow.dims:
        inflows = [(f" at {u:+g} m/s", {"inflow": n}) for n, u in enumerate(flow["inflow"].values)]
    return [((a or "all drifts") + b, i | j) for (a, i), (b, j) in product(conditions, inflows)]


def _of_drifts(source: xr.DataTree) -> list[Layer]:
    flow, found = group_of(source, "flow"), []
    baseline = source.attrs.get("baseline")
    for name, at in states_of(flow):
        own = [
            _layer(f"Speed, {name}", "flow/speed", **_SPEED),
            _layer(f"Turbulence intensity, {name}", "flow/turbulence_intensity", **_SHARE),
            _layer(f"Dissipation, {name}", "flow/dissipation_structure", **_RATE),
            _layer(f"Pings, {name}", "flow/samples", **_COUNT),
        ]
        if flow["condition"].values[at["condition"]] != baseline:
            deficit = _SHARE | {"colours": "amp"}
            own.insert(0, _layer(f"Velocity deficit, {name}", "wake/relative_deficit", **deficit))
        found += (
            [layer | {"at": at} for layer in own] if (flow["samples"].isel(at) > 0).any() else []
        )
    return sorted(found, key=lambda layer: layer["variable"] != "wake/relative_deficit")
