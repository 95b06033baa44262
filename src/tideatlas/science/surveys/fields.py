"""A steady flow on a grid: its gradients, and sums along it. Arrays are (z, y, x, …), in SI."""

import numpy as np
import scipy

from tideatlas.science.arrays import Floats


def gradients(velocity: Floats, steps: tuple[float, float, float]) -> dict[str, Floats]:
    """Shear and vorticity by centred differences, from (z, y, x, 3, slot) and steps in x, y, z."""

    def slope(component: str, axis: str) -> Floats:
        along = "xyz".index(axis)
        values = np.moveaxis(velocity[..., "uvw".index(component), :], 2 - along, 0)
        found = np.full_like(values, np.nan)
        found[1:-1] = (values[2:] - values[:-2]) / (2 * steps[along])
        return np.moveaxis(found, 0, 2 - along)

    return {
        **{f"shear_{axis}": slope("u", axis) for axis in "xyz"},
        "vorticity_x": slope("w", "y") - slope("v", "z"),
        "vorticity_y": slope("u", "z") - slope("w", "x"),
        "vorticity_z": slope("v", "x") - slope("u", "y"),
    }


def along_x(values: Floats, cells: int) -> Floats:
    """The sum over an odd number of cells about each, with NaN as nothing."""
    return scipy.ndimage.correlate1d(np.nan_to_num(values), np.ones(cells), axis=2, mode="constant")
