"""Regular and curvilinear grids that follow CF: Copernicus, HYCOM, RTOFS, NorKyst and others."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.outlines import grid_angle, grid_corners
from tideatlas.instruments.models.stream import Cells, Layers, model_stream
from tideatlas.instruments.netcdf.models import names
from tideatlas.instruments.netcdf.models.fields import Plan, find_velocity
from tideatlas.instruments.netcdf.models.finding import fixed, places, stated_crs
from tideatlas.instruments.netcdf.models.vertical import fixed_depths, layers_by_axis
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.science.arrays import Booleans, Floats

_AT_THE_SURFACE = "It does not give the depth of its currents, so they are taken as the surface's."


def recognises(source: Source) -> bool:
    return _whole_plan(source) is not None


def stream(source: Source) -> xr.Dataset:
    whole, found = _whole_plan(source), places(source)
    assert whole
    assert found
    *position, projected = found
    x, y = (fixed(source, name, *whole.dims) for name in position)
    if min(x.shape) < 2:
        raise UnreadableFileError("Its grid is one cell wide. Cut out two or more each way.")
    if not projected:
        x = np.unwrap(np.unwrap(x, period=360, axis=0), period=360, axis=1)
    points, held = x + 1j * y, _has_values(whole)
    sea = _sea(whole, held)
    plan, wet = replace(whole, kept=sea), sea.reshape(points.shape)
    numbers = dict(zip(("eta", "xi"), np.nonzero(wet), strict=True))
    crs = stated_crs(source, plan.velocity.u) if projected else ""
    cells = Cells(points[wet], grid_corners(points)[wet], projected, numbers, crs)
    layers, doubts = _layers(plan, held[:, sea])
    fields = replace(plan.fields(layers), doubts=doubts)
    if not plan.velocity.by_true_north and source.dataset.variables[position[0]].ndim == 2:
        turn = np.exp(1j * grid_angle(points, projected)[wet]).astype(np.complex64)
        fields = replace(fields, flow=fields.flow * turn)
    return model_stream("grid", NAME, cells, layers, fields)


def _whole_plan(source: Source) -> Plan | None:
    """None unless its currents lie over two dimensions of position, and at more than one place."""
    if not (found := places(source)):
        return None
    x, y = (source.dataset.variables[name] for name in found[:2])
    dims = tuple(dict.fromkeys(map(str, (*y.dims[-2:], *x.dims[-2:]))))
    if len(dims) != 2 or x.size * y.size == 1:
        return None
    velocity = find_velocity(source, lambda own: {*dims} <= {*own[1:]})
    return Plan(source, velocity, dims, slice(None)) if velocity else None


def _has_values(plan: Plan) -> Booleans:
    """As (layer, point), at the file's first time."""
    layer = [plan.layer_dim] if plan.layer_dim else []
    return np.atleast_2d(np.isfinite(plan.fixed(plan.velocity.u, *layer)))


def _sea(plan: Plan, held: Booleans) -> Booleans:
    """By what cannot change with the tide, if the file has that."""
    if name := plan.find(names.SEA_MASK):
        layered = plan.layer_dim in plan.source.dataset.variables[name].dims
        mask = plan.fixed(name, *[str(plan.layer_dim)] * layered)
        sea = np.fmax.reduce(np.atleast_2d(mask)) > 0.5
        # Some masks mark the land.
        return sea if (sea & held.any(axis=0)).any() else ~sea
    depth = plan.depth()
    return held.max(axis=0) if depth is None or np.isfinite(depth).all() else np.isfinite(depth)


def _layers(plan: Plan, held: Booleans) -> tuple[Layers, list[str]]:
    stated, dim = plan.depth(), plan.layer_dim
    depth = np.full(held.shape[1], np.nan) if stated is None else stated
    if plan.velocity.depth_mean:
        return Layers.whole(depth), []
    if (below := fixed_depths(plan.source, dim)) is not None:
        return Layers.at_depths(_bed_by(held, below) if stated is None else depth, below), []
    if len(held) > 1:
        return layers_by_axis(plan.source, str(dim), depth), []
    return Layers.at_depths(depth, np.zeros(1)), [_AT_THE_SURFACE]


def _bed_by(held: Booleans, below_surface: Floats) -> Floats:
    """Midway between the deepest level that has a value and the next; NaN if there is no next."""
    deepest = np.where(held, below_surface[:, None], -np.inf).max(axis=0)
    levels = np.r_[np.sort(below_surface), np.nan]
    following = levels[np.searchsorted(levels[:-1], deepest, side="right")]
    return np.where(np.isfinite(deepest), (deepest + following) / 2, np.nan)
