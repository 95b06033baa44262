"""Arrays as JSON holds them."""

import math
from typing import Any

import numpy as np
import xarray as xr


def values_of(source: xr.DataTree, path: str, **at: int) -> np.ndarray:
    """The values of a source's variable, such as "tides/samples", `at` some indexes."""
    group, name = path.split("/")
    return source.children[group].variables[name].isel(at).values


def listed(values: Any, figures: int = 5) -> list[float | None]:
    """Flat, to so many significant figures, and with None for NaN."""
    numbers = np.asarray(values, float).ravel().tolist()
    return [float(f"{each:.{figures}g}") if math.isfinite(each) else None for each in numbers]
