"""Datasets from arrays that are known to belong together.

xarray's constructor aligns, merges and copies its arguments, which takes longer than decoding a
small file. This is the one place that goes round it, and a test holds the two to the same result.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.indexes import PandasIndex


def variable(
    dims: tuple[Hashable, ...],
    values: NDArray[Any],
    attributes: Mapping[Any, Any] | None = None,
    encoding: Mapping[Any, Any] | None = None,
) -> xr.Variable:
    return xr.Variable(dims, np.asarray(values), attributes, encoding, fastpath=True)


def assemble(
    variables: Mapping[Any, xr.Variable],
    coords: Mapping[Any, xr.Variable],
    attributes: Mapping[Any, Any],
) -> xr.Dataset:
    """As `xr.Dataset` of the same arguments, but it takes the variables over."""
    members, indexes = {**variables, **coords}, {}
    for name, labels in coords.items():
        if labels.dims == (name,):
            indexes[name] = PandasIndex(labels.values, name, labels.dtype)
            members |= indexes[name].create_variables({name: labels})
    return xr.Dataset._construct_direct(
        members, set(coords), attrs=dict(attributes), indexes=dict(indexes)
    )
