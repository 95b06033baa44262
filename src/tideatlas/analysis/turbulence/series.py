"""A mooring's bursts as the group `turbulence`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.settings import TurbulenceSettings
from tideatlas.analysis.station import Station
from tideatlas.analysis.turbulence.withholding import publishable
from tideatlas.analysis.water import WaterColumns
from tideatlas.analysis.yields import place_rotor
from tideatlas.schema.turbulence import AXES, SPECTRA, TURBULENCE, IntensityStatus
from tideatlas.science.arrays import Floats, Integers, ratio
from tideatlas.science.resource.rotor import slice_areas
from tideatlas.science.resource.shear import VON_KARMAN, fit_shear
from tideatlas.science.turbulence.disturbances import MotionStatus, WaveStatus
from tideatlas.science.turbulence.moments import band_edges
from tideatlas.science.turbulence.scales import LENGTHS
from tideatlas.site.turbulence import Turbulence

_SERIES = ("time", "height")
_AT_THE_SURFACE = ("wave_height", "wave_height_ci", "wave_period")
_ALWAYS = (
    *("mean_speed", "turbulence_intensity", "turbulence_intensity_raw", "doppler_noise", "slack"),
    "dissipation_spectral",
)


class NoTurbulence(NamedTuple):
    """The `reason` that a mooring has no bursts, and the settings that it was tried with."""

    reason: str
    settings: Turbulence

    def group(self, place: xr.Dataset) -> xr.Dataset:
        """A group with no bursts, which says why."""
        nothing = np.zeros((0, place.sizes["height"]))
        group = place.assign(dict.fromkeys(_ALWAYS, (_SERIES, nothing)))
        group = group.assign_coords(time=np.zeros(0, "datetime64[ns]"))
        return group.assign_attrs(_attributes(self.settings, self.reason))


def turbulence_series(
    pieces: Sequence[xr.Dataset], interval: float, station: Station, settings: TurbulenceSettings
) -> xr.Dataset:
    """The group `turbulence`: each burst's statistics at each height.

    `pieces` are consecutive results of `burst_rows`, whose fastest records are `interval` seconds
    apart. Nothing is withheld from it yet.
    """
    edges = band_edges(settings.turbulence.burst_seconds, interval)
    rows = xr.concat([each.reindex(band=np.arange(len(edges) - 1)) for each in pieces], "time")
    group = station.place.assign_coords(
        time=rows["time"].values,
        frequency=np.sqrt(edges[1:] * edges[:-1]),
        bandwidth=("frequency", np.diff(edges)),
        length=LENGTHS,
    )
    found = dict(zip(rows["name"].values, np.moveaxis(rows["scalars"].values, 2, 0), strict=True))
    found["slack"] = found["mean_speed"] < settings.turbulence.slack_speed
    found["budget_residual"] = found["production"] - found["dissipation_spectral"]
    friction, found["production_log_law"] = _log_law(found["mean_speed"], station.water, settings)
    found["positive_definite"] = np.nan_to_num(
        found["positive_definite"], nan=TURBULENCE["positive_definite"].fill
    )
    found["turbulence_intensity_status"] = _intensity_status(found)
    found["gust_factor"] = ratio(found["gust_speed"], found["mean_speed"] * ~found["slack"])
    found |= dict(zip(SPECTRA, np.moveaxis(rows["spectra"].values, 2, 0), strict=True))
    for name in [name for name in found if name.startswith("wave_") and name != "wave_status"]:
        unknown = (
            found["wave_status"].reshape(*found["wave_status"].shape, 1) == WaveStatus.NOT_SOUGHT
        )
        found[name] = np.where(unknown if name in SPECTRA else unknown[..., 0], np.nan, found[name])
    found |= {name: np.fmax.reduce(found[name], axis=1) for name in _AT_THE_SURFACE}
    dims = (*_SERIES, "frequency")
    group = group.assign({name: (dims[: each.ndim], each) for name, each in found.items()})
    group["fractional_intensity"] = ((*_SERIES, "length"), rows["fractions"].values)
    group["method"], group["friction_velocity"] = (
        ("time", rows["method"].values),
        ("time", friction),
    )
    if settings.turbines:
        over_rotors = _over_rotors(found["turbulence_intensity"], station.water, settings)
        group = group.assign(rotor_intensity=(("time", "turbine"), over_rotors))
        group = group.assign_coords(turbine=list(settings.turbines))
    return group.assign_attrs(_attributes(settings.turbulence, "computed"))


def published_series(series: xr.Dataset, size: int | None = None) -> xr.DataTree:
    """The group `turbulence`, from a `turbulence_series`.

    With a `size`, the last burst is repeated to make that many, so that tiles are of one shape.
    """
    group = publishable(series, series.attrs["slack_speed"])
    if size:
        group = group.isel(time=np.arange(size).clip(max=series.sizes["time"] - 1))
    return product_tree({"turbulence": group}, axes=AXES)


def _intensity_status(found: dict[str, Floats]) -> Integers:
    reasons = {
        IntensityStatus.NO_DATA: np.isnan(found["mean_speed"]),
        IntensityStatus.NEAR_SLACK: found["slack"] > 0,
        IntensityStatus.HIDDEN_BY_WAVES: found["wave_status"] == WaveStatus.INSEPARABLE,
        IntensityStatus.MOTION_LEFT_IN: found["motion_status"] == MotionStatus.NOT_REMOVED,
        IntensityStatus.NOT_RESOLVED: np.isnan(found["turbulence_intensity"]),
    }
    return np.select(list(reasons.values()), list(reasons), IntensityStatus.COMPUTED)


def _attributes(settings: Turbulence, status: str) -> dict[str, Any]:
    return settings.model_dump(mode="json", exclude_none=True) | {"status": status}


def _log_law(
    speed: Floats, water: WaterColumns, settings: TurbulenceSettings
) -> tuple[Floats, Floats]:
    """Each burst's u*, and u*³/κz at the heights that the law was fitted to."""
    height = (water.centres - water.bed).repeat(len(speed), axis=0)
    layer = settings.log_layer * (water.surface - water.bed)
    friction = fit_shear(speed, height, layer.repeat(len(speed))).friction_velocity
    within = (height > 0) & ~(height > layer) & np.isfinite(speed)
    return friction, ratio(friction[:, None] ** 3, VON_KARMAN * height * within)


def _over_rotors(intensity: Floats, water: WaterColumns, settings: TurbulenceSettings) -> Floats:
    """The (burst, height) intensity over each turbine's disc, as (burst, turbine)."""
    means = []
    for turbine in settings.turbines.values():
        hub, clear = place_rotor(turbine, water)
        areas = slice_areas(water.bounds, hub, turbine.diameter)[0] * clear
        covered = np.isfinite(intensity) @ areas
        covered[covered < turbine.min_coverage - 1e-6] = 0
        means.append(ratio(np.nan_to_num(intensity) @ areas, covered))
    return np.column_stack(means)
