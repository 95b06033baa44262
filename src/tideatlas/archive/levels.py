"""The heights of a mooring, from the bins of all its files and configurations."""

from collections import Counter

import numpy as np
import xarray as xr

from tideatlas.errors import TideatlasError
from tideatlas.schema.reports import BinLayout
from tideatlas.science.gridding import Levels
from tideatlas.science.qc.flags import Quality

MOST_LEVELS = 2000
_DISTINCT = 0.25  # m; depths in finer steps than this are one instrument moving with the tide
_LONE_LEVEL_REACH = 0.9  # m


def layouts(streams: list[xr.Dataset]) -> list[BinLayout]:
    """Each set of bin heights among a mooring's records, in metres, as JSON values.

    Each has the reference that its heights are measured from, and its count of good values.
    """
    good: Counter[tuple[str, tuple[float, ...]]] = Counter()
    for records in streams:
        layout = records.attrs["vertical_reference"], _heights(records["offset"])
        good[layout] += int(np.count_nonzero(records["qc_flag"].values == Quality.GOOD))
    return [{"reference": r, "heights": list(at), "good": n} for (r, at), n in good.items()]


def choose_levels(name: str, found: list[BinLayout]) -> tuple[Levels, str]:
    """A mooring's heights in metres, and the name of the reference that they are measured from.

    They are the layout with the most good data, plus any heights of other layouts that lie apart
    from it. `name` is the deployment's, for errors.
    """
    good: Counter[tuple[str, tuple[float, ...]]] = Counter()
    for layout in found:
        good[layout["reference"], tuple(layout["heights"])] += layout["good"]
    (reference, main), *others = [
        layout for n, (layout, count) in enumerate(good.most_common()) if count or not n
    ]
    if mixed := {each for each, _ in others} - {reference}:
        raise TideatlasError(
            f"deployments.{name}.files: some give heights by the {reference} and others by the "
            f"{min(mixed)}. Put them in separate deployments."
        )
    levels = list(main) or [0.0]
    reach = np.median(np.diff(main)) / 2 if len(main) > 1 else _LONE_LEVEL_REACH
    for height in (height for _, heights in others for height in heights):
        if np.abs(np.subtract(levels, height)).min() > reach + 1e-6 and len(levels) <= MOST_LEVELS:
            levels.append(height)
    if len(levels) > MOST_LEVELS:
        raise TideatlasError(
            f"deployments.{name}.files: they hold over {MOST_LEVELS:,} heights, the limit. "
            "Put them in separate deployments."
        )
    return Levels(tuple(sorted(levels))), reference


def _heights(offset: xr.DataArray) -> tuple[float, ...]:
    values = offset.values.astype(float)
    changes = np.r_[True, (values[1:] != values[:-1]).any(axis=1)]
    distinct = np.unique(values[changes][np.isfinite(values[changes])].round(3))
    if changes[1:].any() and (np.diff(distinct) < _DISTINCT).any():
        placed = np.isfinite(values).any(axis=0)
        distinct = np.unique(np.nanmedian(values[:, placed], axis=0).round(3))
    return tuple(distinct.tolist())
