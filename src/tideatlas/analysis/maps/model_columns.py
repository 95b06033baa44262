"""A model's published tides at any places of a map, and on its levels."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy
import xarray as xr

from tideatlas.analysis.columns import CURRENT_CONSTANTS, current_constants, mesh_of
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, finite_mean, ratio
from tideatlas.science.gridding import layer_edges
from tideatlas.science.mesh import Mesh
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.friction import FrictionalTide
from tideatlas.site.model import Grid

_MODEL = ("forcing_amplitude", "forcing_phase", "friction_exponent", "weight_u", "weight_v")
_MOST_SMOOTHING = 0.2


class ModelColumns:
    """`root` has the model's mesh, and `group` opens a group of its numbered tile of
    `size` cells.
    """

    def __init__(
        self, root: xr.DataTree, group: Callable[[int, str], xr.Dataset], size: int, grid: Grid
    ) -> None:
        self._root, self._group, self._size, self._grid = root, group, size, grid
        self.lat = float(root.attrs["nodal_lat"])

    @cached_property
    def _mesh(self) -> Mesh:
        return mesh_of(self._root)

    def holding(self, places: Complexes) -> Integers:
        """The cell at each x + i y of the map; -1 outside the mesh."""
        if not len(places):
            return np.zeros(0, int)
        return self._mesh.holding(*self._grid.frame.to_lat_lon(places.real, places.imag))

    def reach(self) -> tuple[int, int]:
        """How many of the map's columns it has a tide in, and with how many of its own cells."""
        x, y, _ = (axis.centres for axis in self._grid.axes)
        cells = self.holding((x + 1j * y[:, None]).ravel())
        cells = cells[np.isfinite(self.speeds(cells))]
        return len(cells), len(np.unique(cells))

    @property
    def names(self) -> list[str]:
        """Those of its constituents."""
        return self._group(0, "tides")["constituent"].values.tolist()

    def speeds(self, cells: Integers) -> Floats:
        """Of each cell, in proportion to the cube root of its mean power; NaN for -1."""
        speeds = np.full(len(cells), np.nan)
        if (inside := cells >= 0).any():
            power = self._gathered("resource", ["power_density"], cells[inside])["power_density"]
            speeds[inside] = np.cbrt(finite_mean(power.values, axis=0).clip(min=1e-3))
        return speeds

    def beds(self, cells: Integers) -> Floats:
        """Metres up from the mean surface; 0 for a cell that has no tide, as one that dries."""
        water = self._gathered("resource", ["bed", "surface", "power_density"], cells)
        has_tide = water["power_density"].notnull().any("layer")
        return (water["bed"] - water["surface"]).where(has_tide, 0).values.astype(float)

    def smoothing(self, places: Complexes, cells: Integers) -> Floats:
        """The logarithm of the speed at each place, between the cells' centres, over its cell's."""
        mesh = self._root["mesh"].to_dataset()
        x, y = self._grid.frame.to_xy(mesh["lat"].values, mesh["lon"].values)
        reach = 3 * np.abs(places - (x + 1j * y)[cells]).max() + 1
        near = (x > places.real.min() - reach) & (x < places.real.max() + reach)
        near &= (y > places.imag.min() - reach) & (y < places.imag.max() + reach)
        speed = np.log(self.speeds(np.where(near, np.arange(len(x)), -1)))
        known = np.isfinite(speed)
        try:
            between = scipy.interpolate.LinearNDInterpolator(np.c_[x, y][known], speed[known])(
                places.real, places.imag
            )
        except (scipy.spatial.QhullError, ValueError):
            return np.zeros(len(places))
        return np.nan_to_num(between - speed[cells]).clip(-_MOST_SMOOTHING, _MOST_SMOOTHING)

    def covers(self, cells: Integers, beds: Floats) -> Booleans:
        """Whether it has a tide at each (cell, level). The cell -1 has none."""
        covered = np.zeros((len(cells), self._grid.axes[2].size), bool)
        if (inside := cells >= 0).any():
            water = self._gathered("resource", ["bed", "surface", "power_density"], cells[inside])
            covered[inside] = np.isfinite(self._mixing(water, beds[inside], 0)[..., 0])
        return covered

    def tides(self, cells: Integers, beds: Floats, shear_exponent: float) -> BestTide:
        """Of each cell, at the map's levels, and with the flow that its tide leaves out.

        Its profile is stretched to reach any of these `beds` that is known.
        """
        names = ["bed", "surface", "power_density", "power_density_unexplained"]
        water = self._gathered("resource", names, cells)
        power, rest = (water[name].sum("layer").values for name in names[2:])
        mixing = (
            self._mixing(water, beds, shear_exponent)
            * np.cbrt(ratio(power, power - rest))[:, None, None]
        )
        tides = self._gathered("tides", CURRENT_CONSTANTS, cells).transpose("cell", "layer", ...)
        fit, model = current_constants(tides, self.lat), self._gathered("tide_model", _MODEL, cells)
        model = model.transpose("cell", "layer", ...)

        def on_levels(values: Floats) -> Floats:
            """From (cell, layer, …) values."""
            flat = np.nan_to_num(values).reshape(*values.shape[:2], -1)
            return (mixing @ flat).reshape(*mixing.shape[:2], *values.shape[2:])

        coefficients = on_levels(
            fit.coefficients.reshape(len(cells), -1, *fit.coefficients.shape[1:])
        )
        forcing = model["forcing_amplitude"] * np.exp(1j * np.radians(model["forcing_phase"]))
        weights = on_levels(np.stack([model[f"weight_{name}"].values for name in "uv"], axis=-1))
        return BestTide(
            Constants(fit.names, self.lat, coefficients.reshape(-1, *coefficients.shape[2:])),
            FrictionalTide(
                forcing.values, model["friction_exponent"].values.astype(float), weights
            ),
        )

    def _mixing(self, water: xr.Dataset, beds: Floats, exponent: float) -> Floats:
        """As (cell, level, layer): linear between the layers, and a power law towards the bed."""
        surface, levels = water["surface"].values.astype(float), self._grid.axes[2].centres
        bed, centres = water["bed"].values - surface, water["z"].values.T - surface[:, None]
        edges, fitted = (
            layer_edges(centres, bed, 0 * bed),
            water["power_density"].notnull().values.T,
        )
        mixing = np.full((len(bed), len(levels), centres.shape[1]), np.nan)
        for cell in np.flatnonzero(fitted.any(axis=1)):
            wanted = levels * np.nan_to_num(bed[cell] / beds[cell], nan=1)
            layers, height = np.flatnonzero(fitted[cell]), (wanted - bed[cell]).clip(min=0)
            z, (low, high) = centres[cell, layers], edges[cell, [0, -1]]
            at = np.interp(wanted, z, layers.astype(float))
            shares = (1 - np.abs(at[:, None] - np.arange(centres.shape[1]))).clip(min=0)
            if centres.shape[1] == 1 and low == bed[cell] and high == 0:  # a mean over the depth
                shares *= (1 + exponent) * (height[:, None] / -bed[cell]) ** exponent
            elif z[0] > bed[cell]:
                shares *= (height[:, None] / (z[0] - bed[cell])).clip(max=1) ** exponent
            mixing[cell] = np.where(((wanted > low) & (wanted <= high))[:, None], shares, np.nan)
        return mixing

    def _gathered(self, group: str, names: Sequence[str], cells: Integers) -> xr.Dataset:
        """Some variables at these cells, in their order."""
        order = np.argsort(cells, kind="stable")
        tile, within = np.divmod(cells[order], self._size)
        parts = [
            self._group(number, group)[list(names)].load().isel(cell=within[tile == number])
            for number in np.unique(tile).tolist()
        ]
        return xr.concat(parts, "cell").isel(cell=np.argsort(order))
