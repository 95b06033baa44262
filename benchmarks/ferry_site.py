"""A simulated ferry's daily files, and its site."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import tideatlas
from tideatlas.science.arrays import Times, to_seconds
from tideatlas.simulate import ferry, inlet
from tideatlas.simulate.pd0 import encode
from tideatlas.simulate.score import score_m2

CORES = 2
FOUR_YEARS = 1461
# The last of a month, whose segment is the largest that a new file can change.
_LAST_DAY = np.datetime64("2018-04-30")


def write_days(raw: Path, count: int) -> list[Path]:
    raw.mkdir(exist_ok=True)
    days = _LAST_DAY - np.arange(count)[::-1] * np.timedelta64(1, "D")
    with ProcessPoolExecutor(CORES) as pool:
        list(pool.map(partial(_write_month, raw), np.array_split(days, count // 30)))
    return sorted(raw.iterdir())


def write_days_after(raw: Path, count: int) -> list[Path]:
    """Those that follow the ones of `write_days`."""
    _write_month(raw, _LAST_DAY + 1 + np.arange(count))
    return sorted(raw.iterdir())[-count:]


def _write_month(raw: Path, days: Times) -> None:
    starts = to_seconds(days) + (6 - ferry.CLOCK_HOURS_AHEAD) * 3600
    tide = inlet.Tide(starts[0] - 86400, starts[-1] + 2 * 86400)
    for day, start in zip(days, starts, strict=True):
        ensembles = ferry.ferry_day(tide, start, np.random.default_rng(int(start)))
        (raw / f"{day}.STA").write_bytes(encode(ferry.SETUP, ensembles))


def write_site(
    folder: Path, store: str, files: str = "raw/*.STA", workers: int = CORES, step: int = 200
) -> Path:
    """The grid has 60 levels, and columns `step` metres wide."""
    (site := folder / "site.toml").write_text(
        f"""name = "A ferry (simulated)"
store = "{store}"
flood_bearing = {inlet.FLOOD_BEARING}

[cluster]
workers = {workers}

[grids.inlet]
lat = {inlet.FRAME.lat}
lon = {inlet.FRAME.lon}
x_bearing = {inlet.FRAME.x_bearing}
x = [0, {inlet.WIDTH:g}, {step}]
y = [-1500, 1500, 3000]
z = [-120, 0, 2]

[deployments.ferry]
kind = "vessel"
files = "{files}"
grid = "inlet"
"""
    )
    return site


def warm_site(folder: Path) -> Path:
    """A small site to run first, so that no timed run compiles or makes Prefect's database."""
    (own := folder / "warm").mkdir(exist_ok=True)
    write_days(own / "raw", 60)
    return write_site(own, "store")


def require_true_flow(store: Path, within: float = 0.02) -> int:
    """Of M2's amplitude in every well-sampled cell. Returns the number of fitted cells."""
    tides = tideatlas.open_atlas(store)["grids/inlet/tides"].to_dataset()
    score = score_m2(tides)
    assert score.worst_amplitude < within, f"the atlas is not the true flow: {score}"
    return int(tides["semi_major"].sel(constituent="M2").count())
