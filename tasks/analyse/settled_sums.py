"""Keeping the sums of long records' earlier years in the store, under a digest of their samples."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.science.arrays import components, from_components
from tideatlas.science.tides.settled import Sums
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import find_segment, write_segment

STAGE = "sums"
# Raise when the same samples would give other sums.
_VERSION = 1


class StoredSums:
    """A fit's `Memory`. `keys` gathers the segments that were asked for, which `gc` must leave."""

    def __init__(self, store: Store, reuse: bool) -> None:
        self._store, self._reuse = store, reuse
        self.keys: list[str] = []

    def __call__(self, compute: Callable[[], Sums], *inputs: Any) -> Sums:
        self.keys.append(key := content_key(version=_VERSION, inputs=[*map(_digest, inputs)]))
        if self._reuse and (found := find_segment(self._store, STAGE, key)):
            return _unpacked(found.arrays(self._store))
        table = _packed(compute())
        write_segment(self._store, STAGE, key, table, {}, chunks={})
        # By the same route as on a later night, so that both round alike.
        return _unpacked({str(name): each.values for name, each in table.items()})


def _digest(values: Any) -> str:
    array = np.ascontiguousarray(values)
    return f"{array.dtype.str} {array.shape} {hashlib.sha256(array.data).hexdigest()}"


def _packed(sums: Sums) -> xr.Dataset:
    upper = np.triu(np.ones(sums.gram.shape[1:], bool))
    return xr.Dataset(
        {
            "gram": (("series", "pair"), sums.gram[:, upper]),
            "moments": (("series", "column", "component"), sums.moments),
            "products": (("cosine", "column", "series", "component"), components(sums.products)),
            "kept": (("cosine", "column"), sums.kept),
        }
    )


def _unpacked(table: dict[str, Any]) -> Sums:
    columns = table["moments"].shape[1]
    pair = np.zeros((columns, columns), int)
    pair[np.triu_indices(columns)] = np.arange(table["gram"].shape[1])
    gram = table["gram"].take(np.maximum(pair, pair.T), axis=1)
    return Sums(gram, table["moments"], from_components(table["products"]), table["kept"])
