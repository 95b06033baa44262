"""A model's measured error, and its intervals and budget with that error in them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.science.resource.energy import EXCEEDED, MODEL
from tideatlas.science.tides.ellipses import Z_95

UNVALIDATED = (
    "Its figures are unvalidated: no mooring or vessel in its mesh has a tide to check it by. "
    "Their intervals and P90 leave out the model's own error, which may be far larger."
)
# By each interval: its figure, and the power of the speed that this follows.
_INTERVALS = {"speed_mean_ci": ("speed_mean", 1), "power_density_ci": ("power_density", 3)}


def speed_errors(skill: Mapping[str, xr.Dataset]) -> dict[str, float]:
    """A model's relative error of speed against each source of currents that checks it.

    It is the root mean square over that source's columns, of the power-weighted speed, as a share
    of the model's own.
    """
    errors = {}
    for path, group in skill.items():
        if "model_power_density" in group:
            modelled, measured = (
                group[f"{side}_power_density"].values for side in ("model", "measured")
            )
            both = np.isfinite(modelled + measured)
            modelled, measured = (
                np.where(both, each, 0).sum(axis=0) for each in (modelled, measured)
            )
            if (flowing := np.atleast_1d(modelled > 0)).any():
                shares = np.atleast_1d(measured)[flowing] / np.atleast_1d(modelled)[flowing]
                errors[path] = float(np.sqrt(np.mean((np.cbrt(shares) - 1) ** 2)))
    return errors


def overall_error(errors: Mapping[str, float]) -> float | None:
    """Each source counts alike. It is rounded up, so that a night's new data seldom move it."""
    if not errors:
        return None
    return float(np.ceil(200 * np.sqrt(np.mean(np.square([*errors.values()])))) / 200)


def attributes(errors: Mapping[str, float]) -> dict[str, Any]:
    """The attributes of a model's group that say whether it was validated, and with what error."""
    if not errors:
        return {"validation": "unvalidated"}
    found = {"validated_by": sorted(errors), "model_speed_error": overall_error(errors)}
    return {"validation": "validated"} | found


def with_model_error(groups: Mapping[str, xr.Dataset], error: float) -> xr.DataTree:
    """The variables of a tile's groups that change with a standard `error` of the speed."""
    changed: dict[str, dict[str, xr.Variable]] = {}
    for name in ("resource", "depth_average"):
        own = groups[name].variables
        changed[name] = {
            interval: _widened(own[interval], power * error * own[figure])
            for interval, (figure, power) in _INTERVALS.items()
            if interval in own
        }
    if "turbines" in groups:
        changed |= _yields(groups["turbines"], groups["uncertainty"], error)
    return xr.DataTree.from_dict({name: xr.Dataset(own) for name, own in changed.items()})


def _yields(
    turbines: xr.Dataset, budget: xr.Dataset, error: float
) -> dict[str, dict[str, xr.Variable]]:
    own, is_model = turbines.variables, budget.variables["cause"] == MODEL
    share = own["speed_elasticity"] * error
    yields = {"mean_power_ci": _widened(own["mean_power_ci"], share * own["mean_power"])}
    causes = {}
    for span in ("annual_energy", "lifetime_energy"):
        name = f"{span}_error"
        causes[name] = budget.variables[name].where(~is_model, share)
        spread = np.sqrt((causes[name] ** 2).sum("cause", skipna=False))
        for chance, deviations in EXCEEDED.items():
            yields[f"{span}_{chance}"] = own[f"{span}_p50"] * (1 - deviations * spread).clip(min=0)
    return {"turbines": _like(yields, turbines), "uncertainty": _like(causes, budget)}


def _widened(interval: xr.Variable, deviation: xr.Variable) -> xr.Variable:
    wider = np.hypot(interval.values, Z_95 * deviation.values)
    return interval.copy(data=wider.astype(interval.dtype))


def _like(changed: dict[str, xr.Variable], group: xr.Dataset) -> dict[str, xr.Variable]:
    """With the layout and attributes that they have in a group."""
    found = {}
    for name, each in changed.items():
        own = group.variables[name]
        found[name] = own.copy(data=each.transpose(*own.dims).values.astype(own.dtype))
    return found
