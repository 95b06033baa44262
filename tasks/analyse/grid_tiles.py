"""A grid's columns in tiles of bounded size, each read as one range of rows from each segment."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.grid_reports import reaches, rows_by_column
from tideatlas.analysis.grid_samples import ColumnProfiles, column_samples, split_columns
from tideatlas.analysis.record import Record
from tideatlas.analysis.water import Samples
from tideatlas.archive.packing import pack
from tideatlas.schema.reports import VesselReport
from tideatlas.science.arrays import Integers
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks.steps import Digested, Handover

_TILE_VALUES = 8_000_000
_FEWEST_TILES = 8

# The gridded segments of each vessel.
Vessels = Sequence[Sequence[Segment[VesselReport]]]


class RowRange(NamedTuple):
    """A tile's part of one vessel's segment: each column's `rows`, and its span of `levels`."""

    vessel: int
    segment: Segment[None]
    first_row: int
    first_value: int
    columns: Integers
    rows: Integers
    levels: Integers


@dataclass(frozen=True)
class Tile(Digested):
    """Where the samples of some of a grid's columns are stored. Those outside `record` are left."""

    ranges: list[RowRange]
    grid: Grid
    record: Record
    handover: Handover[tuple[dict[int, Samples], xr.Dataset]] = field(
        default_factory=Handover, compare=False
    )

    @cached_property
    def columns(self) -> set[int]:
        return {number for part in self.ranges for number in part.columns.tolist()}

    def read(self, store: Store) -> Iterator[tuple[int, Samples]]:
        """Each column that has samples, by its number."""
        parts = defaultdict(list)
        for found in store.map(partial(_read_range, store), self.ranges):
            for number, profiles in found.items():
                parts[number].append(profiles)
        for number in sorted(parts):
            if samples := column_samples(parts.pop(number), self.grid, self.record):
                yield number, samples


def within(vessels: Vessels, record: Record) -> Vessels:
    """The segments that may have samples in a record. Its tiles then depend on no others."""
    return [[s for s in segments if s.data and reaches(s.report, record)] for segments in vessels]


def tiles_of(
    vessels: Vessels,
    grid: Grid,
    record: Record,
    only: Container[int] | None = None,
    fewest: int = _FEWEST_TILES,
) -> list[Tile]:
    """Runs of the columns that hold data, or of `only` some. Each has a bounded size, and there
    are about the `fewest` that keep workers busy.
    """
    rows = rows_by_column([segment.report for segments in vessels for segment in segments])
    most = min(_TILE_VALUES // grid.axes[2].size, rows.total() // fewest)
    stretches = groupby(sorted(rows.items()), lambda column: only is None or column[0] in only)
    runs = [run for wanted, stretch in stretches if wanted for run in pack(stretch, most)]
    ranges: list[list[RowRange]] = [[] for _ in runs]
    for vessel, segments in enumerate(vessels):
        for segment in segments:
            for own, part in zip(ranges, _cut(vessel, segment, runs), strict=True):
                if len(part.columns):
                    own.append(part)
    return [Tile(own, grid, record) for own in ranges]


def _cut(vessel: int, segment: Segment[VesselReport], runs: list[list[int]]) -> Iterator[RowRange]:
    """A segment's rows in each of these consecutive runs of columns."""
    report, bare = segment.report, segment.bare()
    columns, rows = np.array(report["columns"], int), np.array(report["rows"], int)
    levels = np.array(report["levels"], int).reshape(-1, 2)
    first_rows = np.cumsum([0, *rows]).tolist()
    first_values = np.cumsum([0, *(rows * np.ptp(levels, axis=1))]).tolist()
    for run in runs:
        start, stop = np.searchsorted(columns, [run[0], run[-1] + 1]).tolist()
        own = columns[start:stop], rows[start:stop], levels[start:stop]
        yield RowRange(vessel, bare, first_rows[start], first_values[start], *own)


def _read_range(store: Store, part: RowRange) -> dict[int, ColumnProfiles]:
    rows, values = int(part.rows.sum()), int(part.rows @ np.ptp(part.levels, axis=1))
    table = part.segment.arrays(
        store,
        row=slice(part.first_row, part.first_row + rows),
        value=slice(part.first_value, part.first_value + values),
    )
    columns = split_columns(table, part.vessel, part.rows, part.levels)
    return dict(zip(part.columns.tolist(), columns, strict=True))
