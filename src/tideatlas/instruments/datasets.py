"""Datasets from arrays that are known to belong together.

xarray's constructor aligns, merges and copies its arguments, which takes longer than decoding a
small file. This is the one place that goes round it, and a test holds the two to the same result.
"""

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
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


def array_of(dataset: xr.Dataset, name: Hashable) -> NDArray[Any]:
    """As `dataset[name].values`, without the cost of making a DataArray."""
    return dataset.variables[name].values


def assemble(
    variables: Mapping[Any, xr.Variable],
    coords: Mapping[Any, xr.Variable],
    attributes: Mapping[Any, Any],
) -> xr.Dataset:
    """As `xr.Dataset` of the same arguments, but it takes the variables over."""
    try:
        return _assemble_directly(variables, coords, attributes)
    except (AttributeError, TypeError):  # it rests on xarray's internals, which may change
        return xr.Dataset(variables, coords, attributes)


def with_variables(dataset: xr.Dataset, more: Mapping[Any, xr.Variable]) -> xr.Dataset:
    """As `dataset.assign`, for new variables on dimensions that it has."""
    try:
        return dataset._replace(variables={**dataset.variables, **more})
    except (AttributeError, TypeError):
        return dataset.assign(more)


def _assemble_directly(
    variables: Mapping[Any, xr.Variable],
    coords: Mapping[Any, xr.Variable],
    attributes: Mapping[Any, Any],
) -> xr.Dataset:
    members, indexes = {**variables, **coords}, {}
    for name, labels in coords.items():
        if labels.dims == (name,):
            indexes[name] = _index(name, labels.values)
            members |= indexes[name].create_variables({name: labels})
    return xr.Dataset._construct_direct(
        members, set(coords), attrs=dict(attributes), indexes=dict(indexes)
    )


def _index(name: str, labels: NDArray[Any]) -> PandasIndex:
    if labels.dtype.kind == "U":
        return _named_axes(name, tuple(labels.tolist())).copy(deep=False)
    return PandasIndex(pd.Index(labels, name=name), name, labels.dtype, fastpath=True)


@lru_cache(maxsize=64)
def _named_axes(name: str, labels: tuple[str, ...]) -> PandasIndex:
    """Every file has the same few, and pandas is slow to index text."""
    return PandasIndex(np.array(labels), name, np.array(labels).dtype)
