"""Whether an atlas holds values that a tide could give."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tideatlas.atlas.metadata.slabs import read, slabs

_VALUES_AT_ONCE = 2**24  # a model's array may not fit in memory
# Well past the fastest race, about 10 m/s, and the largest constituent, about 6 m.
_SPEED, _AMPLITUDE = 15.0, 10.0
# Variable: its least and greatest value.
_LIMITS: dict[str, tuple[float, float]] = {
    "tides/semi_major": (0, _SPEED),
    "tides/mean_u": (-_SPEED, _SPEED),
    "tides/mean_v": (-_SPEED, _SPEED),
    "tides/amplitude": (0, _AMPLITUDE),
    "resource/speed_max": (0, _SPEED),
    "resource/power_density": (0, 650 * _SPEED**3),
    "turbines/annual_energy_p50": (0, float(np.finfo("f4").max)),
    "flow/speed": (0, _SPEED),
    "energy/peak_speed": (0, _SPEED),
}


def find_flaws(atlas: xr.DataTree) -> list[str]:
    """One sentence for each. NaN is no flaw, since a status says why a cell has no value."""
    variables = {
        f"{group.path[1:]}/{name}": variable
        for group in atlas.subtree
        for name, variable in group.variables.items()
    }
    flaws = []
    for path, variable in sorted(variables.items()):
        limits = _LIMITS.get("/".join(path.split("/")[2:]))
        if limits and len(wrong := _beyond(variable, *limits)):
            flaws.append(
                f"{path} reaches {wrong[abs(wrong).argmax()]:.3g} {variable.attrs['units']}, which "
                f"no tide does, in {len(wrong):,} of its values. Check the units of the files."
            )
    return flaws


def _beyond(variable: xr.Variable, least: float, greatest: float) -> NDArray[np.floating]:
    boxes = slabs(variable.sizes, _VALUES_AT_ONCE, variable.encoding.get("preferred_chunks"))
    parts = (read(variable, box).values for box in boxes)
    return np.concatenate([[], *(each[(each < least) | (each > greatest)] for each in parts)])
