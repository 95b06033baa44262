"""Today's code beside the release of format 1, on the same simulated files and default settings."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.ferry_site import FOUR_YEARS, warm_site, write_days, write_days_after, write_site
from benchmarks.model import write_model
from benchmarks.running import Outcome, run_site
from benchmarks.timing import Row, share

_COMMIT = "721b8835c931611be80bb53069dd38c185232739"
_ROOT = Path(__file__).parents[1]
_PAIRS = 2  # in turn, as a shared machine's speed changes from one minute to the next


def measure(folder: Path) -> Iterator[Row]:
    pythons = warm_pythons(folder)
    newest = write_days(folder / "raw", FOUR_YEARS)[-1]
    yield from _ferry_nights(write_site(folder, "store"), newest, pythons)
    shutil.rmtree(folder / "raw")
    month = write_model(folder / "month", nodes=(101, 101), layers=5, days=30, days_per_file=1)
    yield from side_by_side("A model's month: 20,000 cells by 5 layers", month, pythons * _PAIRS)
    year = write_model(folder / "year", nodes=(33, 17), layers=10, days=365, days_per_file=73)
    yield from side_by_side("A model's year: 1,024 cells by 10 layers", year, pythons * _PAIRS)


def warm_pythons(folder: Path) -> list[str]:
    """Today's and the release's, each of which has run a small site and a small model."""
    pythons = [sys.executable, _install_release(folder / "release")]
    model = write_model(folder / "warm-model", nodes=(5, 5), layers=2, days=30, days_per_file=30)
    for python in pythons:
        for site in (warm_site(folder), model):
            _afresh(site, python)
    return pythons


def _install_release(folder: Path) -> str:
    """In an environment of its own, with its own pins. Returns its Python."""
    folder.mkdir()
    code = subprocess.run(["git", "archive", _COMMIT], cwd=_ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=code.stdout, check=True)
    uv, python = Path(sys.executable).with_name("uv"), str(folder / ".venv/bin/python")
    subprocess.run([uv, "venv", "--quiet", "--python", sys.executable], cwd=folder, check=True)
    install = ["install", "--quiet", "--compile-bytecode", "--python", python]
    subprocess.run([uv, "pip", *install, "-c", "constraints.txt", "."], cwd=folder, check=True)
    return python


def _afresh(site: Path, python: str) -> Outcome:
    shutil.rmtree(site.with_name("store"), ignore_errors=True)
    os.sync()  # or one run would pay for the last one's writes
    return _run(site, python)


def _run(site: Path, python: str) -> Outcome:
    # Each keeps a Prefect database of its own version.
    cache = {"XDG_CACHE_HOME": str(Path(python).parents[1] / "cache")}
    return run_site(site, cache, python=python)


def _ferry_nights(site: Path, newest: Path, pythons: list[str]) -> Iterator[Row]:
    """All but the newest file; then the night that brings it; then a night with nothing new.

    Last comes the dearest kind of night: the one that settles the first month of a quarter.
    """
    full, night, idle, settling = [], [], [], []
    for python in pythons * _PAIRS:
        aside = newest.rename(site.with_name(newest.name))
        full.append(_afresh(site, python))
        aside.rename(newest)
        os.sync()
        night.append(_run(site, python))
        idle.append(_run(site, python))
        later = write_days_after(newest.parent, 3)
        settling.append(_run(site, python))
        for file in later:
            file.unlink()
    yield from _compared("Four ferry years", full)
    yield from _compared("The night after", night)
    yield from _compared("Nothing new", idle)
    yield from _compared("The night that settles a month", settling)


def side_by_side(work: str, site: Path, turns: list[str]) -> Iterator[Row]:
    """`turns` are today's Python and the release's, by turns."""
    return _compared(work, [_afresh(site, python) for python in turns])


def _compared(work: str, runs: list[Outcome]) -> Iterator[Row]:
    """`runs` are today's and the release's by turns."""
    ours, theirs = (median(run.seconds for run in runs[side::2]) for side in (0, 1))
    yield share(work, ours, "The release", theirs)
    yield Row("Its steps (tasks)", runs[0].timeline, runs[1].timeline, runs[0].memory)
