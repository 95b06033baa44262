"""A day's survey from its files to an atlas, and what calibration adds to the four ferry years."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.ferry_site import FOUR_YEARS, require_true_flow, warm_site, write_days, write_site
from benchmarks.timing import Row, share
from tideatlas.archive import ingest
from tideatlas.simulate import boat, gauge, pd0
from tideatlas.tasks.pipeline import update_site
from tideatlas.tasks.running.runners import InlineRunner

_START, _MONTH = 1623477600.0, 16 * 86400
_TURBINE = "[turbines.t]\ndiameter = 12\nhub_depth = 16\nrated_speed = 2.0\nefficiency = 0.4\n"


def measure(folder: Path) -> Iterator[Row]:
    update_site(InlineRunner(), str(warm_site(folder)))
    yield _survey(folder / "day")
    yield _calibration(folder)


def _survey(folder: Path) -> Row:
    """Single pings with no bottom track, on the grid that `init` fits."""
    folder.mkdir()
    random = np.random.default_rng(0)
    pings = boat.Boat(_START, step=1, misalignment=2, tracks_the_bed=False).ensembles(random)
    size = (folder / "line.ENX").write_bytes(pd0.encode(boat.SETUP, pings))
    (folder / "pier.csv").write_text(gauge.gauge_table(_START - _MONTH, _START + _MONTH, random))
    command, site = [sys.executable, "-m", "tideatlas"], folder / "site.toml"
    subprocess.run([*command, "init", folder, "--output", site], check=True, capture_output=True)
    site.write_text(f"{site.read_text()}lat = {gauge.LAT}\nlon = {gauge.LON}\n{_TURBINE}")
    start = time.perf_counter()
    run = subprocess.run([*command, "run", site], check=True, capture_output=True, text=True)
    assert "by a tie to pier" in run.stdout
    work = f"25 hours of pings at 1 Hz ({size / 1e6:.0f} MB), tied to a gauge, by the command alone"
    return Row(work, f"{time.perf_counter() - start:.0f} s", "", "")


def _calibration(folder: Path) -> Row:
    """Whole runs vary by more than it takes, so one run does every job in this process."""
    write_days(folder / "raw", FOUR_YEARS)
    spent, calibrated = [], ingest.calibrated

    def timed(*arguments: Any) -> Any:
        start, result = time.perf_counter(), calibrated(*arguments)
        spent.append(time.perf_counter() - start)
        return result

    with patch.object(ingest, "calibrated", timed):
        start = time.perf_counter()
        update_site(InlineRunner(), str(write_site(folder, "store")))
        whole = time.perf_counter() - start
    require_true_flow(folder / "store")
    return share("Calibrating the four ferry years", sum(spent), "The run", whole)
