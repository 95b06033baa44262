"""A grid's columns in tiles of bounded size, and their samples from the gridded segments."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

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
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks.analyse.resource import Water
from tideatlas.tasks.analyse.series import Analysis, Samples
from tideatlas.tasks.running.packing import pack

_TILE_VALUES = 8_000_000
_FEWEST_TILES = 8


class RowRange(NamedTuple):
    """A tile's part of one vessel's segment: each column's `rows`, and its span of `levels`."""

    vessel: int
    segment: Segment
    first_row: int
    first_value: int
    columns: Integers
    rows: Integers
    levels: Integers


class _Block(NamedTuple):
    """One column in one segment. The levels of `flow` begin at `lowest`."""

    vessel: int
    lowest: int
    flow: Complexes
    time: Times
    bed: Floats
    surface: Floats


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
            columns, rows, levels = (
                np.array(segment.report[name], int) for name in ("columns", "rows", "levels")
            )
            if (inside := (columns >= first) & (columns <= last)).any():
                before = columns < first
                starts = int(rows[before].sum()), int(rows[before] @ np.ptp(levels[before], axis=1))
                own = columns[inside], rows[inside], levels[inside]
                ranges.append(RowRange(vessel, segment.bare(), *starts, *own))
    return ranges


def read_columns(
    store: Store, ranges: list[RowRange], grid: Grid, how: Analysis
) -> Iterator[tuple[int, Samples]]:
    blocks = defaultdict(list)
    for part in store.map(partial(_blocks, store), ranges):
        for number, block in part.items():
            blocks[number].append(block)
    for number in sorted(blocks):
        if samples := _samples(blocks.pop(number), grid, how):
            yield number, samples


def _blocks(store: Store, part: RowRange) -> dict[int, _Block]:
    row_edges = np.cumsum([0, *part.rows])
    value_edges = np.cumsum([0, *(part.rows * np.ptp(part.levels, axis=1))])
    table = part.segment.arrays(
        store,
        row=slice(part.first_row, part.first_row + row_edges[-1]),
        value=slice(part.first_value, part.first_value + value_edges[-1]),
    )
    blocks = {}
    for n, number in enumerate(part.columns.tolist()):
        flow = from_components(table["flow"][slice(*value_edges[n : n + 2])])
        rest = (table[name][slice(*row_edges[n : n + 2])] for name in ("time", "bed", "surface"))
        by_row = flow.reshape(part.rows[n], -1)
        blocks[number] = _Block(part.vessel, part.levels[n, 0], by_row, *rest)
    return blocks


def _samples(blocks: list[_Block], grid: Grid, how: Analysis) -> Samples | None:
    time, bed, surface = (
        np.concatenate([getattr(each, name) for each in blocks])
        for name in ("time", "bed", "surface")
    )
    vessel = np.concatenate([np.full(len(each.time), each.vessel) for each in blocks])
    start, end = how.start_and_end
    if not len(rows := np.flatnonzero((time >= start) & (time <= end))):
        return None
    # Files may overlap across segments. Two vessels may truly share a time.
    by_vessel = (rows[vessel[rows] == each] for each in np.unique(vessel[rows]))
    rows = np.concatenate([each[first_of_each(time[each])] for each in by_vessel])
    rows = rows[np.argsort(time[rows], kind="stable")]

    lowest = min(each.lowest for each in blocks)
    flow = _aligned(blocks, lowest).take(rows, axis=0)
    measured = np.flatnonzero(np.isfinite(flow.real).any(axis=0))
    flow = flow[:, measured[0] : measured[-1] + 1]
    levels = slice(int(lowest + measured[0]), lowest + measured[-1] + 1)
    bed, surface = bed[rows], surface[rows]
    water = _water(grid, levels, bed, surface)
    # Rounded, or each night would move the old depth averages, and their sums could not be reused.
    bed = np.where(np.isnan(bed), water.bed.round(1), bed)
    bounds = bed[:, None], surface[:, None]
    return Samples(time[rows], flow.real, flow.imag, water, *bounds, lowest=levels.start)


def _aligned(blocks: list[_Block], lowest: int) -> Complexes:
    """The blocks' rows, on the levels from `lowest` up."""
    edges = np.cumsum([0, *(len(each.flow) for each in blocks)])
    width = max(each.lowest + each.flow.shape[1] for each in blocks) - lowest
    flow = np.full((edges[-1], width), complex(np.nan, np.nan), blocks[0].flow.dtype)
    for first, each in zip(edges, blocks, strict=False):
        flow[first:, each.lowest - lowest :][: len(each.flow), : each.flow.shape[1]] = each.flow
    return flow


def _water(grid: Grid, levels: slice, bed: Floats, surface: Floats) -> Water:
    known, z = np.isfinite(bed), grid.axes[2]
    usual_bed = np.median(bed[known]) if known.any() else np.nan
    heights = usual_bed, surface.mean(), np.percentile(surface, LOW_WATER_PERCENTILE)
    centres, bounds = z.centres[None, levels], bounds_of(z.edges)[None, levels]
    return Water(centres, bounds, *np.array(heights, float)[:, None])
