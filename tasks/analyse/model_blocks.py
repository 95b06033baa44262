"""Regrouping a model's archive by cell, so that a tile reads few pieces however long the record is.

Each archive segment holds a few times of every cell. A full group of them is rewritten as blocks,
which each hold all of the group's times for a band of cells; and so is a full group of those. A
group never changes once it is full, so new output leaves the old blocks alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import xarray as xr

from tideatlas.analysis.reduce.model import RECORD_VARIABLES, block, by_cell
from tideatlas.archive.model import cells_holding
from tideatlas.schema.reports import ArchiveReport, ModelReport, NoReport, Outcome
from tideatlas.science.arrays import Floats
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Step

GROUP = 32  # so a tile of a long record reads at most 31 pieces of each size
BLOCK_VALUES = 2**24  # of each component, which is 64 MB


@dataclass(frozen=True)
class Piece:
    """Some `cells` of an archive segment or of a block, by its own numbers."""

    segment: Segment[None]
    cells: slice
    is_block: bool

    def read(self, store: Store) -> Floats:
        """As `by_cell` has them."""
        if self.is_block:
            return self.segment.arrays(store, cell=self.cells)["values"]
        return by_cell(self.segment.arrays(store, RECORD_VARIABLES, cell=self.cells))


class Stretch:
    """Some records of every cell: one archive `segment`, or else a group of shorter `parts`."""

    def __init__(
        self, mesh: ModelReport, parts: Sequence["Stretch"], segment: Segment[ArchiveReport] | None
    ) -> None:
        self._mesh, self._parts = mesh, parts
        self._stored: list[Segment[None]] = [segment.bare()] if segment else []
        own = segment.report["counts"]["records"] if segment else 0
        self.records: int = own + sum(part.records for part in parts)
        # A band must lie within one of each part's, so that it is one piece of each.
        widest = cells_holding(BLOCK_VALUES, self.records * mesh["layers"]) if parts else 2**40
        self.width: int = min([widest, *(part.width for part in parts)])

    @cached_property
    def key(self) -> str:
        if not self._parts:
            return self._stored[0].key
        return content_key(**recipes.MODEL_BLOCK.versions, parts=[p.key for p in self._parts])

    def piece(self, cells: range) -> Piece:
        band, first = divmod(cells.start, self.width)
        return Piece(self._stored[band], slice(first, first + len(cells)), bool(self._parts))

    @staticmethod
    def ensure(run: Run, label: str, stretches: Sequence["Stretch"]) -> None:
        """Their blocks. Their parts' are needed only to make them, so `gc` may take those."""
        groups = [each for each in stretches if each._parts]
        unmade = [each for each in groups if run.lacks(each._steps())]
        if unmade:
            Stretch.ensure(run, label, [part for each in unmade for part in each._parts])
        steps = [each._steps(with_pieces=each in unmade) for each in groups]
        made = iter(run.ensure(label, [step for own in steps for step in own]))
        for each, own in zip(groups, steps, strict=True):
            each._stored = [next(made).bare() for _ in own]

    def _steps(self, with_pieces: bool = False) -> list[Step[NoReport]]:
        steps = []
        for first in range(0, self._mesh["cells"], self.width):
            cells = range(first, first + self.width)
            pieces = [part.piece(cells) for part in self._parts] if with_pieces else []
            key = content_key(group=self.key, cells=str(cells))
            steps.append(Step(recipes.MODEL_BLOCK, key, partial(_regroup, pieces=pieces)))
        return steps


def regrouped(
    run: Run, label: str, archive: Sequence[Segment[ArchiveReport]], mesh: ModelReport
) -> list[Stretch]:
    """The archive's records in their order, as few stretches."""
    full, rest = [Stretch(mesh, (), segment) for segment in archive], list[Stretch]()
    if len(full) < 2 * GROUP:  # to rewrite one group would cost more than to read it as it is
        return full
    while full:
        grouped = len(full) - len(full) % GROUP
        rest = full[grouped:] + rest
        full = [Stretch(mesh, full[n : n + GROUP], None) for n in range(0, grouped, GROUP)]
    Stretch.ensure(run, label, rest)
    return rest


def _regroup(store: Store, pieces: list[Piece]) -> Outcome[xr.Dataset, NoReport]:
    return Outcome(block(list(store.map(lambda piece: piece.read(store), pieces))), {})
