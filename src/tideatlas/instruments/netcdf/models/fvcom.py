"""FVCOM: currents at the centres of triangles; level, depth and sigma at their nodes."""

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.netcdf.models.output import (
    Fields,
    Mesh,
    fixed,
    is_geographic,
    model_stream,
    named,
    near,
    velocity_names,
)
from tideatlas.instruments.netcdf.source import Source
from tideatlas.science.arrays import Floats, Integers, Times, duration

_COARSE_SECONDS = 60


def recognises(dataset: xr.Dataset) -> bool:
    return {"nele", "node"} <= dataset.sizes.keys()


def stream(source: Source) -> xr.Dataset:
    u, v = velocity_names(source, ("u", "v"), ("ua", "va"))
    time_dim, time, doubts = _time(source, u)
    layers = [str(dim) for dim in source.dataset[u].dims if dim not in (time_dim, "nele")][:1]
    nodes = _nodes(source)
    mesh = _mesh(source, nodes, layers)
    east, north = (
        source.values(name, time_dim, *layers, "nele") * source.speed_scale(name) for name in (u, v)
    )
    level = source.optional(named(source, "water_level", "zeta"), time_dim, "node")
    wet = source.optional("wet_cells", time_dim, "nele")
    fields = Fields(
        time,
        (east + 1j * north).reshape(len(time), *mesh.sigma.shape),
        None if level is None else level[:, nodes].mean(axis=2),
        None if wet is None else wet == 0,
        doubts,
    )
    zones = (source.attribute(n, "time_zone") for n in ("time", "Times") if n in source.dataset)
    return model_stream("FVCOM", mesh, fields, in_utc="UTC" in zones)


def _nodes(source: Source) -> Integers:
    """As (cell, corner), counted from 0."""
    dims = source.dataset["nv"].dims if "nv" in source.dataset else ()
    corner = [str(dim) for dim in dims if dim != "nele"][-1:]
    nodes = fixed(source, "nv", "nele", *corner)
    nodes = nodes - (np.nanmin(nodes) > 0)
    if not ((nodes >= 0) & (nodes < source.dataset.sizes["node"])).all():
        raise UnreadableFileError(
            '"nv" names nodes that the file lacks, as in a subset that was not renumbered. '
            "Subset it with a tool that knows meshes."
        )
    return nodes.astype(int)


def _mesh(source: Source, nodes: Integers, layers: list[str]) -> Mesh:
    projected = not is_geographic(source, "lon", "lat")
    x, y = (fixed(source, name, "node")[nodes] for name in (("lon", "lat"), "xy")[projected])
    corners = (x if projected else near(x, x[:, :1])) + 1j * y
    depth = fixed(source, named(source, "depth") or "h", "node")[nodes].mean(axis=1)
    numbers = {"element": np.arange(1, len(nodes) + 1)}
    sigma = _sigma(source, nodes, layers)
    return Mesh(corners.mean(axis=1), corners, projected, depth, sigma, numbers)


def _sigma(source: Source, nodes: Integers, layers: list[str]) -> Floats:
    if not layers:
        return np.full((1, len(nodes)), -0.5)
    if "siglay" not in source.dataset.variables and "siglev" in source.dataset.variables:
        edges = fixed(source, "siglev", "siglev", "node")
        return ((edges[1:] + edges[:-1]) / 2)[:, nodes].mean(axis=2)
    return fixed(source, "siglay", *layers, "node")[:, nodes].mean(axis=2)


def _time(source: Source, u: str) -> tuple[str, Times, list[str]]:
    """FVCOM's `time` is days in single precision, which errs by minutes. Its others are exact."""
    variables, chosen = source.dataset.variables, "time" in source.options.variables
    dim = str(source.dataset[u].dims[0])
    if "Times" in variables and not chosen:
        text = source.stored("Times", dim, *map(str, variables["Times"].dims[1:]))
        rows = ["".join(np.atleast_1d(row).astype(str)).strip() for row in text]
        time = pd.to_datetime(rows, format="ISO8601", errors="coerce", utc=True)
        if len(time) and not time.hasnans:
            return dim, time.tz_convert(None).round("s").to_numpy().astype("datetime64[ns]"), []
    if {"Itime", "Itime2"} <= variables.keys() and not chosen:
        milliseconds = source.stored("Itime2", dim)
        return dim, source.times("Itime", dim) + duration(milliseconds / 1000), []
    dim, time = source.time_of(u)
    stored = variables["time"].values if "time" in variables and not chosen else np.zeros(1)
    step = float(np.spacing(np.abs(stored).max(initial=0))) * 86400
    coarse = (
        f"Its times are rounded to {step:.0f} s, which blurs phases. Keep Times, or Itime and "
        "Itime2, in the file."
    )
    in_days = source.attribute("time", "units").startswith("day") if "time" in variables else False
    return dim, time, [coarse] if in_days and step > _COARSE_SECONDS else []
