"""Adding the conventions' metadata to a version as it is written, so that no analysis holds it."""

import json
import posixpath
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.metadata.cells import BOUNDS, located, place_of, source_of
from tideatlas.atlas.metadata.discovery import Attributes, Extent
from tideatlas.atlas.metadata.slabs import read, slabs
from tideatlas.store.filesystems import locate
from tideatlas.store.stitching import Stitcher, balanced_chunks
from tideatlas.store.versions import ZARR
from tideatlas.store.zarr_chunks import ChunkedArray
from tideatlas.store.zarr_encoding import dump, listing
from tideatlas.store.zarr_reading import StoredTree

_VALUES_AT_ONCE = 2**22


def locate_groups(
    tree: Stitcher, sources: Mapping[str, dict[str, Any]], datum: str | None
) -> Attributes:
    """Give each group its bounds and CRS, before `finish`. Returns the extent of them all.

    A source's bounds are in one group, named by CF's relative paths. Beside the values, their
    dimensions would multiply the rows of `to_dataframe` and break `transpose`.
    """
    root = json.loads(dump(listing({"attributes": {}}, tree.nodes)))
    stored = StoredTree.listed_in(*locate(f"{tree.url}/{ZARR}"), root)
    assert stored, "the stitcher writes only what our own backend reads"

    @cache
    def groups(path: str) -> xr.Dataset | None:
        if path in sources:
            return xr.Dataset(attrs=sources[path])
        return stored.dataset(path) if path in stored.groups else None

    extent, pending, first = Extent(), dict[str, bytes](), dict[str, xr.Dataset]()
    paths = [path for path, (_, arrays) in stored.groups.items() if arrays]
    # Turbulence may have heights of its own, and the tides' matter more.
    for path in sorted(paths, key=lambda path: (not path.endswith("/tides"), path)):
        group, home = located(path, groups, datum), f"{place_of(path)}/{BOUNDS}"
        extent.add(group, sources[source_of(path)])
        for name in [name for name in group.coords if "bounds" in group.variables[name].attrs]:
            attrs = group.variables[name].attrs
            bounds = attrs.pop("bounds")
            if (target := f"{home}/{bounds}") not in first:
                first[target] = group
                _add_bounds(tree, home, group, str(name), pending)
            if name not in group.dims or group[name].variable.equals(first[target][name].variable):
                attrs["bounds"] = posixpath.relpath(f"/{target}", f"/{path}")
        for name, variable in group.variables.items():
            if node := tree.nodes.get(f"{path}/{name}"):
                node["attributes"] = node["attributes"] | variable.attrs
        if "crs" in group.coords:
            _add_array(tree, f"{path}/crs", group.variables["crs"], pending)
            own = tree.nodes[path]["attributes"]
            names = f"{own.get('coordinates', '')} crs".strip()
            tree.nodes[path]["attributes"] = own | {"coordinates": names}
    tree.write(pending)
    return extent.attributes()


def _add_bounds(
    tree: Stitcher, home: str, group: xr.Dataset, name: str, pending: dict[str, bytes]
) -> None:
    """With their axes, so that `sel` works on a whole source."""
    bounds = group.variables[f"{name}_bounds"].copy(deep=False)
    bounds.attrs = {"long_name": f"bounds of {name}", "units": group[name].attrs["units"]}
    _add_array(tree, f"{home}/{name}_bounds", bounds, pending)
    for dim in bounds.dims[:-1]:
        if f"{home}/{dim}" not in tree.nodes:
            axis = group.variables[dim].copy(deep=False)
            axis.attrs = {key: each for key, each in axis.attrs.items() if key != "bounds"}
            _add_array(tree, f"{home}/{dim}", axis, pending)


def _add_array(tree: Stitcher, path: str, variable: xr.Variable, pending: dict[str, bytes]) -> None:
    """Small chunks wait in `pending`, since each write is a round trip."""
    chunks = balanced_chunks(variable.shape, whole=variable.ndim - 1)
    fill = variable.dtype.type(np.nan if variable.dtype.kind == "f" else 0)
    array = ChunkedArray(variable.shape, chunks, variable.dtype.name, fill, "lz4")
    tree.nodes[path] = array.metadata(map(str, variable.dims), variable.attrs)
    steps = dict(zip(variable.dims, chunks, strict=True))
    for slab in slabs(variable.sizes, _VALUES_AT_ONCE, steps):
        origin = tuple(slab[dim].start // step for dim, step in steps.items())
        pending |= tree.chunks_of(path, array, read(variable, slab).values, origin)
        if sum(map(len, pending.values())) > _VALUES_AT_ONCE:
            tree.write(pending)
            pending.clear()
