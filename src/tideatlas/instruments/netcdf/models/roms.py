"""ROMS: currents on the faces of a curvilinear C-grid, brought to its wet rho points."""

import re

import numpy as np
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.outlines import grid_angle, grid_corners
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
from tideatlas.instruments.netcdf.models.vertical import fixed_depths
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.science.arrays import Booleans, Complexes, Floats

_PLAN = ("eta_rho", "xi_rho")
_MOST_DISAGREEMENT = 5.0  # degrees
_FIRST_TRANSFORM = {"coordinate", "coordinate_g1", "OLD"}
_VELOCITIES = (
    ("u", "v"),
    ("u_eastward", "v_northward"),
    ("ubar", "vbar"),
    ("ubar_eastward", "vbar_northward"),
)


def recognises(source: Source) -> bool:
    return set(_PLAN) <= source.dataset.sizes.keys()


def stream(source: Source) -> xr.Dataset:
    u, v = velocity_names(source, *_VELOCITIES)
    if min(source.dataset.sizes[dim] for dim in _PLAN) < 2:
        raise UnreadableFileError("Its grid is one cell wide. Cut out two or more each way.")
    time_dim, time, undated = model_time(source, u)
    layers = [str(dim) for dim in source.dataset[u].dims[:-2] if dim != time_dim][:1]
    projected = not is_geographic(source, "lon_rho", "lat_rho")
    points = _positions(source, projected)
    depth = bed_depth(source, *_PLAN)
    wet = np.isfinite(depth)
    if "mask_rho" in source.dataset:
        wet &= fixed(source, "mask_rho", *_PLAN) > 0.5
    if layers and (below := fixed_depths(source, layers[0])) is not None:
        vertical, doubts = Layers.at_depths(depth[wet], below), list[str]()
    else:
        sigma, doubts = _sigma(source, layers, depth[wet])
        vertical = Layers(depth[wet], sigma)
    numbers = dict(zip(("eta", "xi"), np.nonzero(wet), strict=True))
    cells = Cells(points[wet], grid_corners(points)[wet], projected, numbers)

    along, across = (
        _at_centres(source, name, axis, wet, time_dim, *layers)[..., wet]
        for name, axis in ((u, -1), (v, -2))
    )
    flow = (along + 1j * across).reshape(len(time), *vertical.sigma.shape)
    on_rho_points = source.dataset[u].dims[-2:] == _PLAN
    if not (on_rho_points and re.search("east|zonal", source.label(u), re.IGNORECASE)):
        flow *= np.exp(1j * _angle(source, points, projected, doubts)[wet])
    level = source.optional(named(source, "water_level", "zeta"), time_dim, *_PLAN)
    flooded = source.optional("wetdry_mask_rho", time_dim, *_PLAN)
    dry = None if flooded is None else flooded[:, wet] < 0.5
    averaged = "average" in str(source.dataset.attrs.get("type", ""))
    level = None if level is None else level[:, wet]
    fields = Fields(time, flow, level, dry, doubts, undated, averaged=averaged)
    return model_stream("ROMS", NAME, cells, vertical, fields)


def _positions(source: Source, projected: bool) -> Complexes:
    names = (
        ("x_rho", "y_rho") if projected and has_metres(source, "x_rho") else ("lon_rho", "lat_rho")
    )
    x, y = (fixed(source, name, *_PLAN) for name in names)
    return (x if projected else near(x, x[:1, :1])) + 1j * y


def _angle(source: Source, points: Complexes, projected: bool, doubts: list[str]) -> Floats:
    """Radians anticlockwise from the positions' x to xi: the file's, or by the positions."""
    derived = grid_angle(points, projected)
    if "angle" not in source.dataset or projected:
        return derived
    stated = fixed(source, "angle", *_PLAN)
    stated = np.radians(stated) if "deg" in source.attribute("angle", "units") else stated
    if np.median(np.cos(np.nan_to_num(stated - derived))) < np.cos(np.radians(_MOST_DISAGREEMENT)):
        doubts.append('"angle" disagrees with its positions, so north is taken from those.')
        return derived
    return np.where(np.isnan(stated), derived, stated)


def _at_centres(source: Source, name: str, axis: int, wet: Booleans, *dims: str) -> Floats:
    """The mean of the two faces along an axis. None flows through a face with land beside it."""
    plan = tuple(map(str, source.dataset[name].dims[-2:]))
    values = source.speeds(name, *dims, *plan)
    if plan == _PLAN:
        return values
    faces, wet = values.swapaxes(axis, -1), wet.swapaxes(axis, -1)
    if faces.shape[-1] == wet.shape[1] and _starts_inside(source, plan, axis):
        faces = faces[..., :-1]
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


def _starts_inside(source: Source, plan: tuple[str, ...], axis: int) -> bool:
    """Whether the first face lies between the first two rho points, as in most subsets."""
    face = "u" if axis == -1 else "v"
    if not is_geographic(source, f"lon_{face}", f"lat_{face}"):
        return False
    first = complex(*(fixed(source, f"{name}_{face}", *plan)[0, 0] for name in ("lon", "lat")))
    one, two = _positions(source, projected=False).swapaxes(axis, -1)[0, :2]
    return bool(abs(first - (one + two) / 2) < abs(two - one) / 4)


def _constant(source: Source, names: tuple[str, ...], *dims: str) -> Floats | None:
    """The first of these that the file has, as a variable or, as in CROCO, an attribute."""
    for name in names:
        if name in source.dataset.variables:
            return fixed(source, name, *dims)
        if np.size(values := source.dataset.attrs.get(name, ())) == np.prod(
            [source.dataset.sizes[dim] for dim in dims]
        ):
            return np.array(values, float)
    return None


def _sigma(source: Source, layers: list[str], depth: Floats) -> tuple[Floats, list[str]]:
    """Under either of ROMS's transforms, a layer keeps its share of the way down the column."""
    if not layers:
        return np.full((1, len(depth)), -0.5), []
    s = _constant(source, ("sc_r", "s_rho"), *layers)
    s = (fixed(source, "s_rho", *layers) if s is None else s)[:, None]
    curve, critical = _constant(source, ("Cs_r", "Cs_rho"), *layers), _constant(source, ("hc",))
    curve = _first_stretching(source, s[:, 0]) if curve is None else curve
    if curve is None or critical is None:
        return s + 0 * depth, [
            "It lacks Cs_r or hc, so its layers are placed by s_rho alone. If they were stretched, "
            "their heights, the shear and the yields are wrong. Keep those variables in the file."
        ]
    transform, depth = _transform(source), depth.clip(min=0.01)
    if transform == 1:
        return ((critical * s + (depth - critical) * curve[:, None]) / depth).clip(-1, 0), []
    guess = ["It does not give its Vtransform, so the second is assumed. Keep it in the file."]
    return (critical * s + depth * curve[:, None]) / (critical + depth), [] if transform else guess


def _first_stretching(source: Source, s: Floats) -> Floats | None:
    """Song and Haidvogel's (1994), which CF's `ocean_s_coordinate` stands for."""
    surface, bottom, kind = (_constant(source, (n,)) for n in ("theta_s", "theta_b", "Vstretching"))
    is_first = _transform(source) == 1 if kind is None else kind == 1
    if surface is None or bottom is None or not (is_first and surface > 0):
        return None
    lower = np.tanh(surface * (s + 0.5)) / (2 * np.tanh(surface / 2)) - 0.5
    return (1 - bottom) * np.sinh(surface * s) / np.sinh(surface) + bottom * lower


def _transform(source: Source) -> int | None:
    if (stated := _constant(source, ("Vtransform",))) is not None:
        return int(stated.item())
    name = source.attribute("s_rho", "standard_name") if "s_rho" in source.dataset.variables else ""
    marks = {name.removeprefix("ocean_s_"), str(source.dataset.attrs.get("VertCoordType"))}
    return 2 if marks & {"coordinate_g2", "NEW"} else 1 if marks & _FIRST_TRANSFORM else None
