"""Many small arrays as a few long ones, since each stored array costs requests."""

import math
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_ARRAY, _COMPLEX = "array", "complex"


def bundle(document: Any) -> xr.Dataset:
    """JSON values with arrays among them, as a Dataset with one variable for each dtype."""
    parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
    lengths: dict[str, int] = defaultdict(int)

    def indexed(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind == "c":
            # Only the Zarr library could store these, and it is slow.
            return {_COMPLEX: indexed(np.stack([value.real, value.imag], axis=-1))}
        if isinstance(value, np.ndarray):
            start = lengths[dtype := _name_of(value.dtype)]
            parts[dtype].append(value.ravel())
            lengths[dtype] += value.size
            return {_ARRAY: [dtype, start, list(value.shape)]}
        if isinstance(value, dict):
            return {name: indexed(member) for name, member in value.items()}
        return [indexed(member) for member in value] if isinstance(value, list | tuple) else value

    index = indexed(document)
    variables = {dtype: (f"{dtype}_values", np.concatenate(own)) for dtype, own in parts.items()}
    return xr.Dataset(variables, attrs={"index": index})


@cache
def _name_of(dtype: np.dtype[Any]) -> str:
    """NumPy takes long to work it out."""
    return dtype.name


def unbundle(bundled: xr.Dataset | xr.DataTree) -> Any:
    """The inverse of `bundle`. Tuples come back as lists."""
    values = {dtype: variable.values for dtype, variable in bundled.variables.items()}

    def restored(value: Any) -> Any:
        if isinstance(value, dict) and value.keys() == {_ARRAY}:
            dtype, start, shape = value[_ARRAY]
            return values[dtype][start : start + math.prod(shape)].reshape(shape)
        if isinstance(value, dict) and value.keys() == {_COMPLEX}:
            pairs = restored(value[_COMPLEX])
            return pairs.view(np.result_type(pairs, np.complex64))[..., 0]
        if isinstance(value, dict):
            return {name: restored(member) for name, member in value.items()}
        return [restored(member) for member in value] if isinstance(value, list) else value

    return restored(bundled.attrs["index"])
