"""Whether a written atlas holds values that a tide could give."""

from collections.abc import Iterator

import numpy as np
import zarr

from tideatlas.store.zarr_io import open_group

# Well past the fastest race, about 10 m/s, and the largest constituent, about 6 m.
_SPEED, _AMPLITUDE = 15.0, 10.0
# Variable: its least and greatest value.
_LIMITS = {
    "tides/semi_major": (0, _SPEED),
    "tides/mean_u": (-_SPEED, _SPEED),
    "tides/mean_v": (-_SPEED, _SPEED),
    "tides/amplitude": (0, _AMPLITUDE),
    "resource/speed_max": (0, _SPEED),
    "resource/power_density": (0, 650 * _SPEED**3),
    "turbines/annual_energy_p50": (0, np.finfo("f4").max),
    "flow/speed": (0, _SPEED),
    "energy/peak_speed": (0, _SPEED),
}


def find_flaws(url: str) -> list[str]:
    """One sentence for each. NaN is no flaw, since a status says why a cell has no value."""
    flaws = []
    for path, array in sorted(open_group(url).members(max_depth=None)):
        limits = _LIMITS.get("/".join(path.split("/")[2:]))
        if limits is None or not isinstance(array, zarr.Array):
            continue
        wrong = np.concatenate([v[(v < limits[0]) | (v > limits[1])] for v in _slabs(array)])
        if len(wrong):
            flaws.append(
                f"{path} reaches {wrong[abs(wrong).argmax()]:.3g} {array.attrs['units']}, which no "
                f"tide does, in {len(wrong):,} of its values. Check the units of the files."
            )
    return flaws


def _slabs(array: "zarr.Array[zarr.core.metadata.ArrayV3Metadata]") -> Iterator[np.ndarray]:
    """A model's array may not fit in memory."""
    if array.size < 2**24:
        yield np.ravel(array[...])
        return
    for block in np.ndindex(array.cdata_shape):
        yield np.ravel(array.blocks[block])
