"""A grid's columns in tiles of bounded size, and their samples from the gridded segments."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats, Integers, first_of_each
from tideatlas.science.gridding import bounds_of
from tideatlas.science.resource.rotor import LOW_WATER_PERCENTILE
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks.analyse.resource import Water
from tideatlas.tasks.analyse.series import Analysis, Samples
from tideatlas.tasks.running.packing import pack

_TILE_VALUES = 8_000_000
_FEWEST_TILES = 8


class RowRange(NamedTuple):
    """A tile's rows in one segment of one vessel: from `first_row`, `rows` for each column."""

    vessel: int
    segment: Segment
    first_row: int
    columns: Integers
    rows: Integers


def tiles_of(segments: list[Segment], levels: int) -> list[list[int]]:
    """Runs of the columns that hold data, each with a bounded number of values."""
    rows: Counter[int] = Counter()
    for segment in segments:
        rows.update(dict(zip(segment.report["columns"], segment.report["rows"], strict=True)))
    return list(
        pack(sorted(rows.items()), min(_TILE_VALUES // levels, rows.total() // _FEWEST_TILES))
    )


def row_ranges(vessels: list[list[Segment]], first: int, last: int) -> list[RowRange]:
    ranges = []
    for vessel, segments in enumerate(vessels):
        for segment in segments:
            columns, rows = (np.array(segment.report[name], int) for name in ("columns", "rows"))
            if (inside := (columns >= first) & (columns <= last)).any():
                bare, skipped = segment.bare(), rows[columns < first].sum()
                ranges.append(RowRange(vessel, bare, int(skipped), columns[inside], rows[inside]))
    return ranges


def read_columns(
    store: Store, ranges: list[RowRange], grid: Grid, how: Analysis
) -> Iterator[tuple[int, Samples]]:
    parts = [
        each.segment.rows(store, slice(each.first_row, each.first_row + each.rows.sum()))
        for each in ranges
    ]
    time, u, v, bed, surface = (
        np.concatenate([part[name] for part in parts])
        for name in ("time", "u", "v", "bed", "surface")
    )
    column = np.concatenate([np.repeat(each.columns, each.rows) for each in ranges])
    vessel = np.concatenate([np.full(each.rows.sum(), each.vessel) for each in ranges])
    start, end = how.start_and_end
    in_period = (time >= start) & (time <= end)
    for number in np.unique(column[in_period]).tolist():
        rows = np.flatnonzero((column == number) & in_period)
        # Files may overlap across segments. Two vessels may truly share a time.
        by_vessel = (rows[vessel[rows] == each] for each in np.unique(vessel[rows]))
        rows = np.concatenate([each[first_of_each(time[each])] for each in by_vessel])
        rows = rows[np.argsort(time[rows], kind="stable")]
        east = u[rows]
        measured = np.flatnonzero(np.isfinite(east).any(axis=0))
        levels, bounds = (
            slice(measured[0], measured[-1] + 1),
            (bed[rows, None], surface[rows, None]),
        )
        water = _water(grid, levels, bed[rows], surface[rows])
        flow = east[:, levels], v[rows, levels]
        yield number, Samples(time[rows], *flow, water, *bounds, lowest=int(levels.start))


def _water(grid: Grid, levels: slice, bed: Floats, surface: Floats) -> Water:
    known, z = np.isfinite(bed), grid.axes[2]
    usual_bed = np.median(bed[known]) if known.any() else np.nan
    heights = usual_bed, surface.mean(), np.percentile(surface, LOW_WATER_PERCENTILE)
    centres, bounds = z.centres[None, levels], bounds_of(z.edges)[None, levels]
    return Water(centres, bounds, *np.array(heights, float)[:, None])
