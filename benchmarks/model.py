"""A simulated FVCOM mesh of 100,000 cells, hourly for 30 days, in daily files.

A tenth of it, and a year of a small mesh, show how the costs grow.
"""

import shutil
from collections.abc import Generator, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import utide
import xarray as xr

import tideatlas
from benchmarks.ferry_site import CORES, warm_site
from benchmarks.running import folder_bytes, run_site
from benchmarks.timing import Row, share, timed
from tideatlas.science.arrays import from_seconds
from tideatlas.simulate import inlet
from tideatlas.simulate.models import fvcom_output
from tideatlas.store.manifests import read_manifest
from tideatlas.store.root import Store

_START, _PEER_CELLS = 1_451_606_400, 40
_SITE = f"""name = "A model (simulated)"
flood_bearing = {inlet.FLOOD_BEARING}

[cluster]
workers = {CORES}

[deployments.mesh]
kind = "model"
files = "raw/*.nc"
"""


def measure(folder: Path) -> Iterator[Row]:
    run_site(warm_site(folder))
    tenth = yield from _run(folder / "tenth", nodes=(101, 51), layers=5, days=30, days_per_file=1)
    yield _beside_utide(folder / "tenth", tenth)
    month = yield from _run(folder / "month", nodes=(251, 201), layers=5, days=30, days_per_file=1)
    yield share("Ten times the cells", month, "A tenth of them", tenth)
    yield _reading(folder / "month" / "store")
    shutil.rmtree(folder / "month")
    weeks = yield from _run(folder / "weeks", nodes=(65, 17), layers=10, days=36, days_per_file=1)
    year = yield from _run(folder / "year", nodes=(65, 17), layers=10, days=360, days_per_file=1)
    yield share("Ten times the hours", year, "A tenth of them", weeks)


def write_model(
    folder: Path, nodes: tuple[int, int], layers: int, days: int, days_per_file: int
) -> Path:
    """Its files and its site.toml, which is returned."""
    (raw := folder / "raw").mkdir(parents=True)
    x, y = np.linspace(200, inlet.WIDTH - 200, nodes[0]), np.linspace(-3000, 3000, nodes[1])
    tide = inlet.Tide(_START - 86400, _START + (days + 1) * 86400)
    for day in range(0, days, days_per_file):
        seconds = _START + 86400.0 * day + 3600 * np.arange(24 * days_per_file)
        fvcom_output(tide.velocity, seconds, x, y, layers).to_netcdf(raw / f"{day:03}.nc")
    (site := folder / "site.toml").write_text(_SITE)
    return site


def _run(
    folder: Path, nodes: tuple[int, int], layers: int, days: int, days_per_file: int
) -> Generator[Row, None, float]:
    """It returns the run's seconds."""
    site, raw = write_model(folder, nodes, layers, days, days_per_file), folder / "raw"
    outcome, cells = run_site(site), _require_true_flow(folder / "store")
    work = f"{days} days of {cells:,} cells by {layers} layers, {folder_bytes(raw) / 1e9:.1f} GB"
    yield Row(work, f"{outcome.seconds:.0f} s", f"{outcome.tasks} tasks", outcome.memory)
    sizes = (f"{n} {folder_bytes(folder / 'store' / n) / 1e9:.2f} GB" for n in ("archive", "atlas"))
    yield Row("Its steps (tasks)", outcome.timeline, "", ", ".join(sizes))
    return outcome.seconds


def _beside_utide(folder: Path, ours: float) -> Row:
    """Harmonic constants alone, by xarray, Dask and UTide. Some cells are timed, and scaled up."""
    joining = {"combine": "nested", "concat_dim": "time", "data_vars": "minimal"}
    with xr.open_mfdataset(f"{folder}/raw/*.nc", decode_times=False, **joining) as output:
        cells, time = output.sizes["nele"], from_seconds(_START + 3600.0 * np.arange(30 * 24))
        part = output[["u", "v"]].isel(nele=slice(_PEER_CELLS))
        part = part.chunk(time=-1, nele=_PEER_CELLS // CORES)
        fits = xr.apply_ufunc(
            partial(_semi_major, time),
            part["u"],
            part["v"],
            input_core_dims=[["time"]] * 2,
            vectorize=True,
            dask="parallelized",
            output_dtypes=[float],
        )
        with ProcessPoolExecutor(CORES) as pool:
            fits.compute(scheduler=pool)  # so that its start is not scaled up
            seconds, _ = timed(lambda: fits.compute(scheduler=pool))
    return share("The whole run", ours, "xarray, Dask and UTide", seconds * cells / _PEER_CELLS)


def _semi_major(time: np.ndarray, u: np.ndarray, v: np.ndarray) -> float:
    return utide.solve(time, u, v, lat=inlet.FRAME.lat, trend=False, verbose=False).Lsmaj[0]


def _reading(location: Path) -> Row:
    """What a tile pays for each piece, however few of its cells it takes."""
    store = Store(str(location))
    manifest = read_manifest(store, "mesh")
    assert manifest
    wanted = ["u", "v", "water_level", "dry"]
    parts = manifest.segments
    seconds, loaded = timed(lambda: [each.arrays(store, wanted, cell=slice(64)) for each in parts])
    return Row("Read a tile's part of one segment", f"{1e3 * seconds / len(loaded):.1f} ms", "", "")


def _require_true_flow(store: Path) -> int:
    """In every cell and layer. A month cannot separate M2 from its neighbours exactly."""
    m2 = tideatlas.open_atlas(store)["models/mesh/tides"].to_dataset().sel(constituent="M2")
    x, _ = inlet.FRAME.to_xy(m2["lat"].values, m2["lon"].values)
    layers = m2.sizes["layer"]
    z = ((np.arange(layers)[:, None] + 0.5) / layers - 1) * inlet.bed_depth(x)
    truth = inlet.PUG1624["M2"][0] * inlet.KNOT * inlet.strength(x, z)
    np.testing.assert_allclose(m2["semi_major"].transpose("layer", "cell"), truth, rtol=0.03)
    return m2.sizes["cell"]
