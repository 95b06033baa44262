"""Adding the conventions' metadata to a version as it is written, so that no analysis holds it."""

import json
import posixpath
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.metadata.cells import BOUNDS, Groups, located, place_of, source_of
from tideatlas.atlas.metadata.discovery import Attributes, Extent
from tideatlas.atlas.metadata.slabs import read, slabs
from tideatlas.store.containers import container_at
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
    stored = StoredTree.listed_in(container_at(f"{tree.url}/{ZARR}"), root)
    assert stored, "the stitcher writes only what our own backend reads"

    @cache
    def groups(path: str) -> xr.Dataset | None:
        if path in sources:
            return xr.Dataset(attrs=sources[path])
        return stored.dataset(path) if path in stored.groups else None

    extent, pending = Extent(), dict[str, bytes]()
    paths = [path for path, (_, arrays) in stored.groups.items() if arrays]
    for path, group, bounds in _located_groups(paths, groups, datum):
        extent.add(group, sources[source_of(path)])
        for target, variable in bounds.items():
            _add_array(tree, target, variable, pending)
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


def located_source(source: xr.DataTree, datum: str | None) -> xr.DataTree:
    """As `locate_groups`, for the groups of one station or gauge in memory."""
    path = "in/memory"  # any source's path would do, since bounds are named relative to it
    nodes = {path: source, **{f"{path}/{name}": node for name, node in source.children.items()}}
    found, arrays = {"/": source.to_dataset()}, dict[str, xr.Variable]()
    for own, group, bounds in _located_groups(
        list(nodes)[1:], lambda at: nodes[at].to_dataset() if at in nodes else None, datum
    ):
        added = [name for name in group.coords if str(name).endswith("_bounds")]
        found[posixpath.basename(own)] = group.drop_vars(added)
        arrays |= {posixpath.basename(name): variable for name, variable in bounds.items()}
    if arrays:
        found[BOUNDS] = xr.Dataset(arrays)
    return xr.DataTree.from_dict(found)


def _located_groups(
    paths: list[str], groups: Groups, datum: str | None
) -> Iterator[tuple[str, xr.Dataset, dict[str, xr.Variable]]]:
    """Each group as `located`, with the arrays that it adds to its source's bounds, by path."""
    first: dict[str, xr.Dataset] = {}
    axes: set[str] = set()
    # Turbulence may have heights of its own, and the tides' matter more.
    for path in sorted(paths, key=lambda path: (not path.endswith("/tides"), path)):
        group, home = located(path, groups, datum), f"{place_of(path)}/{BOUNDS}"
        added: dict[str, xr.Variable] = {}
        for name in [name for name in group.coords if "bounds" in group.variables[name].attrs]:
            attrs = group.variables[name].attrs
            bounds = attrs.pop("bounds")
            if (target := f"{home}/{bounds}") not in first:
                first[target] = group
                arrays = _bounds_with_axes(group, str(name))
                added |= {f"{home}/{n}": v for n, v in arrays.items() if f"{home}/{n}" not in axes}
                axes |= added.keys()
            if name not in group.dims or group[name].variable.equals(first[target][name].variable):
                attrs["bounds"] = posixpath.relpath(f"/{target}", f"/{path}")
        yield path, group, added


def _bounds_with_axes(group: xr.Dataset, name: str) -> dict[str, xr.Variable]:
    """A coordinate's bounds, with their axes, so that `sel` works on a whole source."""
    bounds = group.variables[f"{name}_bounds"].copy(deep=False)
    bounds.attrs = {"long_name": f"bounds of {name}", "units": group[name].attrs["units"]}
    arrays = {f"{name}_bounds": bounds}
    for dim in bounds.dims[:-1]:
        arrays[str(dim)] = axis = group.variables[dim].copy(deep=False)
        axis.attrs = {key: value for key, value in axis.attrs.items() if key != "bounds"}
    return arrays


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
