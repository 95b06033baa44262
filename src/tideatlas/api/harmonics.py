"""`harmonic_analysis` and `reconstruct`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis.harmonics import fit_cells, holds_constants, nodal_latitude, predict_cells
from tideatlas.analysis.ratios import default_ratios
from tideatlas.analysis.settings import FitSettings
from tideatlas.api import datasets
from tideatlas.api.keywords import require_known, validated
from tideatlas.atlas.predict import parse_times
from tideatlas.errors import InputError, suggest
from tideatlas.science.tides.constituents import known
from tideatlas.site.fields import Section
from tideatlas.site.model import RATIO_RULES, Tides

_KEYWORDS = (*Tides.model_fields, "lat", "tides", "variables", "velocity_units", "level_units")


class _FitKeywords(Section):
    tides: Tides


def harmonic_analysis(
    dataset: xr.Dataset | xr.DataArray,
    lat: float | xr.DataArray | None = None,
    *,
    constituents: Sequence[str] | None = None,
    min_days: float | None = None,
    robust: bool | None = None,
    inference: str | None = None,
    variables: Mapping[str, str] | None = None,
    velocity_units: str | None = None,
    level_units: str | None = None,
    **more: Any,
) -> xr.Dataset:
    """Fit tidal constants, with 95% intervals, in every cell of a Dataset.

    It is the least-squares fit of `utide.solve`, with exact nodal corrections and no trend. Each
    cell is fitted from its own samples, so neither its neighbours nor the chunks change its result.
    If the input is backed by Dask, so is the output, and nothing is computed until it is asked for.

    Parameters
    ----------
    dataset : xarray.Dataset or xarray.DataArray
        Eastward `u` and northward `v`, or else a `water_level`, over `time` and any other
        dimensions. A DataArray is a water level. Times are UTC, and may be uneven and unsorted. NaN
        marks a gap, and so does a `qc_flag` other than 1. Values are converted by their `units`
        attribute, and are taken as m/s or metres if they have none.
    lat : float or xarray.DataArray, optional
        Degrees north, for all cells or for each. Default: the Dataset's `lat` or `latitude`.
    constituents : sequence of str, optional
        UTide's names. A cell gets all of them or no fit. Default: what each cell can resolve.
    min_days : float, optional
        The shortest record to fit. Default: 14.77, which separates M2 from S2.
    robust : bool, optional
        Whether to weigh outliers down, which is much slower. Default: False.
    inference : {"equilibrium", "none"}, optional
        Where a short record's P1 and K2 come from. Default: "equilibrium".
    variables : mapping, optional
        The Dataset's own names for `u` and `v`, or for `water_level`.
    velocity_units, level_units : str, optional
        Such as "cm/s" or "ft", for variables that do not give theirs.
    **more
        `tides`, a mapping, may hold the four settings above as site.toml's `[tides]` does.

    Returns
    -------
    xarray.Dataset
        The variables of an atlas's `tides` group, over `constituent` and the other dimensions.
        Currents give `semi_major` and `semi_minor` in m/s, `inclination` in degrees anticlockwise
        from east, the Greenwich `phase` lag in degrees, `mean_u` and `mean_v`. A level gives
        `amplitude` and `mean_level` in metres, and `phase`. Each has a 95% half-width, `…_ci`. A
        cell that cannot be fitted is NaN, and its `fit_status` says why.

    Raises
    ------
    InputError
        If there is no time or latitude, times are not dates, units are unknown, or a keyword is
        wrong. Values that are too large for their units are found only as they are computed.

    Examples
    --------
    >>> import numpy as np, tideatlas, xarray as xr
    >>> time = np.arange("2024-01-01", "2024-02-01", dtype="datetime64[h]")
    >>> wave = np.cos(2 * np.pi * np.arange(time.size) / 12.4206012)
    >>> u = xr.DataArray(np.outer(wave, [1, 2, np.nan]), {"time": time}, ["time", "cell"])
    >>> tides = tideatlas.harmonic_analysis(xr.Dataset({"u": u, "v": 0 * u}), lat=48)
    >>> tides["semi_major"].sel(constituent="M2").values.round().tolist()
    [1.0, 2.0, nan]
    >>> tides["fit_status"].values.tolist()  # fitted, fitted, no data
    [1, 1, 2]
    """
    require_known("harmonic_analysis", more, _KEYWORDS)
    given = {"constituents": constituents, "min_days": min_days, "robust": robust}
    tides = _tides(more.get("tides", {}), given | {"inference": inference})
    dataset = datasets.without_stray_dates(datasets.as_dataset(dataset))
    if dataset.attrs.get("mixed_heights"):
        raise InputError(
            "Its bins lie at different heights at different times. `tideatlas.analyse` sorts them "
            "by height, and gives the same variables in its group `tides`."
        )
    units = {"velocity_units": velocity_units, "level_units": level_units}
    quantity, series = datasets.find_series(dataset, variables, units)
    datasets.warn_of_lost_flags(dataset)
    series = [datasets.without_rejected(values, dataset) for values in series]
    nodal = nodal_latitude(_latitude(datasets.position(dataset, lat, "lat", "latitude"), series[0]))
    wet = None
    if quantity is datasets.CURRENTS and "dry" in dataset and dataset["dry"].dtype == bool:
        wet = xr.DataArray(1 - dataset["dry"].variable.mean("time"))

    found = fit_cells(series, nodal, FitSettings(tides, default_ratios(tides)), wet)
    if nodal.ndim or nodal.chunks is not None:
        about = {"long_name": "latitude of the nodal factors", "units": "degree_north"}
        return found.assign_coords(nodal_lat=nodal.assign_attrs(about).variable)
    return found.assign_attrs(nodal_lat=float(nodal))


def reconstruct(
    tides: xr.Dataset | xr.DataTree,
    time: Any,
    *,
    constituents: Sequence[str] | None = None,
    lat: float | xr.DataArray | None = None,
) -> xr.Dataset:
    """Predict the tide and the mean in every cell, at any times, from fitted constants.

    Unlike `utide.reconstruct` by default, it leaves out no constituent for its low `snr`. If the
    constants are backed by Dask, so is the prediction.

    Parameters
    ----------
    tides : xarray.Dataset or xarray.DataTree
        What `harmonic_analysis` or `analyse` gave, or any `tides` group of an atlas.
    time : array_like
        One time or many, as `numpy.datetime64`, datetimes or ISO 8601 text. Without a zone, UTC.
    constituents : sequence of str, optional
        Those to add to the mean. Default: all that were fitted or inferred.
    lat : float or xarray.DataArray, optional
        Degrees north, for the nodal factors. Default: that of the fit.

    Returns
    -------
    xarray.Dataset
        Eastward `u` and northward `v` in m/s, or `water_level` in metres, over `time` and the
        cells. It is NaN in a cell that has no fit.

    Raises
    ------
    InputError
        If `tides` lacks the constants or their latitude, or does not list a constituent.
    TideatlasError
        If a time cannot be read.

    Examples
    --------
    >>> import numpy as np, tideatlas, xarray as xr
    >>> time = np.arange("2024-01-01", "2024-02-01", dtype="datetime64[h]")
    >>> wave = np.cos(2 * np.pi * np.arange(time.size) / 12.4206012)
    >>> level = xr.DataArray(2 + wave, {"time": time})
    >>> tides = tideatlas.harmonic_analysis(level, lat=48)
    >>> predicted = tideatlas.reconstruct(tides, time)["water_level"]
    >>> bool(abs(predicted - level).max() < 0.001)
    True
    """
    group = _constants_of(tides)
    if isinstance(constituents, str):
        constituents = [constituents]
    listed = [str(name) for name in group["constituent"].values]
    for name in listed if constituents is None else constituents:
        if name not in listed or name not in known():
            raise InputError(f'The fit has no constituent "{name}". {suggest(name, listed)}')
    if constituents is not None:
        group = group.sel(constituent=list(dict.fromkeys(constituents)))
    nodal = datasets.position(group, lat, "nodal_lat", "lat", "latitude")
    nodal = nodal_latitude(_latitude(nodal, group["phase"]))
    return predict_cells(group, nodal, parse_times(time))


def _tides(table: Any, keywords: Mapping[str, Any]) -> Tides:
    """`[tides]`, from that table and from its keys as keywords."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if isinstance(given.get("constituents"), str):
        given["constituents"] = [given["constituents"]]
    if isinstance(table, Mapping):
        for name in given.keys() & table.keys():
            raise InputError(f"{name} is given both as a keyword and in tides. Leave one out.")
        table = {**table, **given}
    tides = validated(_FitKeywords, {"tides": table}).tides
    if tides.inference not in RATIO_RULES:
        hint = suggest(tides.inference, RATIO_RULES)
        raise InputError(f'inference: "{tides.inference}" is not known without a site. {hint}')
    return tides


def _latitude(lat: xr.DataArray | None, values: xr.DataArray) -> xr.DataArray:
    """A latitude that suits these values."""
    if lat is None:
        raise InputError("There is no latitude, which nodal factors need. Give lat= in degrees.")
    if any(values.sizes.get(dim) != size for dim, size in lat.sizes.items()):
        raise InputError(
            f"lat lies over {dict(lat.sizes)}, and the data over {dict(values.sizes)}. Give lat= "
            "as one number, or over the data's own dimensions."
        )
    if not lat.ndim and lat.chunks is None and not np.abs(lat) <= 90:
        raise InputError(f"lat is {float(lat):g}. Give degrees north, from -90 to 90.")
    return lat


def _constants_of(tides: Any) -> xr.Dataset:
    """A group of constants, with the `nodal_lat` of its source if it is part of a tree."""
    if isinstance(tides, xr.DataTree):
        node = tides.children.get("tides", tides)
        above = node.parent.attrs if node.parent is not None else {}
        tides = node.to_dataset().assign_attrs({k: above[k] for k in above.keys() & {"nodal_lat"}})
    if not (isinstance(tides, xr.Dataset) and holds_constants(tides)):
        raise InputError(
            "That holds no tidal constants. Give all that `harmonic_analysis` or `analyse` "
            "returned, or a group `tides` of an atlas."
        )
    if "constituent" not in tides.dims:
        raise InputError(
            "Its constants do not lie along `constituent`. Give them all, and choose with "
            'constituents=["M2"].'
        )
    return tides
