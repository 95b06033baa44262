"""A mooring's turbulence by speed, and by ebb and flood."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.turbulence.findings import Findings
from tideatlas.analysis.turbulence.withholding import publishable
from tideatlas.schema.reports import (
    GridLink,
    Outcome,
    PartReport,
)
from tideatlas.schema.turbulence import AVERAGED, AXES, DISSIPATIONS, WITH_INTERVALS
from tideatlas.science.arrays import Booleans, Floats, ratio
from tideatlas.science.resource.distribution import Classes
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.summary import ClassMeans

STREAMS = ("all", "flood", "ebb")
_FROM_DISSIPATION = {"dissipation_spectral": ("budget_residual", "production_over_dissipation")}
_CHARACTERISTIC = {
    "characteristic_intensity": "turbulence_intensity",
    "characteristic_length_scale": "integral_length_scale",
    "characteristic_gust_factor": "gust_factor",
}
_GREATEST = ("gust_speed", "wave_orbital_velocity", "wave_height")


def summarise_turbulence(
    series: Iterable[xr.Dataset],
    link: GridLink | None,
    flood_bearing: float | None,
    max_speed: float,
) -> Outcome[xr.DataTree, PartReport]:
    """The groups `turbulence_by_stream` and `turbulence_by_speed`, from each `turbulence_series`.

    `link` is the column of a grid that holds the mooring. The classes of speed end at `max_speed`.
    """
    by_stream, by_speed, classes = ClassMeans(), ClassMeans(), Classes(max_speed)
    speeds, findings = classes.coordinates["speed_class"], Findings()
    for bursts in series:
        values, streams = (
            _averaged(bursts),
            in_streams(bursts["mean_direction"].values, flood_bearing),
        )
        in_class = classes.speed_class(values["mean_speed"])[..., None] == np.arange(len(speeds))
        in_class = (streams[..., None] & in_class[..., None, :]).reshape(*streams.shape[:2], -1)
        running = streams & ~bursts["slack"].values[..., None]
        for means, member in ((by_stream, running), (by_speed, in_class)):
            means.add(member, values)
            means.add_greatest(member, {name: _by_height(bursts, name) for name in _GREATEST})
        findings.add(bursts)
    groups = {
        "turbulence_by_stream": _group(by_stream, bursts, {"stream": STREAMS}),
        "turbulence_by_speed": _group(by_speed, bursts, {"stream": STREAMS, "speed_class": speeds}),
    }
    tree = product_tree(
        {name: group.assign_attrs(link or {}) for name, group in groups.items()}, axes=AXES
    )
    return Outcome(tree, {"warnings": findings.notes(), "link": link})


def _averaged(bursts: xr.Dataset) -> dict[str, Floats]:
    """What is averaged over the bursts of a class, by name."""
    values = {name: _by_height(bursts, name) for name in AVERAGED}
    both, checked = 0 * values["budget_residual"], bursts["positive_definite"].values
    for name in DISSIPATIONS:
        status = bursts[f"{name}_status"].values
        tried = status <= DissipationStatus.NO_INERTIAL_RANGE
        values[f"{name}_fraction"] = np.where(tried, status == DissipationStatus.COMPUTED, np.nan)
    return values | {
        "fractional_intensity": values["fractional_intensity"] ** 2,
        "paired_production": values["production"] + both,
        "paired_dissipation": values["dissipation_spectral"] + both,
        "positive_definite": np.where(checked <= 1, checked, np.nan),
    }


def _by_height(bursts: xr.Dataset, name: str) -> Floats:
    """A value of the whole burst stands at each height."""
    values = bursts[name].values
    return values if values.ndim > 1 else values[:, None].repeat(bursts.sizes["height"], axis=1)


def in_streams(direction: Floats, flood_bearing: float | None) -> Booleans:
    """Whether each bearing is in each of `STREAMS`, on a new last axis."""
    along = np.cos(np.radians(direction - (np.nan if flood_bearing is None else flood_bearing)))
    return np.stack([np.isfinite(direction), along > 0, along <= 0], axis=-1)


def _group(means: ClassMeans, bursts: xr.Dataset, classes: dict[str, Any]) -> xr.Dataset:
    found = {name: means.mean(name) for name in AVERAGED}
    found["fractional_intensity"] = np.sqrt(found["fractional_intensity"])
    for name in WITH_INTERVALS:
        count = means.count(name).clip(min=2)
        found[f"{name}_ci"] = (
            scipy.special.stdtrit(count - 1, 0.975) * means.deviation(name) / np.sqrt(count)
        )
    found |= {name: means.characteristic(of) for name, of in _CHARACTERISTIC.items()}
    found |= {f"{name}_max": means.greatest(name) for name in _GREATEST}
    found |= {
        "bursts": means.count("mean_speed"),
        "characteristic_fluctuation": found["characteristic_intensity"] * found["mean_speed"],
        "production_over_dissipation": ratio(
            means.mean("paired_production"), means.mean("paired_dissipation")
        ),
        "positive_definite_fraction": means.mean("positive_definite"),
    }
    for name in DISSIPATIONS:
        # Where few bursts stand above the noise, they are the strong ones.
        found[f"{name}_fraction"] = share = means.mean(f"{name}_fraction")
        for each in (name, f"{name}_ci", *_FROM_DISSIPATION.get(name, ())):
            found[each] = np.where(share >= 0.5, found[each], np.nan)
    shape = [len(each) for each in classes.values()]
    place = bursts.drop_dims(["time", "turbine"], errors="ignore").drop_attrs(deep=False)
    variables = {
        name: (
            (*classes, "height", *(bursts[name].dims[2:] if name in bursts else ())),
            each.reshape(*shape, *each.shape[1:]),
        )
        for name, each in found.items()
    }
    group = place.assign(variables).assign_coords(
        {dim: list(each) for dim, each in classes.items()}
    )
    return publishable(group, bursts.attrs["slack_speed"])
