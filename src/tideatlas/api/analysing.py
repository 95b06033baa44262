"""`analyse`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis.gauge import analyse_gauge
from tideatlas.analysis.mooring import analyse_mooring
from tideatlas.analysis.ratios import default_ratios
from tideatlas.analysis.reduce.water_level import WaterLevels
from tideatlas.analysis.settings import FitSettings
from tideatlas.api import datasets
from tideatlas.api.keywords import GIVEN, require_known, resolve, validated
from tideatlas.api.loading import PLACING_KEYS
from tideatlas.api.records import mooring_records, single_series
from tideatlas.archive.power_curves import with_power_curves
from tideatlas.atlas import accessor  # noqa: F401  (registers tree.tideatlas)
from tideatlas.atlas.flaws import find_flaws
from tideatlas.atlas.metadata.locating import located_source
from tideatlas.atlas.single import METADATA, atlas_of_one
from tideatlas.errors import InputError, SiteError
from tideatlas.schema.reports import Outcome, ProductReport
from tideatlas.site.deployments import Gauge, Mooring
from tideatlas.site.model import Site

_FOR_CURRENTS = (
    "flood_bearing",
    "water_density",
    "turbines",
    "residual",
    "depth_average",
    "turbulence",
)
_TABLES = (*_FOR_CURRENTS, "tides", "resource", "metadata")
_KEYWORDS = (
    *_TABLES,
    *PLACING_KEYS,
    "lat",
    "lon",
    "name",
    "variables",
    "velocity_units",
    "level_units",
)


def analyse(
    dataset: xr.Dataset | xr.DataArray,
    *,
    lat: float | None = None,
    lon: float | None = None,
    name: str | None = None,
    variables: Mapping[str, str] | None = None,
    velocity_units: str | None = None,
    level_units: str | None = None,
    **settings: Any,
) -> xr.DataTree:
    """Find the tides, resource, residual flow, turbulence and yields at one mooring, in memory.

    `analyse(load(file))` is the group `stations/NAME` that a run of that file would publish. A
    water level gives `gauges/NAME`. `predict`, `rank`, `plot` and `export` take the result.

    Parameters
    ----------
    dataset : xarray.Dataset
        What `load` or `open_archive` gave, or any Dataset with eastward `u` and northward `v` over
        `time` in UTC, or with a `water_level`. A profile's bins are placed in metres by a
        coordinate `height` above the bed, `z` up from the surface, `depth` below it, or `range`
        from the instrument. Values that did not come from tideatlas get no quality control, and are
        taken as m/s or metres if they have no `units`.
    lat, lon : float, optional
        Degrees north and east. Default: those of the Dataset, or of `load`.
    name : str, optional
        What results and figures call it. Default: that from `load`, or "station".
    variables : mapping, optional
        The Dataset's own names for `u` and `v`, or for `water_level`.
    velocity_units, level_units : str, optional
        Such as "cm/s" or "ft", for variables that do not give theirs.
    **settings
        site.toml's `flood_bearing` in degrees from true north and `water_density` in kg/m³, and its
        tables `turbines`, `tides`, `resource`, `residual`, `depth_average`, `turbulence` and
        `metadata` as dicts. Also, in place of those given to `load`: `instrument_height`,
        `water_depth` and `datum_offset` in metres, and `doppler_noise` and `beam_noise` in m/s.

    Returns
    -------
    xarray.DataTree
        The groups `tides`, `resource`, `distribution`, `sampling`, `convergence`, `residual` and
        `turbulence`, and where they apply `turbines`, `depth_average` and the summaries of
        turbulence, in SI units. A height that cannot be fitted is NaN, and its `fit_status` says
        why. Read the attribute `warnings`: it has what a run would print.

    Raises
    ------
    InputError
        If there is no time or position, times are not dates, units are unknown, a keyword is wrong,
        the Dataset holds many places, or the results are larger than any tide's.

    Examples
    --------
    >>> import tideatlas
    >>> records = tideatlas.load(
    ...     "demo/raw/pug1624.000", lat=48.12, lon=-122.74, instrument_height=0.7, timezone="UTC"
    ... )
    >>> turbine = {"diameter": 16, "hub_height": 20, "rated_speed": 2.7, "efficiency": 0.35}
    >>> station = tideatlas.analyse(records, flood_bearing=132, turbines={"16m": turbine})
    >>> station["turbines/annual_energy_p50"].attrs["units"]
    'MW h'
    >>> tideatlas.rank(station)["source"].tolist()
    ['stations/pug1624']
    """
    require_known("analyse", settings, _KEYWORDS)
    dataset = datasets.without_stray_dates(datasets.as_dataset(dataset))
    units = {"velocity_units": velocity_units, "level_units": level_units}
    quantity, series = datasets.find_series(dataset, variables, units)
    if "ship_reference" in dataset:
        raise InputError(
            "These are a moving vessel's records, which need a grid. Use `tideatlas init` and "
            '`tideatlas run`; or, if it stayed put, load it with kind="mooring".'
        )
    datasets.warn_of_lost_flags(dataset)
    kind = "mooring" if quantity is datasets.CURRENTS else "gauge"
    single_series(series[0], most=1 if kind == "mooring" else 0)  # before its position is sought
    name = dataset.attrs.get("deployment", "station") if name is None else name
    placing = {key: dataset.attrs[key] for key in PLACING_KEYS if key in dataset.attrs}
    placing |= {key: settings.pop(key) for key in PLACING_KEYS if key in settings}
    deployment = {"kind": kind, "files": GIVEN} | _position(dataset, lat, lon) | placing
    site = _site(name, deployment, settings)

    tree, report = _analysed(dataset, series, name, site)
    notes = [f"{name}: {text}" for text in np.ravel(dataset.attrs.get("warnings", []))]
    tree.attrs |= {"deployments": [name], "warnings": report["warnings"] + notes}
    tree = located_source(tree, site.metadata.vertical_datum)
    tree.encoding[METADATA] = site.metadata.attributes()
    for group in tree.subtree:  # `to_netcdf` refuses booleans, and 0 and 1 equal them
        group.attrs |= {key: int(on) for key, on in group.attrs.items() if isinstance(on, bool)}
    if flaws := find_flaws(atlas_of_one(tree)):
        raise InputError(" ".join(flaws))
    return tree


def _position(dataset: xr.Dataset, lat: float | None, lon: float | None) -> dict[str, float]:
    found = {
        "lat": datasets.position(dataset, lat, "lat", "latitude"),
        "lon": datasets.position(dataset, lon, "lon", "longitude"),
    }
    if missing := [key for key, degrees in found.items() if degrees is None or degrees.size != 1]:
        keywords = " and ".join(f"{key}=" for key in missing)
        raise InputError(
            f"The Dataset does not give one latitude and longitude. Give {keywords} in degrees."
        )
    return {key: degrees.values.item() for key, degrees in found.items() if degrees is not None}


def _site(name: str, deployment: Mapping[str, Any], tables: Mapping[str, Any]) -> Site:
    """A site of this one deployment, checked as site.toml is, with its power curves read."""
    site = validated(Site, {"name": name, "deployments": {name: deployment}, **tables})
    try:
        return with_power_curves(site, resolve)
    except SiteError as error:
        raise InputError(str(error)) from None


def _analysed(
    dataset: xr.Dataset, series: list[xr.DataArray], name: str, site: Site
) -> Outcome[xr.DataTree, ProductReport]:
    ratios, deployment = default_ratios(site.tides), site.deployments[name]
    if isinstance(deployment, Mooring):
        return analyse_mooring(*mooring_records(dataset, series, name), deployment, site, ratios)
    assert isinstance(deployment, Gauge)
    given = site.model_dump(exclude_defaults=True)
    if unused := [key for key in _FOR_CURRENTS if key in given]:
        warnings.warn(f"A water level has no use for {' or '.join(unused)}.", stacklevel=3)
    level = single_series(datasets.without_rejected(series[0], dataset), most=0)
    level = level.compute().dropna("time")
    metres = level.values.astype(float) + deployment.datum_offset
    levels = WaterLevels(name, deployment.lat, level["time"].values, metres)
    return analyse_gauge(
        levels, deployment.lon, FitSettings(site.tides, ratios), site.resource.year
    )
