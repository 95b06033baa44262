"""Working on arrays that may not fit in memory, a box at a time."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

Slab = dict[Hashable, slice]
Sizes = Mapping[Hashable, int]


def slabs(sizes: Sizes, most: int, chunks: Sizes | None = None) -> Iterator[Slab]:
    """Boxes of whole `chunks`, with at most `most` values if a chunk has no more, in C order."""
    steps = {dim: max(1, min(size, (chunks or {}).get(dim, 1))) for dim, size in sizes.items()}
    for dim in reversed(list(sizes)):
        times = max(1, most // math.prod(steps.values()))
        steps[dim] = max(1, min(sizes[dim], steps[dim] * times))
    for starts in product(*(range(0, sizes[dim], steps[dim]) for dim in sizes)):
        yield {
            dim: slice(start, min(start + steps[dim], sizes[dim]))
            for dim, start in zip(sizes, starts, strict=True)
        }


def read(variable: xr.Variable, slab: Slab) -> xr.Variable:
    """The values in a box, which may name other dimensions too."""
    part = variable.to_base_variable().isel(slab, missing_dims="ignore")
    return xr.Variable(part.dims, part.values)


def on_demand(
    sizes: Sizes, dtype: DTypeLike, make: Callable[[Slab], xr.Variable], attrs: Mapping[Any, Any]
) -> xr.Variable:
    """A variable of which only the boxes that are read are ever made."""
    array = indexing.LazilyIndexedArray(_OnDemand(sizes, np.dtype(dtype), make))
    return xr.Variable(tuple(sizes), array, dict(attrs))


class _OnDemand(BackendArray):
    def __init__(
        self, sizes: Sizes, dtype: np.dtype[Any], make: Callable[[Slab], xr.Variable]
    ) -> None:
        self._dims, self._make = tuple(sizes), make
        self.shape, self.dtype = tuple(sizes.values()), dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        box = [each if isinstance(each, slice) else slice(each, each + 1) for each in key]
        made = self._make(dict(zip(self._dims, box, strict=True))).transpose(*self._dims)
        single = tuple(axis for axis, each in enumerate(key) if not isinstance(each, slice))
        return made.values.astype(self.dtype, copy=False).squeeze(single)
