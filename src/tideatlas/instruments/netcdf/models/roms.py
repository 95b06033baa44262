"""ROMS: currents on the faces of a curvilinear C-grid, brought to its wet rho points."""

import numpy as np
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
from tideatlas.science.arrays import Booleans, Complexes, Floats

_PLAN = ("eta_rho", "xi_rho")
_VELOCITIES = (
    ("u", "v"),
    ("u_eastward", "v_northward"),
    ("ubar", "vbar"),
    ("ubar_eastward", "vbar_northward"),
)


def recognises(dataset: xr.Dataset) -> bool:
    return set(_PLAN) <= dataset.sizes.keys()


def stream(source: Source) -> xr.Dataset:
    u, v = velocity_names(source, *_VELOCITIES)
    if min(source.dataset.sizes[dim] for dim in _PLAN) < 2:
        raise UnreadableFileError("Its grid is one cell wide. Cut out two or more each way.")
    time_dim, time = source.time_of(u)
    layers = [str(dim) for dim in source.dataset[u].dims[:-2] if dim != time_dim][:1]
    projected = not is_geographic(source, "lon_rho", "lat_rho") and "x_rho" in source.dataset
    points = _positions(source, projected)
    depth = fixed(source, named(source, "depth") or "h", *_PLAN)
    wet = np.isfinite(depth)
    if "mask_rho" in source.dataset:
        wet &= fixed(source, "mask_rho", *_PLAN) > 0.5
    sigma, doubts = _sigma(source, layers, depth[wet])
    numbers = dict(zip(("eta", "xi"), np.nonzero(wet), strict=True))
    mesh = Mesh(points[wet], _corners(points)[wet], projected, depth[wet], sigma, numbers)

    along, across = (
        _at_centres(source, name, axis, wet, time_dim, *layers)[..., wet]
        for name, axis in ((u, -1), (v, -2))
    )
    flow = (along + 1j * across).reshape(len(time), *sigma.shape)
    if "eastward" not in source.label(u):
        flow *= np.exp(1j * _angle(source, points, projected)[wet])
    if "average" in str(source.dataset.attrs.get("type", "")):
        doubts.append("It holds averages over time, which weaken the tides. Use history files.")
    level = source.optional(named(source, "water_level", "zeta"), time_dim, *_PLAN)
    flooded = source.optional("wetdry_mask_rho", time_dim, *_PLAN)
    dry = None if flooded is None else flooded[:, wet] < 0.5
    fields = Fields(time, flow, None if level is None else level[:, wet], dry, doubts)
    return model_stream("ROMS", mesh, fields, in_utc=False)


def _positions(source: Source, projected: bool) -> Complexes:
    names = ("x_rho", "y_rho") if projected else ("lon_rho", "lat_rho")
    x, y = (fixed(source, name, *_PLAN) for name in names)
    return (x if projected else near(x, x[:1, :1])) + 1j * y


def _corners(points: Complexes) -> Complexes:
    """As (eta, xi, corner): midway between the centres."""
    padded = np.pad(points, 1, mode="reflect", reflect_type="odd")
    psi = (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4
    return np.stack([psi[:-1, :-1], psi[:-1, 1:], psi[1:, 1:], psi[1:, :-1]], axis=-1)


def _angle(source: Source, points: Complexes, projected: bool) -> Floats:
    """Radians anticlockwise from the positions' x to xi: the file's, or by the positions."""
    if "angle" in source.dataset and not projected:
        angle = fixed(source, "angle", *_PLAN)
        return np.radians(angle) if "deg" in source.attribute("angle", "units") else angle
    step = np.gradient(points, axis=1)
    return np.arctan2(step.imag, step.real * (1 if projected else np.cos(np.radians(points.imag))))


def _at_centres(source: Source, name: str, axis: int, wet: Booleans, *dims: str) -> Floats:
    """The mean of the two faces along an axis. None flows through a face with land beside it."""
    plan = tuple(map(str, source.dataset[name].dims[-2:]))
    values = source.values(name, *dims, *plan) * source.speed_scale(name)
    if plan == _PLAN:
        return values
    faces, wet = values.swapaxes(axis, -1), wet.swapaxes(axis, -1)
    if faces.shape[-2:] != (wet.shape[0], wet.shape[1] - 1):
        raise UnreadableFileError(
            f'"{name}" does not lie between the rho points. In a subset, keep one fewer of '
            f"{plan[axis]} than of {_PLAN[axis]}, from the same start."
        )
    # A face that has no value between wet cells is beside one that has dried.
    shut = ~(wet[:, 1:] & wet[:, :-1]) | (np.isnan(faces) & ("wetdry_mask_rho" in source.dataset))
    faces = np.where(shut, 0, faces)
    faces = np.concatenate([faces[..., :1], faces, faces[..., -1:]], axis=-1)
    return ((faces[..., 1:] + faces[..., :-1]) / 2).swapaxes(axis, -1)


def _sigma(source: Source, layers: list[str], depth: Floats) -> tuple[Floats, list[str]]:
    """Under either of ROMS's transforms, a layer keeps its share of the way down the column."""
    if not layers:
        return np.full((1, len(depth)), -0.5), []
    variables = source.dataset.variables
    s = fixed(source, "sc_r" if "sc_r" in variables else "s_rho", *layers)[:, None]
    if "Cs_r" not in variables or "hc" not in variables:
        return s + 0 * depth, [
            "It lacks Cs_r or hc, so its layers are placed by s_rho alone. If they were stretched, "
            "their heights, the shear and the yields are wrong. Keep those variables in the file."
        ]
    stretched, critical = fixed(source, "Cs_r", *layers)[:, None], fixed(source, "hc")
    if "Vtransform" in variables:
        second = fixed(source, "Vtransform") == 2
    else:
        second = "s_rho" in variables and source.attribute("s_rho", "standard_name").endswith("g2")
    depth = depth.clip(min=0.01)
    if second:
        return (critical * s + depth * stretched) / (critical + depth), []
    return (critical * s + (depth - critical) * stretched) / depth, []
