"""The variables of the groups `tide_model` and `self_test`, and the model that they stand for."""

import numpy as np
import xarray as xr

from tideatlas.analysis.tides import Values
from tideatlas.science.arrays import Complexes, Floats, Times
from tideatlas.science.tides.choosing import Trials
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.friction import LINES, TERMS, FrictionalTide

MODEL_AXES = {"line": LINES, "term": TERMS}

_OUTLIER = 6.0  # times the median size of a level's residuals; 4 deviations of a normal one


def model_values(tide: FrictionalTide, trials: Trials) -> Values:
    """The variables of `tide_model` and `self_test`, from a frictional tide and its trials.

    Each column's last level is its depth average.
    """
    values = {
        "model_status": trials.status,
        "friction_exponent": tide.exponent,
        "forcing_amplitude": np.abs(tide.forcing),
        "forcing_phase": np.angle(tide.forcing, deg=True) % 360,
    }
    for component, name in enumerate("uv"):
        values[f"weight_{name}"] = tide.weights[:, :-1, :, component].reshape(-1, len(TERMS))
        values[f"depth_average_weight_{name}"] = tide.weights[:, -1, :, component]
    tests = ("hold_out_power_error", "hold_out_peak_error", "hold_out_vector_error")
    values |= dict(zip(tests, trials.hold_out.T, strict=True))
    return values | dict(zip(("speed_drift", "direction_drift"), trials.drift.T, strict=True))


def published_friction(model: xr.Dataset, prefix: str = "") -> FrictionalTide:
    """The frictional tide that one place of a `tide_model` group describes.

    It is that of the levels, or with the `prefix` "depth_average_" that of the depth average.
    """
    weights = [model[f"{prefix}weight_{name}"].transpose(..., "term").values for name in "uv"]
    phase = np.radians(model["forcing_phase"].values.astype(float))
    return FrictionalTide(
        forcing=(model["forcing_amplitude"].values * np.exp(1j * phase))[None],
        exponent=model["friction_exponent"].values.astype(float)[None],
        weights=np.stack(weights, axis=-1).astype(float).reshape(1, -1, len(TERMS), 2),
    )


def without_outliers(time: Times, flow: Complexes, robust_fit: Constants) -> Complexes:
    """(time, series) samples, with gaps for those that lie far from their robust fit."""
    size: Floats = np.abs(flow - robust_fit.flow(time))
    fitted = np.isfinite(size).any(axis=0)
    limit = np.full(flow.shape[1], np.inf)
    limit[fitted] = _OUTLIER * np.nanmedian(size[:, fitted], axis=0).clip(min=1e-3)
    return np.where(size > limit, complex(np.nan, np.nan), flow).astype(flow.dtype)
