"""A simulated FVCOM mesh of 100,000 cells, hourly for 30 days, in daily files.

A year of a small mesh, and the time to read a part of one segment, give the costs of larger ones.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tideatlas
from benchmarks.ferry_site import CORES, warm_site
from benchmarks.running import folder_bytes, run_site
from benchmarks.timing import Row, timed
from tideatlas.simulate import inlet
from tideatlas.simulate.models import fvcom_output
from tideatlas.store.manifests import read_manifest
from tideatlas.store.root import Store

_START = 1_451_606_400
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
    yield from _run(folder / "month", nodes=(251, 201), layers=5, days=30, days_per_file=1)
    yield _reading(folder / "month" / "store")
    yield from _run(folder / "year", nodes=(33, 17), layers=10, days=365, days_per_file=73)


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
) -> Iterator[Row]:
    site, raw = write_model(folder, nodes, layers, days, days_per_file), folder / "raw"
    outcome, cells = run_site(site), _require_true_flow(folder / "store")
    work = f"{days} days of {cells:,} cells by {layers} layers, {folder_bytes(raw) / 1e9:.1f} GB"
    yield Row(work, f"{outcome.seconds:.0f} s", f"{outcome.tasks} tasks", outcome.memory)
    sizes = (f"{n} {folder_bytes(folder / 'store' / n) / 1e9:.2f} GB" for n in ("archive", "atlas"))
    yield Row("Its steps (tasks)", outcome.timeline, "", ", ".join(sizes))


def _reading(location: Path) -> Row:
    """What a tile pays for each segment, however few of its cells it takes."""
    store = Store(str(location))
    manifest = read_manifest(store, "mesh")
    assert manifest
    wanted = ["u", "v", "water_level", "dry"]
    parts = (each.dataset(store)[wanted].isel(cell=slice(64)) for each in manifest.segments)
    seconds, loaded = timed(lambda: [part.load() for part in parts])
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
