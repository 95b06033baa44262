"""A mooring's turbulence by speed, and by ebb and flood."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from tideatlas.analysis.layout import product_tree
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

_STREAMS = ("all", "flood", "ebb")
_FROM_DISSIPATION = {"dissipation_spectral": ("budget_residual", "production_over_dissipation")}
_TO_THE_90TH_PERCENTILE = 1.29  # as Thomson et al. (2012) have it


def summarise_turbulence(
    series: Iterable[xr.Dataset],
    link: GridLink | None,
    flood_bearing: float | None,
    max_speed: float,
) -> Outcome[xr.DataTree, PartReport]:
    """The groups `turbulence_by_stream` and `turbulence_by_speed`, from the parts of `turbulence`.

    `link` is the column of a grid that holds the mooring. The classes of speed end at `max_speed`.
    """
    by_stream, by_speed, classes = ClassMeans(), ClassMeans(), Classes(max_speed)
    speeds = classes.coordinates["speed_class"]
    for bursts in series:
        values, streams = _averaged(bursts), _streams(bursts, flood_bearing)
        in_class = classes.speed_class(values["mean_speed"])[..., None] == np.arange(len(speeds))
        by_stream.add(streams & ~bursts["slack"].values[..., None], values)
        by_speed.add(
            (streams[..., None] & in_class[..., None, :]).reshape(*streams.shape[:2], -1), values
        )
    groups = {
        "turbulence_by_stream": _group(by_stream, bursts, {"stream": _STREAMS}),
        "turbulence_by_speed": _group(
            by_speed, bursts, {"stream": _STREAMS, "speed_class": speeds}
        ),
    }
    tree = product_tree(
        {name: group.assign_attrs(link or {}) for name, group in groups.items()}, axes=AXES
    )
    return Outcome(tree, {"warnings": [], "link": link})


def _averaged(bursts: xr.Dataset) -> dict[str, Floats]:
    """What is averaged over the bursts of a class, by name."""
    values = {name: bursts[name].values for name in AVERAGED}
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


def _streams(bursts: xr.Dataset, flood_bearing: float | None) -> Booleans:
    """As (burst, height, stream)."""
    bearing = np.nan if flood_bearing is None else flood_bearing
    along = np.cos(np.radians(bursts["mean_direction"].values - bearing))
    return np.stack([np.isfinite(bursts["mean_speed"].values), along > 0, along <= 0], axis=-1)


def _group(means: ClassMeans, bursts: xr.Dataset, classes: dict[str, Any]) -> xr.Dataset:
    found = {name: means.mean(name) for name in AVERAGED}
    found["fractional_intensity"] = np.sqrt(found["fractional_intensity"])
    for name in WITH_INTERVALS:
        count = means.count(name).clip(min=2)
        found[f"{name}_ci"] = stdtrit(count - 1, 0.975) * means.deviation(name) / np.sqrt(count)
    high = found["turbulence_intensity"] + _TO_THE_90TH_PERCENTILE * means.deviation(
        "turbulence_intensity"
    )
    found |= {
        "bursts": means.count("mean_speed"),
        "characteristic_fluctuation": high * found["mean_speed"],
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
            (*classes, *(bursts[name].dims[1:] if name in bursts else ["height"])),
            each.reshape(*shape, *each.shape[1:]),
        )
        for name, each in found.items()
    }
    return place.assign(variables).assign_coords({dim: list(each) for dim, each in classes.items()})
