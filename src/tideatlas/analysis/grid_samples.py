"""The samples of a grid's column, from the gridded profiles of its vessels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tideatlas.analysis.record import Record
from tideatlas.analysis.water import Samples, WaterColumns
from tideatlas.science.arrays import (
    Complexes,
    Floats,
    Integers,
    Times,
    first_of_each,
    from_components,
)
from tideatlas.science.gridding import bounds_of
from tideatlas.science.resource.rotor import LOW_WATER_PERCENTILE
from tideatlas.site.model import Grid


class ColumnProfiles(NamedTuple):
    """The profiles in one column, from one part of the archive of the numbered `vessel`.

    `flow` is (profile, level), from the level `lowest` up. The rest have a value for each profile.
    """

    vessel: int
    lowest: int
    flow: Complexes
    time: Times
    bed: Floats
    surface: Floats


def split_columns(
    table: Mapping[str, NDArray[Any]], vessel: int, rows: Integers, levels: Integers
) -> list[ColumnProfiles]:
    """Some of what `grid_profiles` made, as columns with so many `rows` and spans of `levels`."""
    row_edges = np.cumsum([0, *rows])
    value_edges = np.cumsum([0, *(rows * np.ptp(levels, axis=1))])
    columns = []
    for n, count in enumerate(rows.tolist()):
        flow = from_components(table["flow"][slice(*value_edges[n : n + 2])])
        rest = (table[name][slice(*row_edges[n : n + 2])] for name in ("time", "bed", "surface"))
        columns.append(ColumnProfiles(vessel, int(levels[n, 0]), flow.reshape(count, -1), *rest))
    return columns


def column_samples(parts: list[ColumnProfiles], grid: Grid, record: Record) -> Samples | None:
    """One column's profiles within the record, in order and each once; None if there are none."""
    time, bed, surface = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("time", "bed", "surface")
    )
    vessel = np.concatenate([np.full(len(part.time), part.vessel) for part in parts])
    start, end = record.start_and_end
    if not len(rows := np.flatnonzero((time >= start) & (time <= end))):
        return None
    # Files may overlap across segments. Two vessels may truly share a time.
    by_vessel = (rows[vessel[rows] == each] for each in np.unique(vessel[rows]))
    rows = np.concatenate([each[first_of_each(time[each])] for each in by_vessel])
    rows = rows[np.argsort(time[rows], kind="stable")]

    lowest = min(part.lowest for part in parts)
    flow = _aligned(parts, lowest).take(rows, axis=0)
    measured = np.flatnonzero(np.isfinite(flow.real).any(axis=0))
    flow = flow[:, measured[0] : measured[-1] + 1]
    levels = slice(int(lowest + measured[0]), lowest + measured[-1] + 1)
    bed, surface = bed[rows], surface[rows]
    water = _water(grid, levels, bed, surface)
    # Rounded, or each night would move the old depth averages, and their sums could not be reused.
    bed = np.where(np.isnan(bed), water.bed.round(1), bed)
    bounds = bed[:, None], surface[:, None]
    return Samples(
        time[rows], flow.real, flow.imag, water, *bounds, lowest=levels.start, passing=True
    )


def _aligned(parts: list[ColumnProfiles], lowest: int) -> Complexes:
    """The parts' rows, on the levels from `lowest` up."""
    edges = np.cumsum([0, *(len(part.flow) for part in parts)])
    width = max(part.lowest + part.flow.shape[1] for part in parts) - lowest
    flow = np.full((edges[-1], width), complex(np.nan, np.nan), parts[0].flow.dtype)
    for first, part in zip(edges, parts, strict=False):
        flow[first:, part.lowest - lowest :][: len(part.flow), : part.flow.shape[1]] = part.flow
    return flow


def _water(grid: Grid, levels: slice, bed: Floats, surface: Floats) -> WaterColumns:
    known, z = np.isfinite(bed), grid.axes[2]
    usual_bed = np.median(bed[known]) if known.any() else np.nan
    heights = usual_bed, surface.mean(), np.percentile(surface, LOW_WATER_PERCENTILE)
    centres, bounds = z.centres[None, levels], bounds_of(z.edges)[None, levels]
    return WaterColumns(centres, bounds, *np.array(heights, float)[:, None])
