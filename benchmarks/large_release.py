"""The mesh of 100,000 cells, by the release of format 1, and by today's code before and after."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.model import write_model
from benchmarks.release import side_by_side, warm_pythons
from benchmarks.timing import Row


def measure(folder: Path) -> Iterator[Row]:
    pythons = warm_pythons(folder)
    month = write_model(folder / "month", nodes=(251, 201), layers=5, days=30, days_per_file=1)
    turns = [*pythons, pythons[0]]
    yield from side_by_side("A model's month: 100,000 cells by 5 layers", month, turns)
