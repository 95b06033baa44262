"""DOLfYN and UTide on a sample of a ferry's work, on as many processes as tideatlas has."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import tideatlas
from benchmarks.decoding import dolfyn_read
from benchmarks.ferry_site import CORES
from benchmarks.fitting import utide_solve
from benchmarks.timing import timed
from tideatlas.science.arrays import Complexes, Floats, Times
from tideatlas.science.qc.flags import Quality
from tideatlas.simulate import ferry, inlet

_FILES, _CELLS = 10, 12
_HALF_COLUMN = 100.0

Cell = tuple[Times, Floats, Floats, list[str]]


def peer_seconds(store: Path, files: list[Path]) -> tuple[float, float]:
    """To read and to fit, scaled up by bytes and by samples. QC and gridding count as free."""
    archive = tideatlas.open_archive(store, "ferry")
    tides = tideatlas.open_atlas(store)["grids/inlet/tides"].to_dataset().load()
    return _reading(archive, files), _fitting(archive, tides)


def _reading(archive: xr.Dataset, files: list[Path]) -> float:
    sample = list(islice(filter(_is_readable, files), _FILES))
    seconds, flows = _on_processes(_water_velocity, sample)
    theirs = flows[0]
    first = sum(
        tideatlas.read(f)["currents"].sizes["time"] for f in files[: files.index(sample[0])]
    )
    ours = archive.isel(time=slice(first, first + len(theirs))).load()
    compared = (ours["qc_flag"].values == Quality.GOOD) & np.isfinite(theirs)
    difference = np.abs(ours["u"].values + 1j * ours["v"].values - theirs)[compared]
    assert np.percentile(difference, 95) < 1e-3, "the water velocities differ"
    return seconds * _bytes(files) / _bytes(sample)


def _is_readable(file: Path) -> bool:
    """DOLfYN fails on a file with an ensemble whose GPS fixes lie across midnight."""
    try:
        dolfyn_read(file)
    except TypeError:
        return False
    return True


def _water_velocity(file: Path) -> Complexes:
    records = dolfyn_read(file)
    east, north = (records["vel"] - records["vel_bt"].values[:, None]).values[:2]
    return (east + 1j * north).T


def _fitting(archive: xr.Dataset, tides: xr.Dataset) -> float:
    """Cells at one depth across the channel, with the constituents that ours took for each."""
    depth, x = 21.0, tides["x"].values
    places = [tides.sel(x=each, y=0, z=-depth) for each in x[2 :: len(x) // _CELLS][:_CELLS]]
    cells = _gridded(archive, depth, places)
    seconds, amplitudes = _on_processes(_m2_amplitude, cells)
    ours = [float(each["semi_major"].sel(constituent="M2")) for each in places]
    np.testing.assert_allclose(amplitudes, ours, rtol=0.005)
    fitted = tides["samples"].where(tides["semi_major"].sel(constituent="M2").notnull())
    return seconds * float(fitted.sum()) / sum(len(cell[0]) for cell in cells)


def _gridded(archive: xr.Dataset, depth: float, places: list[xr.Dataset]) -> list[Cell]:
    nearest = np.abs(archive["offset"][0].values - ferry.DRAFT + depth).argmin()
    level = archive[["u", "v", "qc_flag", "lat", "lon"]].isel(bin=nearest).load()
    x, _ = inlet.FRAME.to_xy(level["lat"].values, level["lon"].values)
    cells = []
    for place in places:
        inside = (np.abs(x - float(place["x"])) < _HALF_COLUMN) & (level["qc_flag"] == Quality.GOOD)
        names = place["semi_major"].dropna("constituent")["constituent"].values.tolist()
        time, u, v = (level[name].values[inside] for name in ("time", "u", "v"))
        cells.append((time, u, v, names))
    return cells


def _m2_amplitude(cell: Cell) -> float:
    return utide_solve(*cell, white=True).Lsmaj[cell[-1].index("M2")]


def _on_processes(work: Callable[[Any], Any], items: Sequence[Any]) -> tuple[float, list[Any]]:
    """The better of two goes, so that starting and importing are not counted."""
    with ProcessPoolExecutor(CORES) as pool:
        return timed(lambda: list(pool.map(work, items)), repeats=2)


def _bytes(files: list[Path]) -> int:
    return sum(file.stat().st_size for file in files)
