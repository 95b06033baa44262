"""What the readers of model output share: finding variables, and the layout of their stream."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, Times


@dataclass(frozen=True)
class Mesh:
    """Positions are longitude + i latitude, or x + i y if `projected`.

    `corners` is (cell, corner), in order round each cell. `depth` is metres below the datum, and
    `sigma` (layer, cell) each layer's centre from -1 at the bed to 0. `numbers` are the model's.
    """

    centres: Complexes
    corners: Complexes
    projected: bool
    depth: Floats
    sigma: Floats
    numbers: Mapping[str, Integers]


@dataclass(frozen=True)
class Fields:
    """`flow` is (time, layer, cell), along x + i y of the positions. The rest are (time, cell)."""

    time: Times
    flow: Complexes
    level: Floats | None
    dry: Booleans | None
    doubts: list[str] = field(default_factory=list)


def model_stream(model: str, mesh: Mesh, fields: Fields, in_utc: bool) -> xr.Dataset:
    """Layers run up from the bed. A dry cell has no flow and no level."""
    if not len(mesh.depth):
        raise UnreadableFileError("Every cell of its mesh is land. Narrow `files` to leave it out.")
    if not (np.isfinite(mesh.corners).all() and np.isfinite(mesh.centres).all()):
        raise UnreadableFileError("Some cells of its mesh have no position. Write the file again.")
    order = np.argsort(np.nanmean(mesh.sigma, axis=1))
    flow, level, doubts = fields.flow[:, order], fields.level, list(fields.doubts)
    if level is None:
        level = np.full(flow.shape[::2], np.nan, np.float32)
        doubts.append("It holds no zeta, so the surface is taken to stay at the datum.")
    if fields.dry is not None:
        flow, level = np.where(fields.dry[:, None], 0, flow), np.where(fields.dry, np.nan, level)
    flow = np.where(np.isfinite(flow), flow, complex(np.nan, np.nan))
    x, y = ("x", "y") if mesh.projected else ("lon", "lat")
    coordinates: dict[str, Any] = {
        "time": fields.time,
        x: ("cell", mesh.centres.real),
        y: ("cell", mesh.centres.imag),
        f"corner_{x}": (("cell", "corner"), mesh.corners.real),
        f"corner_{y}": (("cell", "corner"), mesh.corners.imag),
        "bed": ("cell", -mesh.depth),
        "sigma": (("layer", "cell"), mesh.sigma[order]),
        **{name: ("cell", each) for name, each in mesh.numbers.items()},
    }
    dims = ("time", "layer", "cell")
    return xr.Dataset(
        {"u": (dims, flow.real), "v": (dims, flow.imag), "water_level": (dims[::2], level)},
        coordinates,
        {
            "format": NAME,
            "record_type": model.lower(),
            "holds": "model",
            "clock": "utc" if in_utc else "unknown",
            "layers": len(order),
            "cells": len(mesh.depth),
            "doubts": doubts,
        },
    )


def named(source: Source, role: str, *usual: str) -> str | None:
    """The user's variable for a role, else the first of these that the file has."""
    if role in source.options.variables:
        return source.find(role)
    return next((name for name in usual if name in source.dataset.variables), None)


def velocity_names(source: Source, *usual: tuple[str, str]) -> tuple[str, str]:
    pairs = [pair for pair in usual if set(pair) <= source.dataset.variables.keys()] or [("", "")]
    u, v = (named(source, role, name) for role, name in zip("uv", pairs[0], strict=True))
    if u is None or v is None:
        wanted = ", or ".join(" and ".join(pair) for pair in usual)
        raise UnreadableFileError(
            f"It is a model's file without currents ({wanted}). Narrow `files` to leave it out."
        )
    return u, v


def fixed(source: Source, name: str, *dims: str) -> Floats:
    """A variable of the mesh. Files that were joined may repeat it at every time."""
    if name not in source.dataset.variables:
        raise UnreadableFileError(
            f'It lacks "{name}", a part of the model\'s mesh. Add it from the grid file, as with '
            f"`ncks -A -v {name} GRID.nc FILE.nc`."
        )
    variable = source.dataset.variables[name]
    variable = variable.isel({dim: 0 for dim in variable.dims if dim not in dims})
    return variable.set_dims({dim: source.dataset.sizes[dim] for dim in dims}).values.astype(float)


def is_geographic(source: Source, lon: str, lat: str) -> bool:
    """A model that ran in metres may still write these, as zeros."""
    variables = source.dataset.variables
    return (
        lon in variables and lat in variables and bool(np.nan_to_num(variables[lat].values).any())
    )


def near(lon: Floats, to: Floats) -> Floats:
    """Longitudes, turned by whole circles to lie within 180° of others."""
    return to + (lon - to + 180) % 360 - 180
