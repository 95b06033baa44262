"""Four years of a ferry's daily files, from raw to a published atlas; and the night after."""

import contextlib
import hashlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import tideatlas
from benchmarks.decoding import dolfyn_read
from benchmarks.fitting import utide_solve
from benchmarks.timing import Row, faster, timed
from tideatlas.science.arrays import to_seconds
from tideatlas.simulate import ferry, inlet
from tideatlas.simulate.pd0 import encode
from tideatlas.simulate.score import score_m2

_FIRST_DAY, _DAYS, _CORES = np.datetime64("2014-05-01"), 1461, 2
_SITE = f"""name = "Four years (simulated)"
flood_bearing = {inlet.FLOOD_BEARING}

[cluster]
workers = {_CORES}

[grids.inlet]
lat = {inlet.FRAME.lat}
lon = {inlet.FRAME.lon}
x_bearing = {inlet.FRAME.x_bearing}
x = [0, {inlet.WIDTH:g}, 200]
y = [-1500, 1500, 3000]
z = [-120, 0, 2]

[deployments.ferry]
kind = "vessel"
files = "raw/*.STA"
grid = "inlet"
"""


def measure(folder: Path) -> Iterator[Row]:
    (raw := folder / "raw").mkdir()
    (folder / "site.toml").write_text(_SITE)
    with ProcessPoolExecutor(_CORES) as pool:
        list(pool.map(partial(_write_days, raw), np.array_split(np.arange(_DAYS), 48)))
        files = sorted(raw.iterdir())
        limit, _ = timed(lambda: list(pool.map(_checksum, files, chunksize=16)))
    full, peak = _run(folder)
    score = score_m2(tideatlas.open_atlas(folder / "store")["grids/inlet/tides"].to_dataset())
    assert score.worst_amplitude < 0.02, "the atlas is not the true flow"

    work = f"Raw to atlas: {_size(raw) / 1e9:.1f} GB in {len(files):,} files"
    yield faster(work, full, "DOLfYN and UTide, scaled", _peer_seconds(folder, files))
    yield Row(
        work, f"{full:.0f} s", f"Read and SHA-256: {limit:.1f} s", f"{full / limit:.0f}× longer"
    )
    yield Row("Its largest process", f"{peak / 1e9:.2f} GB", "", "")
    stored, read = _size(folder / "store" / "archive"), _size(raw)
    yield Row(
        "Its archive", f"{stored / 1e9:.2f} GB", f"Raw: {read / 1e9:.2f} GB", f"{stored / read:.0%}"
    )

    # The last day of a month, whose segment is the largest.
    _write_days(raw, np.array([_DAYS - 1]), seed=1)
    night, _ = _run(folder)
    yield Row(
        "The night after", f"{night:.0f} s", f"The full run: {full:.0f} s", f"{night / full:.0%}"
    )


def _write_days(raw: Path, days: np.ndarray, seed: int = 0) -> None:
    starts = to_seconds(_FIRST_DAY + days) + (6 - ferry.CLOCK_HOURS_AHEAD) * 3600
    tide = inlet.Tide(starts[0] - 86400, starts[-1] + 2 * 86400)
    for day, start in zip(days, starts, strict=True):
        ensembles = ferry.ferry_day(tide, start, np.random.default_rng([seed, day]))
        (raw / f"{_FIRST_DAY + day}.STA").write_bytes(encode(ferry.SETUP, ensembles))


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _run(folder: Path) -> tuple[float, int]:
    """The command's seconds, with its Prefect server's start; and the most that a process held."""
    command = [sys.executable, "-m", "tideatlas", "run", str(folder / "site.toml")]
    bare = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    start, peak = time.perf_counter(), 0
    with (folder / "log").open("w") as log:
        run = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT, env=bare)
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = (run, *run.children(recursive=True))
                peak = max(peak, *(each.memory_info().rss for each in family))
            time.sleep(0.25)
    assert run.returncode == 0, (folder / "log").read_text()
    return time.perf_counter() - start, peak


def _peer_seconds(folder: Path, files: list[Path]) -> float:
    """Reading three files and fitting one cell, scaled up and halved. QC and gridding are free."""
    reading = min(timed(partial(dolfyn_read, file))[0] for file in files[:3]) * len(files)
    tides = tideatlas.open_atlas(folder / "store")["grids/inlet/tides"].to_dataset().load()
    fitted = tides["fit_status"].values == 1
    count = int(tides["samples"].values[fitted].mean())
    names = tides["semi_major"].sel(x=4300, y=0, z=-21).dropna("constituent")["constituent"].values
    random = np.random.default_rng(0)
    times = _FIRST_DAY + np.sort(random.integers(0, _DAYS * 86400, count)).astype("timedelta64[s]")
    series = times, *random.normal(size=(2, count)), names.tolist()
    fitting = timed(lambda: utide_solve(*series, white=True), repeats=3)[0] * fitted.sum()
    return (reading + fitting) / _CORES
