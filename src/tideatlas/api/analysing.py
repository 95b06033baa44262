"""`analyse`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis.gauge import analyse_gauge
from tideatlas.analysis.mooring import analyse_mooring
from tideatlas.analysis.ratios import default_ratios
from tideatlas.analysis.reduce.mooring import join_series, reduce_records
from tideatlas.analysis.reduce.water_level import WaterLevels
from tideatlas.analysis.reference import reference_of
from tideatlas.analysis.settings import FitSettings
from tideatlas.analysis.tie import LONG_ENOUGH, Reference
from tideatlas.api import datasets
from tideatlas.api.keywords import GIVEN, require_known, resolve, validated
from tideatlas.api.loading import PLACING_KEYS
from tideatlas.api.records import mooring_records, single_series
from tideatlas.archive.health import health_by_month
from tideatlas.archive.power_curves import with_power_curves
from tideatlas.atlas import accessor  # noqa: F401  (registers tree.tideatlas)
from tideatlas.atlas.flaws import find_flaws
from tideatlas.atlas.metadata.locating import located_source
from tideatlas.atlas.single import MANIFEST, METADATA, atlas_of_one
from tideatlas.errors import InputError, SiteError
from tideatlas.schema.reports import Outcome, ProductReport
from tideatlas.science.arrays import Floats, Times, as_flow
from tideatlas.site.deployments import Gauge, Mooring
from tideatlas.site.model import Site
from tideatlas.site.turbulence import Turbulence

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
    "reference",
    "long_term_reference",
)
_NO_UNITS = {"velocity_units": None, "level_units": None}


def analyse(
    dataset: xr.Dataset | xr.DataArray,
    *,
    lat: float | None = None,
    lon: float | None = None,
    name: str | None = None,
    variables: Mapping[str, str] | None = None,
    velocity_units: str | None = None,
    level_units: str | None = None,
    reference: xr.Dataset | xr.DataArray | None = None,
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
    reference : xarray.Dataset, optional
        Currents or a water level, as `dataset`, from 15 days or more that overlap it. A record
        that is too short for long-term figures gets them by a tie to this one.
    **settings
        site.toml's `flood_bearing` in degrees from true north and `water_density` in kg/m³, and its
        tables `turbines`, `tides`, `resource`, `residual`, `depth_average`, `turbulence` and
        `metadata` as dicts. Also, in place of those given to `load`: `instrument_height`,
        `water_depth` and `datum_offset` in metres, and `doppler_noise` and `beam_noise` in m/s.

    Returns
    -------
    xarray.DataTree
        The groups `tides`, `resource`, `distribution`, `sampling`, `convergence`, `residual`,
        `turbulence` and `design`, and where they apply `turbines`, `depth_average` and the
        summaries of turbulence, in SI units. A height that cannot be fitted is NaN, and its
        `fit_status` says why. Read the attribute `warnings`: it has what a run would print.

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
    reference = _reference_among(settings, reference)
    site = _site(name, deployment, settings)

    tree, report = _analysed(dataset, series, name, site, reference)
    notes = [f"{name}: {text}" for text in np.ravel(dataset.attrs.get("warnings", []))]
    tree.attrs |= {"deployments": [name], "warnings": report["warnings"] + notes}
    tree = located_source(tree, site.metadata.vertical_datum)
    tree.encoding[METADATA] = site.metadata.attributes()
    tree.encoding[MANIFEST] = _manifest(dataset, name, site)
    for group in tree.subtree:  # `to_netcdf` refuses booleans, and 0 and 1 equal them
        group.attrs |= {key: int(on) for key, on in group.attrs.items() if isinstance(on, bool)}
    if flaws := find_flaws(atlas_of_one(tree)):
        raise InputError(" ".join(flaws))
    return tree


def _manifest(dataset: xr.Dataset, name: str, site: Site) -> dict[str, Any]:
    """As much of a version's manifest as can be known without the files."""
    about = {
        "settings": site.deployments[name].model_dump(mode="json", include={"kind", *PLACING_KEYS}),
        "records": dataset.sizes["time"],
        "corrections": np.ravel(dataset.attrs.get("corrections", [])).tolist(),
    }
    if "qc_reasons" in dataset and dataset["qc_reasons"].dtype.kind == "u":
        about["months"] = health_by_month(dataset[["qc_reasons"]].sortby("time"))
    settings = site.model_dump(mode="json", include=set(_TABLES))
    return {"settings": settings, "deployments": {name: about}}


def _reference_among(
    settings: dict[str, Any], given: xr.Dataset | xr.DataArray | None
) -> xr.Dataset | None:
    """It may be given where site.toml has it too, and is then taken out of the `settings`."""
    if isinstance(resource := settings.get("resource"), Mapping) and "reference" in resource:
        settings["resource"] = others = dict(resource)
        named = others.pop("reference")
        given = named if given is None else given
    given = settings.pop("long_term_reference", given)
    if not isinstance(given, xr.Dataset | xr.DataArray | None):
        raise InputError("reference is a Dataset here, and not a name. Give what `load` gave.")
    return None if given is None else datasets.without_stray_dates(datasets.as_dataset(given))


def _as_reference(dataset: xr.Dataset, lat: float) -> Reference:
    """`lat` stands in for its own, since nodal factors hardly change over a site."""
    name = dataset.attrs.get("deployment", "given")
    try:
        quantity, series = datasets.find_series(dataset, None, _NO_UNITS)
        if quantity is not datasets.CURRENTS:
            time, level = _levels(dataset, series[0])
            return reference_of(name, time, level[:, None] + 0j, lat, is_level=True)
        records, levels, _ = mooring_records(dataset, series, name)
    except InputError as error:
        raise InputError(f"The reference: {error}") from None
    time, u, v = join_series([reduce_records(records, levels, Turbulence().burst_seconds)], levels)
    return reference_of(name, time, as_flow(u, v), lat)


def _levels(dataset: xr.Dataset, values: xr.DataArray) -> tuple[Times, Floats]:
    level = single_series(datasets.without_rejected(values, dataset), most=0)
    level = level.compute().dropna("time")
    return level["time"].values, level.values.astype(float)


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
    dataset: xr.Dataset,
    series: list[xr.DataArray],
    name: str,
    site: Site,
    reference: xr.Dataset | None,
) -> Outcome[xr.DataTree, ProductReport]:
    ratios, deployment = default_ratios(site.tides), site.deployments[name]
    if isinstance(deployment, Mooring):
        records = mooring_records(dataset, series, name)
        tied_to = None if reference is None else _as_reference(reference, deployment.lat)
        tree, report = analyse_mooring(*records, deployment, site, ratios, tied_to)
        if tied_to and "tie" not in tree.children:
            report["warnings"].append(LONG_ENOUGH.format(tied_to.name))
        return Outcome(tree, report)
    assert isinstance(deployment, Gauge)
    given = site.model_dump(exclude_defaults=True)
    given |= {} if reference is None else {"reference": reference}
    if unused := [key for key in (*_FOR_CURRENTS, "reference") if key in given]:
        warnings.warn(f"A water level has no use for {' or '.join(unused)}.", stacklevel=3)
    time, level = _levels(dataset, series[0])
    levels = WaterLevels.on_one_datum(name, deployment.lat, time, level + deployment.datum_offset)
    return analyse_gauge(
        levels, deployment.lon, FitSettings(site.tides, ratios), site.resource.year
    )
