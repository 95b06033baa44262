"""A model's results as a UGRID mesh in netCDF, with one field for each layer, turbine and the like.

QGIS shows a variable only if it lies over the faces alone.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr
from pyproj import CRS

from tideatlas.atlas.export.as_netcdf import Disk, annotate, write_variable
from tideatlas.atlas.export.parts import Part
from tideatlas.errors import TideatlasError
from tideatlas.science.arrays import Complexes, Integers

_MOST_FIELDS, _DECIMALS, _NO_NODE = 2000, 9, -1
_FACE, _NODE, _CORNER = "mesh_face", "mesh_node", "mesh_corner"
_TOPOLOGY = {
    "cf_role": "mesh_topology",
    "long_name": "the model's cells",
    "topology_dimension": np.int32(2),
    "node_coordinates": "mesh_node_x mesh_node_y",
    "face_node_connectivity": "mesh_face_nodes",
    "face_dimension": _FACE,
    "face_coordinates": "mesh_face_x mesh_face_y",
}
# These name variables that the file lacks, or would make QGIS pair two fields into a vector.
_NOT_KEPT = ("standard_name", "bounds", "ancillary_variables", "axis", "positive")
_AXES = {
    "x": {"standard_name": "longitude", "units": "degrees_east"},
    "y": {"standard_name": "latitude", "units": "degrees_north"},
}


def can_hold(part: Part) -> bool:
    return "cell" in part.data.dims and "lat_bounds" in part.data.coords


def write(path: Path, parts: list[Part], root: Mapping[str, Any]) -> None:
    if len(sources := {part.source for part in parts}) > 1:
        raise TideatlasError(
            f"A UGRID file holds one mesh. Choose from {', '.join(sorted(sources))}."
        )
    fields = [field for part in parts for field in _fields(part, named=len(parts) > 1)]
    if len(fields) > _MOST_FIELDS:
        raise TideatlasError(
            f"That would be {len(fields):,} fields, and the limit is {_MOST_FIELDS:,}. Choose "
            "variables, a constituent or a depth."
        )
    cells = parts[0].data
    nodes, faces = _shared_corners(cells["lon_bounds"].values + 1j * cells["lat_bounds"].values)
    with Disk(path, "w+") as disk, h5netcdf.File(disk, "w") as file:
        annotate(
            file, {**parts[0].about, **parts[0].period, **root, "Conventions": "CF-1.11 UGRID-1.0"}
        )
        file.dimensions = {_FACE: len(faces), _NODE: len(nodes), _CORNER: faces.shape[1]}
        annotate(file.create_variable("mesh", (), "i4"), _TOPOLOGY)
        crs = {**CRS.from_epsg(4326).to_cf(), "epsg": np.int32(4326), "EPSG_code": "EPSG:4326"}
        annotate(file.create_variable("wgs84", (), "i4"), crs)
        corners = file.create_variable("mesh_face_nodes", (_FACE, _CORNER), "i4", faces, _NO_NODE)
        annotate(corners, {"cf_role": "face_node_connectivity", "start_index": np.int32(0)})
        centres = cells["lon"].values + 1j * cells["lat"].values
        for dim, points in ((_NODE, nodes), (_FACE, centres)):
            for (axis, about), values in zip(
                _AXES.items(), (points.real, points.imag), strict=True
            ):
                write_variable(disk, file, f"{dim}_{axis}", xr.Variable(dim, values), about, False)
        for name, field, about in fields:
            write_variable(
                disk, file, name, xr.Variable(_FACE, field.values.astype(np.float32)), about, True
            )
    disk.check()


def _fields(part: Part, named: bool) -> Iterator[tuple[str, xr.Variable, dict[str, Any]]]:
    """Each one's name, lazy values and attributes. Those of a `named` part begin with its group."""
    data = part.data.reset_coords("z") if "z" in part.data.coords else part.data
    for name, array in data.data_vars.items():
        if "cell" not in array.dims or array.dtype.kind not in "fiub":
            continue
        dims = [dim for dim in array.dims if dim != "cell"]
        for index in np.ndindex(*(array.sizes[dim] for dim in dims)):
            at = dict(zip(dims, index, strict=True))
            labels = [_label(str(dim), data[dim].values[number]) for dim, number in at.items()]
            whole = re.sub(r"\W", "_", "_".join([*[part.group] * named, str(name), *labels]))
            about = {key: each for key, each in array.attrs.items() if key not in _NOT_KEPT}
            # QGIS lists a field by its long name, and takes a "direction" for half of a vector.
            shown = whole.replace("direction", "bearing")
            about |= {"description": array.attrs.get("long_name"), "long_name": shown}
            about |= {"mesh": "mesh", "location": "face", "grid_mapping": "wgs84"}
            yield whole, array.variable.isel(at), about


def _label(dim: str, value: Any) -> str:
    return str(value) if isinstance(value, str) else f"{dim} {value:g}"


def _shared_corners(corners: Complexes) -> tuple[Complexes, Integers]:
    """The distinct nodes, and each face's own without repeats."""
    nodes, faces = np.unique(corners.round(_DECIMALS), return_inverse=True)
    faces = faces.reshape(corners.shape)
    repeats = faces == np.roll(faces, -1, axis=1)
    repeats[repeats.sum(axis=1) > corners.shape[1] - 3] = False  # a node that no face uses
    order = np.argsort(repeats, axis=1, kind="stable")
    faces = np.take_along_axis(np.where(repeats, _NO_NODE, faces), order, axis=1)
    return nodes, faces[:, : (~repeats).sum(axis=1).max()].astype(np.int32)
