"""Where a group's values lie: the bounds of its cells, its CRS and its vertical datum."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from tideatlas.atlas.metadata.slabs import Slab, on_demand, read
from tideatlas.science.arrays import Floats
from tideatlas.science.gridding import RotatedFrame, bounds_of, layer_edges, station_bounds

# Each group of an atlas by its path, such as "grids/inlet/tides"; None if there is none.
Groups = Callable[[str], xr.Dataset | None]

BOUNDS = "bounds"  # a source's group
BOUND, CORNER = "bound", "corner"
_HEIGHT_NAMES = {"bed": "height_above_sea_floor", "surface": "height"}


def source_of(path: str) -> str:
    return "/".join(path.split("/")[:2])


def place_of(path: str) -> str:
    """The source whose cells a group is on. A model's skill is on the measurement's."""
    parts = path.split("/")
    return "/".join(parts[3:5]) if parts[2:3] == ["skill"] else source_of(path)


def frame_of(about: Mapping[Any, Any]) -> RotatedFrame:
    """The rotated frame of a grid or a drifter's survey, from its group's attributes."""
    return RotatedFrame(about["origin_lat"], about["origin_lon"], about["x_bearing"])


def located(path: str, groups: Groups, datum: str | None) -> xr.Dataset:
    """The group with CF's bounds and grid mapping as further coordinates."""
    original, source = groups(path), groups(place_of(path))
    assert original is not None
    group, about = original.copy(), {} if source is None else source.attrs
    bounds = _vertical_bounds(group, place_of(path), groups)
    if "x_bearing" in about:
        bounds |= _grid_bounds(group, about)
    elif "cell" in group.dims and (mesh := groups(f"{place_of(path)}/mesh")) is not None:
        bounds |= _mesh_bounds(mesh)
    for name in bounds:
        group.variables[name].attrs["bounds"] = f"{name}_bounds"
    if bounds:
        group = group.assign_coords({f"{name}_bounds": each for name, each in bounds.items()})
    _name_axes(group, datum)
    return with_crs(group)


def with_crs(group: xr.Dataset) -> xr.Dataset:
    """CF has no mapping for a turned projection, so it is that of `lat` and `lon` on a grid too."""
    if "lat" not in group.coords:
        return group
    group = group.assign_coords(crs=xr.Variable((), np.int32(0), dict(_wgs84())))
    for name in group.data_vars:
        if set(group.variables["lat"].dims) <= set(group.variables[name].dims):
            group.variables[name].attrs["grid_mapping"] = "crs"
    return group


@cache
def _wgs84() -> dict[str, Any]:
    return {"long_name": "reference system of lat and lon"} | CRS.from_epsg(4326).to_cf()


def _name_axes(group: xr.Dataset, datum: str | None) -> None:
    # Not x and y, or GDAL would take their metres for the mapping's degrees.
    for name, axis in {"z": "Z", "height": "Z", "time": "T"}.items():
        if name in group.coords and name in group.dims:
            group.variables[name].attrs["axis"] = axis
    for name in {"z", "height"} & set(group.coords):
        attrs = group.variables[name].attrs
        reference = attrs.get("reference", "")
        if reference in _HEIGHT_NAMES:
            attrs["standard_name"] = _HEIGHT_NAMES[reference]
        # A model's datum is its own, and a grid of mixed references has none.
        elif datum and reference.startswith("datum of") and "cell" not in group.dims:
            attrs |= {} if ";" in reference else {"vertical_datum": datum}
    if datum and "mean_level" in group and "cell" not in group.dims:
        group.variables["mean_level"].attrs["vertical_datum"] = datum


def _grid_bounds(group: xr.Dataset, about: Mapping[Any, Any]) -> dict[str, xr.Variable]:
    edges = {
        axis: group[axis].values[:, None] + about[axis][2] * np.array([-0.5, 0.5])
        for axis in "xyz"
        if axis in group.dims and axis in group.coords
    }
    bounds: dict[str, xr.Variable] = {
        axis: xr.Variable((axis, BOUND), each) for axis, each in edges.items()
    }
    if "lat" in group.coords and group["lat"].dims == ("y", "x"):
        # In CF's order, which is anticlockwise.
        x, y = edges["x"][None, :, [0, 1, 1, 0]], edges["y"][:, None, [0, 0, 1, 1]]
        lat, lon = frame_of(about).to_lat_lon(x, y)
        dims, lon = ("y", "x", CORNER), beside(lon, group["lon"].values[..., None])
        bounds |= {"lat": xr.Variable(dims, lat), "lon": xr.Variable(dims, lon)}
    return bounds


def _mesh_bounds(mesh: xr.Dataset) -> dict[str, xr.Variable]:
    lat, lon, centre = (
        read(mesh.variables[name], {}).values for name in ("corner_lat", "corner_lon", "lon")
    )
    lon = beside(lon, centre[:, None])
    points = lon - lon[:, :1] + 1j * (lat - lat[:, :1])
    clockwise = (points.conj() * np.roll(points, -1, axis=1)).imag.sum(axis=1, keepdims=True) < 0
    return {
        name: xr.Variable(("cell", CORNER), np.where(clockwise, each[:, ::-1], each))
        for name, each in {"lat": lat, "lon": lon}.items()
    }


def beside(lon: Floats, centre: Floats | float) -> Floats:
    """Within half a turn of `centre`, so that a cell on the antimeridian stays whole."""
    return lon - 360 * np.round((lon - centre) / 360)


def _vertical_bounds(group: xr.Dataset, source: str, groups: Groups) -> dict[str, xr.Variable]:
    if group.sizes.get("height") and "height" in group.coords:
        heights = group["height"]
        if heights.attrs.get("reference") == "bin" or not np.isfinite(heights.values).all():
            return {}
        return {"height": xr.Variable(("height", BOUND), station_bounds(heights.values))}
    if "layer" not in group.dims or (water := groups(f"{source}/resource")) is None:
        return {}

    def of_layers(slab: Slab) -> xr.Variable:
        z, bed, surface = (
            read(water.variables[name], {"cell": slab["cell"]}).values.astype(float)
            for name in ("z", "bed", "surface")
        )
        edges = bounds_of(layer_edges(z.T, bed, surface))
        return xr.Variable(("cell", "layer", BOUND), edges[:, slab["layer"], slab[BOUND]])

    return {"z": on_demand({**group["z"].sizes, BOUND: 2}, float, of_layers, {})}
