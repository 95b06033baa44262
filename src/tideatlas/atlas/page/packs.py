"""All that the page says of a water column, packed together so that one request fetches it.

The Zarr keeps each variable apart, and a column's figures lie in dozens of its chunks.
"""

import math
from typing import Any

import numpy as np
import xarray as xr
from numcodecs import Blosc

from tideatlas.atlas.page.layers import holds

MOST_VALUES = 20_000_000  # of a source; the page reads a larger one's columns from its Zarr
_VALUES_IN_A_PACK = 2**18
_PLACES, _LEVELS = ("y", "x", "cell", "station"), ("z", "height", "layer")

_VARIABLES = {
    "resource": "power_density power_density_ci speed_mean speed_mean_ci speed_p95 speed_max "
    "principal_axis observed_power_density observed_speed_mean observed_speed_max",
    "tides": "semi_major semi_major_ci semi_minor inclination amplitude amplitude_ci phase "
    "phase_ci resolution mean_u mean_v mean_level samples fit_status",
    "tide_model": "friction_exponent forcing_amplitude forcing_phase weight_u weight_v",
    "self_test": "hold_out_power_error hold_out_peak_error",
    "evidence": "map_status measurement_distance measured_share",
    "distribution": "exceedance observed_exceedance",
    "turbines": "annual_energy_gross annual_energy_p50 annual_energy_p90 lifetime_energy_p90 "
    "capacity_factor turbine_status",
    "turbulence_by_stream": "turbulence_intensity turbulence_intensity_ci integral_length_scale "
    "tke dissipation_spectral dissipation_structure production spectrum_u spectrum_v spectrum_w",
    "design": "turbulence_intensity characteristic_intensity astronomical_speed_max "
    "astronomical_speed_max_ci return_speed return_speed_ci return_gust return_gust_ci "
    "gust_speed_max wave_orbital_velocity_max shear veer",
    "ranking": "energy_ratio energy_ratio_ci long_term_error rank surveys",
    "flow": "speed speed_ci turbulence_intensity dissipation_structure samples",
    "wake": "relative_deficit",
}


def packs_of(source: xr.DataTree) -> tuple[dict[str, Any], list[bytes]]:
    """The layout of a source's packs, and the packs themselves as Blosc frames of float32.

    A pack has so many `columns`, each `width` values long. In a column, each of the `variables` has
    `count` values from its `start`, and as many again for each further level if it has `levels`.
    """
    paths = [f"{group}/{name}" for group, names in _VARIABLES.items() for name in names.split()]
    arrays = {path: source[path].variable for path in paths if holds(source, path)}
    places = {d: each.sizes[d] for d in _PLACES for each in arrays.values() if d in each.dims}
    variables, width = {}, 0
    for path, array in arrays.items():
        count = math.prod(n for dim, n in array.sizes.items() if dim not in (*_PLACES, *_LEVELS))
        levels = math.prod(n for dim, n in array.sizes.items() if dim in _LEVELS)
        has_levels = any(dim in _LEVELS for dim in array.dims)
        variables[path] = {"start": width, "count": count, "levels": has_levels}
        width += count * levels
    count = math.prod(places.values())
    if count * width > MOST_VALUES:
        return {"variables": variables, "columns": 0}, []
    rows = np.empty((count, width), "<f4")
    for path, array in arrays.items():
        ordered = array.compute().transpose(*places, *_LEVELS, ..., missing_dims="ignore").values
        start = variables[path]["start"]
        rows[:, start : start + ordered.size // count] = ordered.reshape(count, -1)
    columns, codec = max(1, _VALUES_IN_A_PACK // width), Blosc("lz4", 5, Blosc.SHUFFLE)
    packs = [bytes(codec.encode(rows[n : n + columns])) for n in range(0, count, columns)]
    return {"variables": variables, "columns": columns, "width": width}, packs
