"""Harmonic analysis and prediction over any dimensions. Dask arrays give Dask arrays."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.analysis.model import LEAST_WET
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import FitSettings
from tideatlas.analysis.tides import (
    Values,
    constituent_axis,
    current_values,
    level_values,
    on_constituents,
)
from tideatlas.errors import InputError
from tideatlas.schema.products import COORDINATES, LEVEL_TIDES, PREDICTION, TIDES
from tideatlas.schema.variables import Variable, describe
from tideatlas.science.arrays import Booleans, Complexes, Floats, Times
from tideatlas.science.tides import constituents
from tideatlas.science.tides.batches import Batch, batches
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.ellipses import component_waves
from tideatlas.science.tides.fit import constituents_within_reach
from tideatlas.science.tides.result import FitStatus

# Nodal factors depend a little on latitude. Cells within this many degrees share them.
_LATITUDE_STEP = 0.5
# What is predicted, and the constants and means that it is predicted from.
_Names = tuple[tuple[str, ...], ...]
_CURRENTS: _Names = (
    ("u", "v"),
    ("semi_major", "semi_minor", "inclination", "phase"),
    ("mean_u", "mean_v"),
)
_LEVEL: _Names = ("water_level",), ("amplitude", "phase"), ("mean_level",)


def nodal_latitude(lat: xr.DataArray) -> xr.DataArray:
    """The latitude at which each cell's nodal factors are taken. A single one is kept exactly."""
    return (lat / _LATITUDE_STEP).round() * _LATITUDE_STEP if lat.ndim else lat


def fit_cells(
    series: Sequence[xr.DataArray],
    lat: xr.DataArray,
    settings: FitSettings,
    wet_fraction: xr.DataArray | None = None,
) -> xr.Dataset:
    """The variables of a `tides` group, from u and v in m/s or from one level in metres.

    They lie over `time`, in order and with NaN for gaps. Each cell is fitted as if it were alone,
    at its `lat`. One that dries is not fitted.
    """
    record, kept = Record.of(series[0]["time"].values, np.nan)
    if not kept.all():
        series = [values.isel(time=kept) for values in series]
    time, tides = series[0]["time"].values, settings.tides
    reached = constituents_within_reach(time, tides.constituents)
    names = constituents.by_frequency({*reached, *settings.always_listed})
    table = TIDES if len(series) == 2 else LEVEL_TIDES
    lazy = any(values.chunks is not None for values in (*series, lat))
    dries = xr.DataArray(False) if wet_fraction is None else wet_fraction < LEAST_WET
    found = xr.apply_ufunc(
        partial(_fit_block, time, names, table, settings, threads=1 if lazy else _cores()),
        lat,
        dries,
        *(_whole_along(values, "time") for values in series),
        input_core_dims=[[], [], *[["time"]] * len(series)],
        output_core_dims=[variable.dims for variable in table.values()],
        dask="parallelized",
        output_dtypes=[variable.dtype for variable in table.values()],
        dask_gufunc_kwargs={"output_sizes": {"constituent": len(names)}},
        keep_attrs=False,
    )
    cells = [dim for dim in series[0].dims if dim != "time"]
    group = xr.Dataset({name: array.variable for name, array in zip(table, found, strict=True)})
    group = group.transpose("constituent", *cells).assign_coords(constituent_axis(names))
    about: dict[str, Any] = settings.attributes | record.coverage
    if len(series) == 2:
        about["mean_flow"] = record.mean_flow(settings)
        if record.is_snapshot(settings):
            means = (values.mean("time").variable for values in series)
            group = group.assign(dict(zip(("mean_u", "mean_v"), means, strict=True)))
    about["warnings"] = record.warnings(fitted=not record.is_snapshot(settings))
    group = describe(group, COORDINATES | table).assign_attrs(about)
    return group.assign_coords(_coordinates_without(series[0], "time", "constituent", "frequency"))


def holds_constants(tides: xr.Dataset) -> bool:
    """Whether it has all that `predict_cells` needs, for currents or for a level."""
    return any({*waves, *means} <= set(tides) for _, waves, means in (_CURRENTS, _LEVEL))


def predict_cells(tides: xr.Dataset, lat: xr.DataArray, time: Times) -> xr.Dataset:
    """`u` and `v`, or `water_level`, over `time` and the cells of a `tides` group.

    It is NaN in a cell with no fit.
    """
    outputs, waves, means = _CURRENTS if "semi_major" in tides else _LEVEL
    fitted = tides["fit_status"] == FitStatus.FITTED if "fit_status" in tides else True
    names = [str(name) for name in tides["constituent"].values]
    found = xr.apply_ufunc(
        partial(_predict_block, time, names, len(outputs)),
        lat.variable,
        *(tides[name].where(fitted).variable for name in means),
        *(_whole_along(tides[name], "constituent").variable for name in waves),
        input_core_dims=[*[[]] * (1 + len(means)), *[["constituent"]] * len(waves)],
        output_core_dims=[["time", "component"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"time": len(time), "component": len(outputs)}},
        keep_attrs=False,
    ).transpose("component", "time", *tides[means[0]].dims)
    predicted = xr.Dataset({name: found[n] for n, name in enumerate(outputs)}, {"time": time})
    places = _coordinates_without(tides[means[0]], "time", "constituent", "frequency")
    return describe(predicted, COORDINATES | PREDICTION).assign_coords(places)


def _whole_along(values: xr.DataArray, dim: str) -> xr.DataArray:
    """In one chunk along a dimension. The others' chunks shrink, if need be, to fit in memory."""
    if len(values.chunksizes.get(dim, ())) < 2:
        return values
    return values.chunk({other: -1 if other == dim else "auto" for other in values.dims})


def _coordinates_without(values: xr.DataArray, *names: str) -> xr.Coordinates:
    """Its coordinates, but for these and any that lie along them."""
    spent = [name for name, axis in values.coords.items() if {name, *axis.dims} & set(names)]
    return values.drop_vars(spent).coords


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _fit_block(
    time: Times,
    names: Sequence[str],
    table: Mapping[str, Variable],
    settings: FitSettings,
    lat: Floats,
    dries: Booleans,
    *series: Floats,
    threads: int,
) -> tuple[NDArray[Any], ...]:
    """Each variable of the table, from (…, time) values whose latitudes are (…)."""
    shape = np.broadcast_shapes(np.shape(lat), np.shape(dries), *(s.shape[:-1] for s in series))
    lat, dries = np.broadcast_to(lat, shape).ravel(), np.broadcast_to(dries, shape).ravel()
    rows = [np.broadcast_to(s, (*shape, len(time))).reshape(len(lat), len(time)) for s in series]
    valid = np.logical_and.reduce([np.isfinite(values) for values in rows])
    found = {name: _blank(name, variable, len(lat), len(names)) for name, variable in table.items()}

    def fit(work: tuple[float, Batch]) -> None:
        at, (cells, used) = work
        u, *north = (np.ascontiguousarray(values[cells][:, used].T) for values in rows)
        v = north[0] if north else np.zeros_like(u)
        result = settings.fit(
            time[used], u, v, at, independent=True, currents=bool(north), with_untried=False
        )
        result = result.withheld(dries[cells], FitStatus.DRIES)
        values: Values = current_values(result) if north else level_values(result)
        for name, array in on_constituents(values, result.names, names, table).items():
            found[name][cells] = array

    _do_each(fit, _by_latitude(lat, valid, alone=settings.tides.robust), threads)
    return tuple(array.reshape((*shape, *array.shape[1:])) for array in found.values())


def _blank(name: str, variable: Variable, cells: int, constituents: int) -> NDArray[Any]:
    """What a cell with no sample has."""
    shape = (cells, constituents) if variable.dims else (cells,)
    return np.full(shape, 0 if name == "samples" else variable.fill, variable.dtype)


def _by_latitude(lat: Floats, valid: Booleans, alone: bool) -> Iterator[tuple[float, Batch]]:
    sampled = valid.any(axis=1)
    if not (np.abs(lat[sampled]) <= 90).all():
        raise InputError(
            "A cell with data has a latitude that is missing or beyond 90°. Give lat in degrees."
        )
    for at in np.unique(lat[sampled]).tolist():
        cells = np.flatnonzero(lat == at)
        for batch in batches(valid[cells], alone):
            yield at, batch._replace(series=cells[batch.series])


def _do_each(work: Callable[[Any], None], items: Iterator[Any], threads: int) -> None:
    if threads == 1:
        for item in items:
            work(item)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, items))


def _predict_block(
    time: Times, names: Sequence[str], count: int, lat: Floats, *parts: Floats
) -> Floats:
    """As (…, time, `count`), from that many (…) means and then some (…, constituent) constants."""
    shape = np.broadcast_shapes(np.shape(lat), *(np.shape(mean) for mean in parts[:count]))
    lat, *means = (np.broadcast_to(part, shape).ravel() for part in (lat, *parts[:count]))
    constants = [
        np.broadcast_to(part, (*shape, len(names))).reshape(len(lat), len(names)).astype(float)
        for part in parts[count:]
    ]
    waves: Complexes
    if count == 2:
        mean, waves = np.column_stack(means), component_waves(*constants)
    else:  # a level is a current with no north
        wave = constants[0] * np.exp(1j * np.radians(constants[1]))
        mean, waves = np.column_stack([means[0], 0 * means[0]]), np.stack([wave, 0 * wave], axis=-1)
    predicted, fitted = np.full((len(lat), len(time), count), np.nan), np.isfinite(mean).all(axis=1)
    for at in np.unique(lat[fitted]).tolist():
        cells = np.flatnonzero(fitted & (lat == at))
        flow = Constants.of_waves(names, at, mean[cells], waves[cells]).predict(time)
        predicted[cells] = flow[..., :count].swapaxes(0, 1)
    return predicted.reshape(*shape, len(time), count)
