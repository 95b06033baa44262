"""A tree as the objects that `to_zarr` would write, without its cost for each array."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.conventions import encode_dataset_coordinates

from tideatlas.store.zarr_chunks import ZSTD_BLOCK_BYTES, ChunkedArray

METADATA = "zarr.json"
CALENDAR = "proleptic_gregorian"
TIME_UNITS = {"ms": "milliseconds since 1970-01-01", "ns": "nanoseconds since 1970-01-01"}
TICKS = {units: f"datetime64[{unit}]" for unit, units in TIME_UNITS.items()}

_NAT = np.iinfo(np.int64).min
NAN = "AAAAAAAA+H8="  # as xarray writes a `_FillValue`: the double's bytes, in base 64

Node = dict[str, Any]


def encode_tree(
    tree: xr.DataTree, chunks: Mapping[str, int], codec: str = "zstd", separator: str = "/"
) -> dict[str, bytes]:
    """A Zarr's objects, by path. `chunks` caps the chunk length of the dimensions that it names,
    or as "variable/dimension" that in one variable. `codec` and `separator` are `ChunkedArray`'s.

    It is built in memory, so that each object costs one request. The root and each leaf have
    consolidated metadata, so that a server without listings can serve them.
    """
    objects: dict[str, bytes] = {}
    nodes: dict[str, Node] = {}
    for node in tree.subtree:
        path, dataset = node.relative_to(tree), node.to_dataset(inherit=False)
        variables, attributes = encode_dataset_coordinates(dataset)
        arrays = {}
        for name, variable in variables.items():
            own = {dim: chunks[key] for dim in variable.dims if (key := f"{name}/{dim}") in chunks}
            caps = {} if name in dataset.dims else {**chunks, **own}
            arrays[str(name)], stored = _encode_variable(variable, caps, codec, separator)
            objects |= {_join(path, name, key): data for key, data in stored.items()}
        group = {"attributes": attributes, "zarr_format": 3, "node_type": "group"}
        nodes[path] = listing(group, arrays) if node.is_leaf else group
        nodes |= {_join(path, name): array for name, array in arrays.items()}
    root = nodes.pop(".")
    objects |= {_join(path, METADATA): dump(node) for path, node in nodes.items()}
    return objects | {METADATA: dump(listing(root, nodes))}


def _encode_variable(
    variable: xr.Variable, caps: Mapping[Any, int], codec: str, separator: str
) -> tuple[Node, dict[str, bytes]]:
    chunks = tuple(max(1, min(n, caps.get(str(dim), n))) for dim, n in variable.sizes.items())
    values, attributes = variable.values, dict(variable.attrs)
    fill = variable.encoding.get("fill_value")
    if values.dtype.kind == "M":
        values, units = _ticks(values)
        fill, attributes = _NAT, attributes | {"units": units, "calendar": CALENDAR}
    elif values.dtype.kind == "f":
        fill, attributes = np.nan, attributes | {"_FillValue": NAN}
    array = ChunkedArray.to_hold(values, chunks, fill)
    if array is None or "_FillValue" in variable.attrs:
        return _by_xarray(variable, chunks, fill)
    array = replace(array, codec=codec, separator=separator)
    return array.metadata(map(str, variable.dims), attributes), dict(array.encode(values))


def _ticks(time: NDArray[Any]) -> tuple[NDArray[np.int64], str]:
    """In milliseconds, unless that would round any."""
    whole = ((time == time.astype("datetime64[ms]")) | np.isnat(time)).all()
    unit = "ms" if whole else "ns"
    return time.astype(f"datetime64[{unit}]").view(np.int64), TIME_UNITS[unit]


def _by_xarray(
    variable: xr.Variable, chunks: tuple[int, ...], fill: Any
) -> tuple[Node, dict[str, bytes]]:
    """For the rarer types, such as complex numbers and text of a fixed width."""
    from zarr.codecs import BloscCodec  # slow to load, and seldom needed
    from zarr.storage import MemoryStore

    written: dict[str, Any] = {}
    compressors = [
        BloscCodec(cname="zstd", clevel=1, shuffle="shuffle", blocksize=ZSTD_BLOCK_BYTES)
    ]
    encoding = {"chunks": chunks, "compressors": compressors, "fill_value": fill}
    xr.Dataset({"_": variable.to_base_variable()}).to_zarr(
        MemoryStore(written),
        zarr_format=3,
        consolidated=False,
        encoding={"_": encoding},
        write_empty_chunks=True,
    )
    stored = {key[2:]: data.to_bytes() for key, data in written.items() if key.startswith("_/")}
    return json.loads(stored.pop(METADATA)), stored


def listing(group: Node, below: Mapping[str, Node]) -> Node:
    """The group with consolidated metadata, which is flat and in Zarr's own order."""
    paths = sorted(below, key=lambda path: (path.count("/"), path.casefold()))
    listed = {
        path: below[path] if below[path]["node_type"] == "array" else listing(below[path], {})
        for path in paths
    }
    consolidated = {"kind": "inline", "must_understand": False, "metadata": listed}
    return group | {"consolidated_metadata": consolidated}


def _join(*parts: object) -> str:
    return "/".join(map(str, parts)).removeprefix("./")


def dump(node: Node) -> bytes:
    return _ENCODER.encode(node).encode()


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"an attribute of type {type(value).__name__} cannot be stored")


# One serves for the thousands of nodes of a run.
_ENCODER = json.JSONEncoder(default=_plain, check_circular=False)
