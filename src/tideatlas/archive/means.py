"""One height of a mooring's archive as an even series of short means."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.archive.records import good_velocity
from tideatlas.errors import CoverageError
from tideatlas.science.arrays import Complexes, ratio, to_seconds, typical_interval, without_strays

_MEAN_SECONDS = 300.0
_VALUES_AT_ONCE = 4_000_000


class Means(NamedTuple):
    """East + i north, `step` seconds apart with NaN for gaps, at an `offset` of the archive."""

    flow: Complexes
    step: float
    offset: float


def short_means(records: xr.Dataset, offset: float | None) -> Means:
    """A mooring's mean flow at the good bin nearest to `offset` metres, in even steps of time.

    A step is five minutes, or that of the records or bursts if longer. With no `offset`, the bin is
    in the middle of the good values. The default is the middle of the good values.
    """
    name = records.attrs["deployment"]
    if "ship_reference" in records or "offset" not in records:
        raise CoverageError(f'"{name}" is not a mooring. Name a deployment of that kind.')
    records = records[["u", "v", "qc_flag", "offset"]]
    records = records.isel(time=without_strays(records["time"].values))
    size = _VALUES_AT_ONCE // records.sizes["bin"]
    sample = records.isel(time=slice(None, None, records.sizes["time"] // size + 1)).load()
    offsets = sample["offset"].values[np.isfinite(good_velocity(sample)[0])]
    if not len(offsets):
        raise CoverageError(f'Quality control kept nothing of "{name}". Name another mooring.')
    chosen = offsets[np.abs(offsets - (np.median(offsets) if offset is None else offset)).argmin()]
    spacing = np.abs(np.diff(sample["offset"].values, axis=1))
    reach = np.median(spacing[spacing > 0]) / 2 if (spacing > 0).any() else 0.25

    seconds = to_seconds(records["time"].values)
    step = typical_interval(records["time"].values)
    if step < _MEAN_SECONDS:
        cycles = np.diff(seconds[1:][np.diff(seconds) > max(3 * step, 60)])
        in_bursts = len(cycles) > 2 and np.percentile(cycles, 75) < 1.05 * np.median(cycles)
        step = max(float(np.median(cycles)) if in_bursts else 0, _MEAN_SECONDS)
    slot = ((seconds - seconds[0]) / step + 0.25).astype(int)
    sums = np.zeros((3, slot[-1] + 1))
    for first in range(0, len(slot), size):
        part = records.isel(time=slice(first, first + size)).load()
        u, v = good_velocity(part)
        row, cell = np.nonzero(np.isfinite(u) & (np.abs(part["offset"].values - chosen) <= reach))
        for total, values in zip(sums, (u[row, cell], v[row, cell], None), strict=True):
            total += np.bincount(slot[first + row], values, len(total))
    return Means(ratio(sums[0] + 1j * sums[1], sums[2]), float(step), float(chosen))
