"""Finding the times, currents or levels in a user's Dataset, without reading its values."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tideatlas.errors import InputError, suggest
from tideatlas.instruments.units import LENGTHS, SPEEDS, exact_scale
from tideatlas.science.arrays import Times, finite_mean
from tideatlas.science.qc.flags import Quality
from tideatlas.science.qc.strays import stray_times

# The names and CF standard names that each role is looked for under, from the first choice.
_NAMES = {
    "u": ("u",),
    "v": ("v",),
    "water_level": ("water_level", "level", "sea_level", "zeta", "eta", "ssh", "elevation", "h"),
}
_STANDARD_NAMES = {
    "u": ("eastward_sea_water_velocity",),
    "v": ("northward_sea_water_velocity",),
    "water_level": ("sea_surface_height", "water_surface_height"),
}
# A mean size, in m/s or in metres about the mean, that no tide has. It betrays other units.
_IMPLAUSIBLE = 8.0
_YEARS = (1800, 2250)


class Quantity(NamedTuple):
    """What is analysed: its variables by role, the keyword for their units, and the units known."""

    roles: tuple[str, ...]
    keyword: str
    units: Mapping[str, tuple[float, str]]


CURRENTS = Quantity(("u", "v"), "velocity_units", SPEEDS)
LEVEL = Quantity(("water_level",), "level_units", LENGTHS)


def as_dataset(given: Any) -> xr.Dataset:
    """The user's data as a Dataset over a dimension `time` that holds UTC in order.

    A DataArray is taken for a water level.
    """
    if isinstance(given, xr.DataArray):
        if given.name in CURRENTS.roles:
            raise InputError(f"That is {given.name} alone. Give a Dataset with both u and v.")
        given = given.to_dataset(name="water_level")
    if not isinstance(given, xr.Dataset):
        raise InputError(
            f"That is a {type(given).__name__}, not an xarray Dataset. Read files with "
            "`tideatlas.load`; a pandas table that is indexed by time has `to_xarray()`."
        )
    time = _utc_times(given)
    dataset = given.drop_vars("time").rename_dims(
        {dim: "time" for dim in given["time"].dims if dim != "time"}
    )
    dataset = dataset.assign_coords(time=time)
    if np.isnat(time).any() or (time[1:] < time[:-1]).any():
        known = np.flatnonzero(~np.isnat(time))
        dataset = dataset.isel(time=known[np.argsort(time[known], kind="stable")])
    return dataset


def without_stray_dates(dataset: xr.Dataset) -> xr.Dataset:
    """The Dataset less any times that lie far from the rest, with a warning.

    Records from `load` or `open_archive` are left alone, since their strays are flagged already.
    """
    if "qc_reasons" in dataset or not (stray := stray_times(dataset["time"].values)).any():
        return dataset
    first = dataset["time"].values[stray][0].astype("datetime64[D]")
    warnings.warn(
        f"{stray.sum():,} times, from {first}, lie far from the rest and were left out as stray "
        "dates. Check the clock. If they are right, analyse them by themselves.",
        stacklevel=3,
    )
    return dataset.isel(time=~stray)


def find_series(
    dataset: xr.Dataset, variables: Mapping[str, str] | None, units: Mapping[str, str | None]
) -> tuple[Quantity, list[xr.DataArray]]:
    """`u` and `v` in m/s, or else the water level in metres.

    `variables` names any by role, and `units` has the keywords that stand in for missing ones.
    """
    named = dict(variables or {})
    for role, name in named.items():
        if role not in _NAMES:
            raise InputError(f'variables: "{role}" is not a role. {suggest(role, _NAMES)}')
        if name not in dataset.data_vars:
            hint = suggest(name, map(str, dataset.data_vars))
            raise InputError(f'variables.{role}: the Dataset has no "{name}". {hint}')
    found = {role: named.get(role) or _variable_for(role, dataset) for role in _NAMES}
    wants_level = named.keys() == {"water_level"} or not (found["u"] or found["v"])
    quantity = LEVEL if wants_level else CURRENTS
    if not all(found[role] for role in quantity.roles):
        raise InputError(_nothing_to_analyse(dataset))
    for keyword, given in units.items():
        if given is not None and keyword != quantity.keyword:
            what = " and ".join(quantity.roles)
            raise InputError(f"{keyword} does not apply to {what}. Give {quantity.keyword}.")
    series = [dataset[found[role]] for role in quantity.roles]
    if set(series[0].dims) != set(series[-1].dims):
        raise InputError(
            f"u lies over {series[0].dims} and v over {series[-1].dims}. Bring them to the same "
            "points; `tideatlas.load` does that for a model's staggered output."
        )
    return quantity, [in_si(values, quantity, units[quantity.keyword]) for values in series]


def without_rejected(values: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """The values, with NaN wherever the Dataset has a `qc_flag` other than 1 (good)."""
    if "qc_flag" not in dataset:
        return values
    return values.where(dataset["qc_flag"].variable == np.uint8(Quality.GOOD))


def warn_of_lost_flags(dataset: xr.Dataset) -> None:
    """`load` keeps rejected values, and choosing variables from its result may drop their flags."""
    if {"deployment", "corrections"} <= dataset.attrs.keys() and "qc_flag" not in dataset:
        warnings.warn(
            "The Dataset has lost its qc_flag, so any rejected values in it are taken as good. "
            "Keep that variable.",
            stacklevel=3,
        )


def position(dataset: xr.Dataset, given: Any, *names: str) -> xr.DataArray | None:
    """A latitude or longitude: as given, or the variable or attribute with one of these names."""
    if given is None:
        held = (source[n] for n in names for source in (dataset, dataset.attrs) if n in source)
        given = next(held, None)
    if given is None:
        return None
    if isinstance(given, xr.DataArray) and "time" in given.dims:
        raise InputError(
            f"Its {names[0]} changes with time, as a vessel's does. Give {names[0]}= if it stayed "
            "put; a vessel's profiles need a grid, and so a site.toml and `tideatlas run`."
        )
    if not isinstance(given, xr.DataArray) and np.ndim(given):
        raise InputError(f"{names[0]} is a bare array. Give one number, or a DataArray over cells.")
    found = xr.DataArray(given.variable if isinstance(given, xr.DataArray) else given)
    if found.dtype.kind not in "fiu":
        raise InputError(f"{names[0]} is {given!r}. Give it as a number of degrees.")
    return found.astype(float)


def _utc_times(dataset: xr.Dataset) -> Times:
    if "time" not in dataset.variables or dataset["time"].ndim != 1:
        dated = [
            name for name, axis in dataset.coords.items() if axis.dtype.kind == "M" and axis.ndim
        ]
        remedy = (
            f'Name it so with `dataset.rename({{"{dated[0]}": "time"}})`.'
            if dated
            else "Give it one with `dataset.assign_coords(time=…)`, of dates in UTC."
        )
        raise InputError(f"The Dataset has no coordinate `time` to analyse along. {remedy}")
    values = dataset["time"].to_index()
    if isinstance(values, xr.CFTimeIndex):
        if values.calendar not in ("standard", "gregorian", "proleptic_gregorian"):
            raise InputError(
                f"Its times are in the {values.calendar} calendar, which the Moon does not keep. "
                "Give the real dates that the tides were forced with."
            )
        values = pd.Index([moment.isoformat() for moment in values])
    if values.dtype.kind in "fiumb":
        raise InputError(
            "Its times are bare numbers, and phases need dates. Use `xarray.decode_cf(dataset)` if "
            'they have units such as "days since 1858-11-17", or assign numpy.datetime64 in UTC.'
        )
    try:
        times = pd.to_datetime(values, utc=True, format="ISO8601").tz_convert(None)
    except (ValueError, TypeError):
        raise InputError(
            f'Its times, such as "{values[0]}", are not dates. Assign numpy.datetime64 in UTC.'
        ) from None
    if times.isna().all():
        raise InputError("The Dataset has no dated record. Check what was selected from it.")
    if times.min().year < _YEARS[0] or times.max().year > _YEARS[1]:
        raise InputError("Its times must lie in the years {} to {}. Check them.".format(*_YEARS))
    return times.to_numpy().astype("datetime64[ns]")


def _variable_for(role: str, dataset: xr.Dataset) -> str | None:
    """Only variables over time count, since `h` and `elevation` may also be the bed's."""
    timed = {str(name): values for name, values in dataset.items() if "time" in values.dims}
    standard = [
        name
        for name, values in timed.items()
        if str(values.attrs.get("standard_name")).startswith(_STANDARD_NAMES[role])
        and " " not in values.attrs["standard_name"]  # a modifier, such as status_flag
    ]
    candidates = [name for name in _NAMES[role] if name in timed] or standard
    return candidates[0] if candidates else None


def _nothing_to_analyse(dataset: xr.Dataset) -> str:
    if "velocity" in dataset and "holds" in dataset.attrs:
        return "That is a stream as recorded. `tideatlas.load` gives its true velocities."
    held = ", ".join(map(str, dataset.data_vars)) or "nothing"
    return (
        f"The Dataset has neither `u` and `v` nor `water_level` over time. It has: {held}. Name "
        'them, as with variables={"u": "east", "v": "north"} or variables={"water_level": "zos"}.'
    )


def in_si(values: xr.DataArray, quantity: Quantity, keyword: str | None) -> xr.DataArray:
    """The variable's own units win. With none, and no keyword, it is taken as SI."""
    if values.dtype.kind not in "fiu":
        raise InputError(f"{values.name} holds {values.dtype}, not real numbers. Convert it.")
    if values.dtype.kind != "f":
        values = values.astype(float)
    stated, choices = str(values.attrs.get("units", "")).strip(), ", ".join(quantity.units)
    if keyword is not None and keyword not in quantity.units:
        raise InputError(f'{quantity.keyword}: "{keyword}" is not known. Use one of {choices}.')
    if not (stated or keyword):
        check = partial(_if_plausible, str(values.name), quantity, values.get_axis_num("time"))
        return xr.apply_ufunc(check, values, dask="parallelized", output_dtypes=[values.dtype])
    own, asked = (exact_scale(units or "", quantity.units) for units in (stated, keyword))
    if (scale := own or asked) is None:
        raise InputError(
            f'{values.name} is in "{stated}", which are not known units. Correct its `units`, or '
            f"give {quantity.keyword}= one of {choices}."
        )
    if own and asked and own != asked:
        raise InputError(
            f'{values.name} says that it is in "{stated}", but {quantity.keyword} is "{keyword}". '
            "Correct its `units`, or leave the keyword out."
        )
    return values if scale == 1 else values * scale


def _if_plausible(name: str, quantity: Quantity, axis: int, values: NDArray[Any]) -> NDArray[Any]:
    """The values, unless a series is too large to be in SI units."""
    centre = np.expand_dims(finite_mean(values, axis), axis) if quantity is LEVEL else 0
    if (
        size := np.nan_to_num(finite_mean(np.abs(values - centre), axis)).max(initial=0)
    ) > _IMPLAUSIBLE:
        raise InputError(
            f"{name} has no units, and at {size:.3g} on average it is too large for "
            f"{next(iter(quantity.units))}. Give {quantity.keyword}=, and make any fill value NaN."
        )
    return values
