"""Ten times the four years, as a finer grid, a longer record and both; and one file of 10 GB."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.ferry_site import FOUR_YEARS, require_true_flow, warm_site, write_days, write_site
from benchmarks.running import Outcome, run_site
from benchmarks.timing import Row, share

_ONE_FILE = 10e9


def measure(folder: Path) -> Iterator[Row]:
    files = write_days(folder / "raw", 10 * FOUR_YEARS)
    (folder / "four").mkdir()
    for file in files[-FOUR_YEARS:]:
        (folder / "four" / file.name).hardlink_to(file)

    run_site(warm_site(folder))
    base, cells, night = _run_and_night(folder, "four")
    yield Row(f"Four years, {cells:,} cells", base.timeline, f"{base.tasks} tasks", base.memory)
    # Narrow columns have a tenth of the samples, and so three times the error.
    yield from _beside(base, "A finer grid", *_run(folder, "four/*.STA", step=20, within=0.06))
    forty, cells, later_night = _run_and_night(folder, "raw")
    yield from _beside(base, "Forty years", forty, cells)
    yield share("The night after forty years", later_night.seconds, "After four", night.seconds)
    yield Row("Its steps (tasks)", later_night.timeline, night.timeline, later_night.memory)
    yield from _beside(base, "Forty years on the finer grid", *_run(folder, "raw/*.STA", step=20))

    with (folder / "one.STA").open("wb") as whole:
        while whole.tell() < _ONE_FILE:
            whole.write((file := files.pop(0)).read_bytes())
            file.unlink()
    shutil.rmtree(folder / "raw")
    yield from _beside(base, "One file of 10 GB", *_run(folder, "one.STA"))


def _run(folder: Path, files: str, step: int = 200, within: float = 0.02) -> tuple[Outcome, int]:
    outcome = run_site(write_site(folder, "store", files, step=step))
    cells = require_true_flow(folder / "store", within)
    shutil.rmtree(folder / "store")
    return outcome, cells


def _run_and_night(folder: Path, raw: str) -> tuple[Outcome, int, Outcome]:
    """As `_run`, without the newest file; and then the night that brings it."""
    newest, site = max((folder / raw).iterdir()), write_site(folder, "store", f"{raw}/*.STA")
    aside = newest.rename(folder / newest.name)
    full = run_site(site)
    aside.rename(newest)
    os.sync()  # or the night would pay for the full run's writes
    night, cells = run_site(site), require_true_flow(folder / "store")
    shutil.rmtree(folder / "store")
    return full, cells, night


def _beside(base: Outcome, work: str, outcome: Outcome, cells: int) -> Iterator[Row]:
    yield share(f"{work}, {cells:,} cells", outcome.seconds, "Four years", base.seconds)
    yield Row("Its steps (tasks)", outcome.timeline, f"{outcome.tasks} tasks", outcome.memory)
