"""What the readers of model output share: finding variables, and the layout of their stream."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.errors import MissingSettingError, UnreadableFileError
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.instruments.time_units import seconds_in
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, Times, duration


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
    if not (np.abs(mesh.sigma + 0.5) <= 0.5 + 1e-6).all():
        raise UnreadableFileError(
            "Its layers do not all lie from -1 at the bed to 0 at the surface. Restore siglay, or "
            "s_rho and Cs_r, as the model wrote them."
        )
    if not np.isfinite(mesh.depth).all() or mesh.depth.max() <= 0:
        raise UnreadableFileError('"h" has gaps, or no depth. It must be metres, positive down.')
    order = np.argsort(mesh.sigma.mean(axis=1))
    flow, level, doubts = fields.flow[:, order], fields.level, list(fields.doubts)
    if level is None:
        level = np.full(flow.shape[::2], np.nan, np.float32)
        doubts.append("It holds no zeta. Where no file does, the surface is taken as the datum.")
    dry = np.zeros(level.shape, bool) if fields.dry is None else fields.dry
    flow, level = np.where(dry[:, None], 0, flow), np.where(dry, np.nan, level)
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
        {
            "u": (dims, flow.real),
            "v": (dims, flow.imag),
            "water_level": (dims[::2], level),
            "dry": (dims[::2], dry),
        },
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
    """A model that ran in metres may still write these, as zeros or as those metres."""
    variables = source.dataset.variables
    return lon in variables and lat in variables and 0 < _largest(variables[lat]) <= 90


def has_metres(source: Source, name: str) -> bool:
    return name in source.dataset.variables and _largest(source.dataset.variables[name]) > 0


def _largest(variable: xr.Variable) -> float:
    return float(np.abs(np.nan_to_num(variable.values)).max(initial=0))


def model_time(source: Source, u: str) -> tuple[str, Times]:
    """The time dimension, and its times by the file's units or from `time_origin`."""
    if origin := source.options.time_origin:
        dim = str(source.dataset[u].dims[0])
        name = named(source, "time", dim, "ocean_time", "scrum_time", "time") or dim
        if step := seconds_in(source.attribute(name, "units").partition(" ")[0]):
            return dim, np.datetime64(origin, "ns") + duration(
                step * source.values(name, dim).astype(float)
            )
        raise UnreadableFileError(f'"{name}" has no units of time. Name another in variables.time.')
    undated = "Its clock has no real date. Set time_origin to the time at which it reads zero."
    try:
        dim, time = source.time_of(u)
    except UnreadableFileError as error:
        if "time" in source.options.variables:
            raise
        raise MissingSettingError(undated, "time_origin") from error
    if len(time) and np.isnat(time).all():
        raise MissingSettingError(undated, "time_origin")
    return dim, time


def near(lon: Floats, to: Floats) -> Floats:
    """Longitudes, turned by whole circles to lie within 180° of others."""
    return to + (lon - to + 180) % 360 - 180
