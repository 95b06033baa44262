"""The one layout that every model's output is read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, Times, finite_mean

UNDATED = np.datetime64("1900-01-01", "ns")  # the zero of a clock that has no real date
THINNEST_WATER = 0.02  # m; models leave such a film on a dry cell
NO_DATE = "Its clock has no real date. Set time_origin to the time at which it reads zero."
NO_CRS = 'Its mesh is in x and y, not latitude and longitude. Set crs, such as "EPSG:32610".'


@dataclass(frozen=True)
class Cells:
    """Where a model's cells lie.

    Positions are longitude + i latitude, or x + i y if `projected`, perhaps by a known `crs`.
    `corners` is (cell, corner), in order round each cell, whose last may be repeated. `numbers` are
    the model's own.
    """

    centres: Complexes
    corners: Complexes
    projected: bool
    numbers: Mapping[str, Integers]
    crs: str = ""


@dataclass(frozen=True)
class Layers:
    """Where a model's layers lie in each cell's water column.

    `depth` is each cell's in metres below the datum, and NaN if the file does not give it. `sigma`
    is (layer, cell): each layer's centre, from -1 at the bed to 0. Layers that lie at fixed metres
    `below_surface` have those too. They are not `exact` if another file of the same run could give
    others, as when they are taken from the water's depth at one time.
    """

    depth: Floats
    sigma: Floats
    below_surface: Floats | None = None
    exact: bool = True

    @classmethod
    def whole(cls, depth: Floats, exact: bool = True) -> "Layers":
        """The one layer of a mean over the depth."""
        return cls(depth, np.full((1, len(depth)), -0.5), None, exact)

    @classmethod
    def at_depths(cls, depth: Floats, below_surface: Floats) -> "Layers":
        """Any that lie under the bed are put at it."""
        sigma = (-below_surface[:, None] / depth.clip(min=THINNEST_WATER)).clip(-1, 0)
        return cls(depth, sigma, below_surface)

    @classmethod
    def of_heights(cls, z: Floats, bed: Floats, level: Floats) -> "Layers":
        """Layers from their (layer, cell) heights `z` at one time, in metres above the datum.

        A cell that was dry takes the wet cells' mean shares of the depth.
        """
        is_wet = level - bed > THINNEST_WATER
        sigma = np.where(is_wet, (z - level) / np.where(is_wet, level - bed, 1), np.nan)
        usual = finite_mean(np.nan_to_num(sigma[:, is_wet], nan=-1), axis=1)
        usual = usual if is_wet.any() else np.linspace(-1, 0, len(z))
        sigma = np.where(is_wet, np.nan_to_num(sigma, nan=-1), usual[:, None])
        return cls(-bed, sigma.clip(-1, 0), None, exact=False)


@dataclass(frozen=True)
class Fields:
    """A model's currents in m/s and water level in metres, at some times.

    `flow` is (time, layer, cell), along x + i y of the positions unless it is `by_true_north`.
    `level` and `dry` are (time, cell). An `undated` time counts from `UNDATED`.
    """

    time: Times
    flow: Complexes
    level: Floats | None
    dry: Booleans | None
    doubts: list[str] = field(default_factory=list)
    undated: bool = False
    in_utc: bool = False
    averaged: bool = False
    by_true_north: bool = False


def model_stream(
    model: str, format: str, cells: Cells, layers: Layers, fields: Fields
) -> xr.Dataset:
    """The stream of a model's output, with u and v as (time, layer, cell).

    Layers run up from the bed. A dry cell has no flow and no level.
    """
    _check(cells, layers)
    fixed = layers.below_surface
    order = np.argsort(layers.sigma.mean(axis=1) if fixed is None else -fixed, kind="stable")
    level, doubts = fields.level, list(fields.doubts)
    parts = fields.flow.real, fields.flow.imag
    u, v = (np.stack([part[:, layer] for layer in order], axis=1) for part in parts)
    if (absent := ~np.isfinite(u + v)).any():
        u[absent] = v[absent] = np.nan
    if level is None:
        level = np.full(u.shape[::2], np.nan, np.float32)
        doubts.append("It holds no zeta. Where no file does, the surface is taken as the datum.")
    if np.isnan(layers.depth).all():
        doubts.append("It does not give the bed, so it has no yields. Name it in variables.depth.")
    dry = np.zeros(level.shape, bool) if fields.dry is None else fields.dry
    if dry.any():
        u.swapaxes(1, 2)[dry] = v.swapaxes(1, 2)[dry] = 0
        level = np.where(dry, np.nan, level)
    x, y = ("x", "y") if cells.projected else ("lon", "lat")
    coordinates: dict[str, Any] = {
        "time": fields.time,
        x: ("cell", cells.centres.real),
        y: ("cell", cells.centres.imag),
        f"corner_{x}": (("cell", "corner"), cells.corners.real),
        f"corner_{y}": (("cell", "corner"), cells.corners.imag),
        "bed": ("cell", -layers.depth),
        "sigma": (("layer", "cell"), layers.sigma[order]),
        **({} if fixed is None else {"layer_depth": ("layer", fixed[order])}),
        **{name: ("cell", each) for name, each in cells.numbers.items()},
    }
    dims = ("time", "layer", "cell")
    series = {"u": (dims, u), "v": (dims, v), "water_level": (dims[::2], level)}
    marks = {
        "crs": cells.crs,
        "undated": fields.undated,
        "averaged": fields.averaged,
        "by_true_north": fields.by_true_north,
        "inexact_layers": not layers.exact,
    }
    attributes: dict[str, Any] = {
        "format": format,
        "record_type": model.lower(),
        "holds": "model",
        "clock": "utc" if fields.in_utc else "unknown",
        "layers": len(order),
        "cells": len(layers.depth),
        "doubts": doubts,
    }
    attributes |= {name: mark for name, mark in marks.items() if mark}
    return xr.Dataset(series | {"dry": (dims[::2], dry)}, coordinates, attributes)


def _check(cells: Cells, layers: Layers) -> None:
    if not len(layers.depth):
        raise UnreadableFileError("Every cell of its mesh is land. Narrow `files` to leave it out.")
    if not (np.isfinite(cells.corners).all() and np.isfinite(cells.centres).all()):
        raise UnreadableFileError("Some cells of its mesh have no position. Write the file again.")
    if layers.below_surface is None and not (np.abs(layers.sigma + 0.5) <= 0.5 + 1e-6).all():
        raise UnreadableFileError(
            "Its layers do not all lie from -1 at the bed to 0 at the surface. Restore siglay, or "
            "s_rho and Cs_r, as the model wrote them."
        )


def near(lon: Floats, to: Floats | float) -> Floats:
    """Longitudes, turned by whole circles to lie within 180° of others."""
    return lon - 360 * np.floor((lon - to + 180) / 360)
