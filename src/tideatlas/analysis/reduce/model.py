"""A model's output by the cell: every time of a few cells, from parts that each hold few times."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tideatlas.science.arrays import Floats

RECORD_VARIABLES = ("u", "v", "water_level", "dry")


def by_cell(records: Mapping[str, np.ndarray]) -> Floats:
    """Archive records as (slot, time, cell): each layer's u, then each v, the level and dry."""
    flow = (records[name].swapaxes(0, 1) for name in "uv")
    return np.concatenate([*flow, records["water_level"][None], records["dry"][None]], dtype="f4")


def block(parts: Sequence[Floats]) -> xr.Dataset:
    """Parts that are `by_cell`, end to end in time."""
    return xr.Dataset({"values": (("slot", "record", "cell"), np.concatenate(parts, axis=1))})
