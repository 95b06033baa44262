"""Meshes of polygons, as UGRID has them or nearly: D-Flow FM, ADCIRC, SCHISM and others."""

import re
from dataclasses import replace

import numpy as np
import scipy
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.outlines import checked_faces, of_faces, over_faces, round_nodes
from tideatlas.instruments.models.stream import Layers, model_stream
from tideatlas.instruments.netcdf.models import names
from tideatlas.instruments.netcdf.models.fields import Plan, find_velocity
from tideatlas.instruments.netcdf.models.finding import fixed, places, stated_crs
from tideatlas.instruments.netcdf.models.vertical import layers_by_axis
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.science.arrays import Complexes, Floats, Integers

_FACES = r"(\w+_)?face_nodes?|elements?|ele|tris|triangles|NetElemNode"
_FEWEST_POINTS = 50  # of a mesh whose faces were left out; fewer are some stations
_NO_FACES = "It does not say how its points join, so their cells may reach over land."


def recognises(source: Source) -> bool:
    if _topology(source):
        return True
    if not (found := _node_names(source)):
        return False
    (dim,) = source.dataset.variables[found[0]].dims
    along = (each for each in source.dataset.variables.values() if each.dims == (dim,))
    if any(" since " in str(each.attrs.get("units")) for each in along):  # it is a track
        return False
    velocity = find_velocity(source, lambda dims: dim in dims[1:])
    many = source.dataset.sizes[dim] >= _FEWEST_POINTS
    return bool(velocity and (many or _connectivity(source)))


def stream(source: Source) -> xr.Dataset:
    if not (found := _node_names(source)):
        raise UnreadableFileError("It lacks the positions of its mesh's nodes. Write those too.")
    (node_dim,), projected = map(str, source.dataset.variables[found[0]].dims), found[2]
    x, y = (fixed(source, name, node_dim) for name in found[:2])
    face_dim, faces = _faces(source, node_dim, x + 1j * y)
    if not (
        velocity := find_velocity(source, lambda dims: bool({node_dim, face_dim} & {*dims[1:]}))
    ):
        raise UnreadableFileError(
            "It is a model's file without currents at its nodes or faces. Name them in "
            "`variables`, or narrow `files` to leave it out."
        )
    at_nodes = Plan(source, velocity, (node_dim,), slice(None))
    on_faces = face_dim in source.dataset.variables[velocity.u].dims
    plan = replace(at_nodes, dims=(face_dim,)) if on_faces else at_nodes
    crs = stated_crs(source, velocity.u) if projected else ""
    cells = (of_faces if on_faces else round_nodes)(x + 1j * y, faces, projected, crs)
    if (depth := plan.depth()) is None:
        depth = at_nodes.depth()
        depth = np.full(len(cells.centres), np.nan) if depth is None else over_faces(depth, faces)
    layers = _layers(plan, depth)
    fields = replace(plan.fields(layers), doubts=[] if face_dim else [_NO_FACES])
    return model_stream("UGRID", NAME, cells, layers, fields)


def _topology(source: Source) -> dict[str, str]:
    """The attributes of its mesh of two dimensions; empty if it describes none."""
    for variable in source.dataset.variables.values():
        if {"face_node_connectivity", "node_coordinates"} <= variable.attrs.keys():
            return {key: str(value) for key, value in variable.attrs.items()}
    return {}


def _node_names(source: Source) -> tuple[str, str, bool] | None:
    """Those of its x and y, and whether they are projected."""
    listed = _topology(source).get("node_coordinates", "").split()
    found = places(source, listed if {*listed} <= source.dataset.variables.keys() else [])
    dims = [source.dataset.variables[name].dims for name in found[:2]] if found else [()]
    return found if len(dims[0]) == 1 and dims[0] == dims[-1] else None


def _connectivity(source: Source) -> str | None:
    stated = _topology(source).get("face_node_connectivity")
    for name, each in source.dataset.variables.items():
        described = "face_node_connectivity" in map(str, each.attrs.values())
        named = name == stated if stated else described or re.fullmatch(_FACES, str(name))
        if named and each.ndim >= 2:
            return str(name)
    return None


def _faces(source: Source, node_dim: str, nodes: Complexes) -> tuple[str, Integers]:
    """Their dimension, which is empty if they had to be made up, and their corners."""
    if not (name := _connectivity(source)):
        try:
            return "", scipy.spatial.Delaunay(
                np.column_stack([nodes.real, nodes.imag])
            ).simplices.astype(int)
        except (scipy.spatial.QhullError, ValueError):
            raise UnreadableFileError("Its points cover no area. Extract one of them.") from None
    variable, sizes = source.dataset.variables[name], source.dataset.sizes
    dims = [*map(str, variable.dims[-2:])]
    face_dim = _topology(source).get("face_dimension") or dims[sizes[dims[1]] > 12]
    dims.sort(key=lambda dim: dim != face_dim)
    stated = str(variable.attrs.get("start_index", ""))
    first = int(stated[0]) if stated[:1] in ("0", "1") else None
    return dims[0], checked_faces(fixed(source, name, *dims), sizes[node_dim], first, name)


def _layers(plan: Plan, depth: Floats) -> Layers:
    if (dim := plan.layer_dim) is None or plan.velocity.depth_mean:
        return Layers.whole(depth)
    if not (name := plan.find(names.LAYER_HEIGHTS, "", dim)):
        return layers_by_axis(plan.source, dim, depth)
    z, level = plan.fixed(name, dim), plan.level_at_first()
    bed = np.where(np.isnan(depth), np.fmin.reduce(z), -depth)
    return Layers.of_heights(z, bed, np.fmax.reduce(z) if level is None else level)
