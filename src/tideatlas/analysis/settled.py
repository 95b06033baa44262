"""The sums over a long record's settled years, as a table to keep."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.science.tides.settled import Sums

__all__ = ["Sums", "sums_from_table", "table_of_sums"]


def table_of_sums(sums: Sums) -> xr.Dataset:
    """The sums as a Dataset to store, with only the upper half of each symmetric matrix."""
    upper = np.triu(np.ones(sums.gram.shape[1:], bool))
    return xr.Dataset(
        {
            "gram": (("series", "pair"), sums.gram[:, upper]),
            "moments": (("series", "column", "component"), sums.moments),
            "products": (("cosine", "series", "component", "column"), sums.products),
            "kept": (("cosine", "column"), sums.kept),
        }
    )


def sums_from_table(table: Mapping[str, Any]) -> Sums:
    """The inverse of `table_of_sums`, from its arrays by name."""
    columns = table["moments"].shape[1]
    pair = np.zeros((columns, columns), int)
    pair[np.triu_indices(columns)] = np.arange(table["gram"].shape[1])
    gram = table["gram"].take(np.maximum(pair, pair.T), axis=1)
    return Sums(gram, table["moments"], table["products"], table["kept"])
