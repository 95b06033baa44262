"""FVCOM: currents at the centres of triangles; level, depth and sigma at their nodes."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial.polynomial import Polynomial, polyfit

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.outlines import checked_faces, of_faces, over_faces
from tideatlas.instruments.models.stream import Cells, Fields, Layers, model_stream, near
from tideatlas.instruments.netcdf.models.finding import (
    bed_depth,
    fixed,
    has_metres,
    is_geographic,
    model_time,
    named,
    velocity_names,
)
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.science.arrays import Complexes, Floats, Integers, Times, as_flow, duration

_COARSE_SECONDS = 60


def recognises(source: Source) -> bool:
    """ADCIRC has the same dimensions, with its currents at the nodes."""
    variables = source.dataset.variables
    own = any("nele" in variables[name].dims for name in ("nv", "u", "ua") if name in variables)
    return own and {"nele", "node"} <= source.dataset.sizes.keys()


def stream(source: Source) -> xr.Dataset:
    u, v = velocity_names(source, ("u", "v"), ("ua", "va"))
    time_dim, time, undated, doubts = _time(source, u)
    layer = [str(dim) for dim in source.dataset[u].dims if dim not in (time_dim, "nele")][:1]
    nodes = _nodes(source)
    cells = _cells(source, nodes)
    if not np.isfinite(depth := bed_depth(source, "node")[nodes].mean(axis=1)).all():
        raise UnreadableFileError('"h" has gaps, or no depth. It must be metres, positive down.')
    layers = Layers(depth, _sigma(source, nodes, layer))
    flow = as_flow(*(source.speeds(name, time_dim, *layer, "nele") for name in (u, v)))
    if (turn := _turn(source, cells, nodes)) is not None:
        flow *= turn
    level = source.optional(named(source, "water_level", "zeta"), time_dim, "node")
    wet = source.optional("wet_cells", time_dim, "nele")
    zones = (source.attribute(n, "time_zone") for n in ("time", "Times") if n in source.dataset)
    fields = Fields(
        time,
        flow.reshape(len(time), *layers.sigma.shape),
        None if level is None else over_faces(level, nodes),
        None if wet is None else wet == 0,
        doubts,
        undated=undated,
        in_utc="UTC" in zones,
    )
    return model_stream("FVCOM", NAME, cells, layers, fields)


def _nodes(source: Source) -> Integers:
    """As (cell, corner), counted from 0."""
    dims = source.dataset["nv"].dims if "nv" in source.dataset else ()
    corner = [str(dim) for dim in dims if dim != "nele"][-1:]
    return checked_faces(
        fixed(source, "nv", "nele", *corner), source.dataset.sizes["node"], None, "nv"
    )


def _cells(source: Source, nodes: Integers) -> Cells:
    projected = not is_geographic(source, "lon", "lat")
    names = "xy" if projected and has_metres(source, "x") else ("lon", "lat")
    x, y = (fixed(source, name, "node") for name in names)
    return of_faces(x + 1j * y, nodes, projected)


def _turn(source: Source, mesh: Cells, nodes: Integers) -> Complexes | None:
    """A run in metres has its currents along x and y, even if it also gives latitudes."""
    in_metres = str(source.dataset.attrs.get("CoordinateSystem", "")).lower() == "cartesian"
    if mesh.projected or not (in_metres and has_metres(source, "x")):
        return None
    plane = (fixed(source, "x", "node") + 1j * fixed(source, "y", "node"))[nodes]
    plane = (plane - plane.mean()) / plane.std()
    lon = near(mesh.corners.real, mesh.corners.real[:1, :1])
    mercator = np.radians(lon) + 1j * np.arcsinh(np.tan(np.radians(mesh.corners.imag)))
    # Both are conformal, so one is a smooth complex function of the other, whose slope is the turn.
    slope = Polynomial(polyfit(plane.ravel(), mercator.ravel(), 2)).deriv()(plane.mean(axis=1))
    return (slope / np.abs(slope)).astype(np.complex64)


def _sigma(source: Source, nodes: Integers, layers: list[str]) -> Floats:
    if not layers:
        return np.full((1, len(nodes)), -0.5)
    if "siglay" not in source.dataset.variables and "siglev" in source.dataset.variables:
        edges = fixed(source, "siglev", "siglev", "node")
        return over_faces((edges[1:] + edges[:-1]) / 2, nodes)
    return over_faces(fixed(source, "siglay", *layers, "node"), nodes)


def _time(source: Source, u: str) -> tuple[str, Times, bool, list[str]]:
    """As `model_time`, with any doubts. FVCOM's `time` errs by minutes; its others do not."""
    variables = source.dataset.variables
    chosen = "time" in source.options.variables or source.options.time_origin is not None
    dim = str(source.dataset[u].dims[0])
    if "Times" in variables and not chosen:
        text = source.stored("Times", dim, *map(str, variables["Times"].dims[1:]))
        rows = ["".join(np.atleast_1d(row).astype(str)).strip() for row in text]
        time = pd.to_datetime(rows, format="ISO8601", errors="coerce", utc=True)
        if len(time) and not time.hasnans:
            return dim, _to_the_second(time.tz_convert(None).to_numpy()), False, []
    dim, time, undated = model_time(source, u)
    if {"Itime", "Itime2"} <= variables.keys() and not source.options.time_origin:
        # Itime is whole days, from the same origin as `time`.
        days = source.values("time" if "time" in variables else "Itime", dim).astype(float)
        exact = source.stored("Itime", dim) + source.stored("Itime2", dim) / 86_400_000
        if not chosen and (np.abs(exact - days) < 1).all():
            return dim, _to_the_second(time + duration(86400 * (exact - days))), undated, []
    stored = (
        variables["time"].values
        if "time" in variables and "time" not in source.options.variables
        else np.zeros(1)
    )
    step = float(np.spacing(np.abs(stored).max(initial=0))) * 86400
    coarse = (
        f"Its times are rounded to {step:.0f} s, which blurs phases. Keep Times, or Itime and "
        "Itime2, in the file."
    )
    in_days = source.attribute("time", "units").startswith("day") if "time" in variables else False
    return dim, time, undated, [coarse] if in_days and step > _COARSE_SECONDS else []


def _to_the_second(time: Times) -> Times:
    return (time + np.timedelta64(500, "ms")).astype("datetime64[s]").astype("datetime64[ns]")
