"""A grid's `turbulence` group: why its vessels give none, and the moorings in it that do."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.schema.reports import (
    GridLink,
    Outcome,
    PartReport,
)
from tideatlas.schema.turbulence import GRID_LINKS


def grid_turbulence(links: Mapping[str, GridLink], status: str) -> Outcome[xr.DataTree, PartReport]:
    """`links` has the column of each mooring with turbulence, by its name."""
    columns = {
        "station_x": ("station", [link["x"] for link in links.values()]),
        "station_y": ("station", [link["y"] for link in links.values()]),
    }
    group = xr.Dataset(columns, {"station": np.array(list(links), str)}, {"status": status})
    return Outcome(product_tree({"turbulence": group}, axes=GRID_LINKS), {"warnings": []})


def why_vessels_give_none(interval: float, max_interval: float) -> str:
    """The group's status, for vessels whose records are `interval` seconds apart."""
    if interval > max_interval:
        return f"too slow: its vessels' records are {interval:g} s apart, over {max_interval:g} s"
    return "moving: a vessel does not stay put for a burst, and its own motion is in the pings"
