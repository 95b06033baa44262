"""A deployment's records, as `load` or `open_archive` gives them, cut to what a user asks for."""

from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas.export.subset import period_between
from tideatlas.errors import CoverageError, InputError
from tideatlas.science.arrays import Integers


def records_between(records: xr.Dataset, start: Any, end: Any) -> xr.Dataset:
    """The records from `start` to `end` in UTC, with both ends kept.

    A day, month or year as the end is taken whole.
    """
    if not isinstance(records, xr.Dataset) or not {"qc_flag", "qc_reasons"} <= set(records):
        raise InputError(
            "These records have no quality flags. Give what `tideatlas.load` or "
            "`tideatlas.open_archive` gave."
        )
    if "cell" in records.dims:
        raise InputError("A model's output has no quality control. Draw a file with `inspect`.")
    time, (first, last) = records["time"].values, period_between(start, end)
    kept = slice(time.searchsorted(first), time.searchsorted(last, side="right"))
    if kept.start >= kept.stop:
        ends = np.datetime_as_string(time[[0, -1]], "m")
        raise CoverageError(
            f"No record lies in that period. They run from {ends[0]} to {ends[1]} UTC."
        )
    return records.isel(time=kept)


def loaded(records: xr.Dataset, rows: Integers, names: list[str], **at: int) -> xr.Dataset:
    """Whichever of these variables it has, at some records."""
    plain = records.reset_coords()
    held = plain[[name for name in names if name in plain]]
    return held.isel(at, missing_dims="ignore").isel(time=rows).compute()
