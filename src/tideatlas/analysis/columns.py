"""One place of an atlas: its published constants, back in the form that predicts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from tideatlas.analysis.tide_model import published_friction
from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.gridding import Axis, bounds_of, layer_edges, station_bounds
from tideatlas.science.mesh import Mesh
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.ellipses import component_waves
from tideatlas.science.tides.friction import FrictionalTide
from tideatlas.science.tides.result import FitStatus

_ELLIPSE = ["semi_major", "semi_minor", "inclination", "phase"]
CURRENT_CONSTANTS = [*_ELLIPSE, "mean_u", "mean_v", "fit_status"]


def current_constants(tides: xr.Dataset, lat: float, species: bool = False) -> Constants:
    """The harmonic constants of one place of a `tides` or `depth_average` group.

    There is a series for each level. With `species`, it has a short survey's waves too. They hold
    only for the days of that survey.
    """
    shape = (-1, tides.sizes["constituent"])
    ellipses = (
        tides[name].transpose(..., "constituent").values.astype(float).reshape(shape)
        for name in _ELLIPSE
    )
    mean = np.column_stack([tides[name].values.ravel() for name in ("mean_u", "mean_v")])
    return _constants(tides, lat, mean, component_waves(*ellipses), species)


def depth_averaged_tide(
    depth_average: xr.Dataset, tide_model: xr.Dataset | None, lat: float
) -> BestTide:
    """The tide that predicts one place's depth-averaged current, from its published groups."""
    friction = None if tide_model is None else published_friction(tide_model, "depth_average_")
    return BestTide.of_column(current_constants(depth_average, lat), friction)


def level_constants(tides: xr.Dataset, lat: float) -> Constants:
    """The constants of a water level, as those of a current with no northward part.

    `tides` is a gauge's group of that name, or one cell of a model's `water_level`.
    """
    wave = tides["amplitude"].values * np.exp(1j * np.radians(tides["phase"].values.astype(float)))
    mean = np.array([[float(tides["mean_level"]), 0]])
    return _constants(tides, lat, mean, np.stack([wave, 0 * wave], axis=-1)[None])


def mesh_of(model: xr.DataTree) -> Mesh:
    """The outlines of a model's cells."""
    mesh = model.children["mesh"].to_dataset()
    return Mesh(mesh["corner_lat"].values, mesh["corner_lon"].values)


def _constants(
    tides: xr.Dataset, lat: float, mean: Floats, waves: np.ndarray, species: bool = False
) -> Constants:
    # A record too short for tides has a mean, but one that predicts nothing.
    status = tides["fit_status"].values.reshape(-1, 1)
    fitted = (status == FitStatus.FITTED) | (species & (status == FitStatus.SPECIES))
    names = [str(name) for name in tides["constituent"].values]
    return Constants.of_waves(names, lat, np.where(fitted, mean, np.nan), waves)


@dataclass(frozen=True)
class Column:
    """The tidal constants of one water column, by level.

    Heights are metres up the place's own axis, and NaN where unknown. Given the levels that were
    `sampled`, it covers those rather than the fitted ones. `friction` is its frictional model.
    """

    constants: Constants
    centres: Floats
    bounds: Floats
    bed: float
    surface: float
    layered: bool
    sampled: Booleans | None = None
    friction: FrictionalTide | None = None

    @classmethod
    def of(
        cls,
        tides: xr.Dataset,
        resource: xr.Dataset,
        about: Mapping[Any, Any],
        tide_model: xr.Dataset | None = None,
    ) -> Self:
        """The column at one place of the groups `tides`, `resource` and `tide_model`.

        `about` is the attributes of their source, the group above them.
        """
        bed, surface = float(resource["bed"]), float(resource["surface"])
        centres = tides["z" if "z" in tides.coords else "height"].values.astype(float)
        bounds, layered = station_bounds(centres), False
        if "layer" in tides.dims:
            bounds = bounds_of(layer_edges(centres[None], np.array([bed]), np.array([surface]))[0])
            layered = len(centres) > 1 and bounds[0, 0] == bed
        elif "z" in about:
            bounds = bounds_of(Axis.between(*about["z"]).edges)
        constants = current_constants(tides, about["nodal_lat"])
        friction = None if tide_model is None else published_friction(tide_model)
        return cls(constants, centres, bounds, bed, surface, layered, friction=friction)

    @property
    def tide(self) -> BestTide:
        """The tide that predicts this column's currents, with a series for each level."""
        return BestTide.of_column(self.constants, self.friction)

    @property
    def fitted(self) -> np.ndarray:
        """The levels that have a tide, of their own or by a tie."""
        return self.tide.predicts

    @property
    def covered(self) -> Booleans:
        return self.fitted if self.sampled is None else self.sampled

    def level_holding(self, z: Floats) -> np.ndarray:
        """The covered level that holds each height; -1 for none, and out of the water."""
        level = (np.searchsorted(self.bounds[:, 0], z, side="right") - 1).clip(min=0)
        inside = (z >= self.bounds[level, 0]) & (z <= self.bounds[level, 1]) & self.covered[level]
        inside &= ~((z < self.bed) | (z > self.surface))
        return np.where(inside, level, -1)

    def at(self, z: Floats) -> BestTide:
        """A series for each height: NaN outside the fitted levels, and linear between them.

        Under the lowest centre of a model's layers, it falls to the bed by the 1/7-power law.
        """
        constants = replace(self.constants, coefficients=self._at(z, self.constants.coefficients))
        friction = self.friction
        if friction:
            friction = replace(friction, weights=self._at(z, friction.weights[0])[None])
        return BestTide.of_column(constants, friction)

    def _at(self, z: Floats, known: Floats) -> Floats:
        """From (level, term, 2) weights of some functions of time to those at these heights."""
        level = self.level_holding(z)
        other = (level + np.where(z > self.centres[level], 1, -1)).clip(0, len(known) - 1)
        other = np.where(self.fitted[other], other, level)
        apart = np.where(other == level, np.inf, self.centres[other] - self.centres[level])
        share = np.nan_to_num((z - self.centres[level]) / apart)[:, None, None]
        blend = (1 - share) * np.nan_to_num(known[level]) + share * np.nan_to_num(known[other])
        if self.layered and self.centres[0] > self.bed:
            blend *= ((z - self.bed) / (self.centres[0] - self.bed)).clip(0, 1)[:, None, None] ** (
                1 / 7
            )
        absent = np.isnan(known[level]) & (np.isnan(known[other]) | (share == 0))
        blend[absent | (level < 0)[:, None, None]] = np.nan
        return blend
