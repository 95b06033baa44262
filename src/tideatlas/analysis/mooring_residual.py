"""A mooring's residual flow: filtered if the record is continuous, else smoothed."""

import numpy as np
import xarray as xr

from tideatlas.analysis.settings import ResidualSettings
from tideatlas.science.arrays import Floats, Times, from_seconds, to_seconds
from tideatlas.science.frames import along_bearing, bearing_vector
from tideatlas.science.residual.binning import Binned, bin_detided, time_steps
from tideatlas.science.residual.low_pass import low_pass
from tideatlas.science.residual.modes import along_mode, barotropic_mode
from tideatlas.science.residual.smoother import smooth_field
from tideatlas.science.tides.result import FitStatus, TidalFit

_SERIES = ("time", "height")
_LEAST_FILTERED = 0.25  # of the hours with samples


def mooring_residual(
    time: Times, u: Floats, v: Floats, fit: TidalFit, settings: ResidualSettings
) -> xr.Dataset:
    """The group `residual`, from (time, height) velocities and their fit.

    The fitted tide is taken out first, so that bridging a gap does not leak it in.
    """
    velocity, tide = np.stack([u, v], axis=-1), fit.predict(time, fast_only=True)
    fitted = fit.status == FitStatus.FITTED
    group = _filtered(time, velocity - np.nan_to_num(tide), fitted, settings)
    filtered_hours = np.isfinite(group["residual_u"].values).any(axis=1).sum()
    sampled_hours = len(np.unique(time.astype("datetime64[h]")))
    if fitted.any() and filtered_hours < _LEAST_FILTERED * sampled_hours:
        group = _smoothed(time, velocity, tide, fit, settings)

    mode = barotropic_mode(u + 1j * v)
    if np.isfinite(mode.fraction):
        residual = group["residual_u"].values + 1j * group["residual_v"].values
        barotropic = along_mode(residual, mode)
        for name, part in {"barotropic": barotropic, "baroclinic": residual - barotropic}.items():
            unknown = np.where(np.isnan(part), np.nan, 0)
            group[f"{name}_u"] = (_SERIES, part.real + unknown)
            group[f"{name}_v"] = (_SERIES, part.imag + unknown)
        group.attrs["barotropic_variance_fraction"] = round(mode.fraction, 6)
    return group.assign_attrs(settings.residual.model_dump())


def _filtered(
    time: Times, velocity: Floats, fitted: np.ndarray, settings: ResidualSettings
) -> xr.Dataset:
    components = {"u": velocity[..., 0], "v": velocity[..., 1]}
    if settings.flood_bearing is not None:
        components["along"] = along_bearing(
            components["u"], components["v"], settings.flood_bearing
        )
    group, residual = xr.Dataset(attrs={"method": "low-pass filter"}), settings.residual
    for name, values in components.items():
        slow = low_pass(time, values, residual.half_amplitude_hours, residual.max_gap_hours)
        group[f"residual_{name}"] = (_SERIES, slow.value)
        group[f"residual_{name}_ci"] = (_SERIES, np.where(fitted, slow.ci, np.nan))
    return group.assign_coords(time=slow.time)


def _smoothed(
    time: Times, velocity: Floats, tide: Floats, fit: TidalFit, settings: ResidualSettings
) -> xr.Dataset:
    residual = settings.residual
    start, end = to_seconds(time[[0, -1]]).tolist()
    steps = time_steps(start, end, residual.step_hours)
    anomaly, weight, mean, variance = bin_detided(time, velocity, tide, fit, steps)
    plan = (slice(None), None, None)
    column = Binned(anomaly[:, *plan], weight[:, *plan], mean[plan], variance[plan])
    slow = smooth_field(column, residual.step_hours / 24, residual.max_gap_days)
    value, ci = (each[:, :, 0, 0] for each in slow)
    directions = {"u": 90.0, "v": 0.0, "along": settings.flood_bearing}
    group = xr.Dataset(coords={"time": from_seconds(steps.centres)}, attrs={"method": "smoother"})
    for name, bearing in directions.items():
        if bearing is not None:
            unit = bearing_vector(bearing)
            # The errors of u and v go together in a tidal channel, so they add in full.
            group[f"residual_{name}"] = (_SERIES, value @ unit)
            group[f"residual_{name}_ci"] = (_SERIES, ci @ np.abs(unit))
    return group
