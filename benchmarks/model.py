"""A simulated FVCOM mesh of 100,000 cells, hourly for 30 days, in daily files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tideatlas
from benchmarks.ferry_site import CORES
from benchmarks.running import folder_bytes, run_site
from benchmarks.timing import Row
from tideatlas.simulate import inlet
from tideatlas.simulate.models import fvcom_output

_START, _DAYS, _LAYERS = 1_451_606_400, 30, 5
_X, _Y = np.linspace(200, inlet.WIDTH - 200, 251), np.linspace(-3000, 3000, 201)
_SITE = f"""name = "A model (simulated)"
flood_bearing = {inlet.FLOOD_BEARING}

[cluster]
workers = {CORES}

[deployments.mesh]
kind = "model"
files = "raw/*.nc"
"""


def measure(folder: Path) -> Iterator[Row]:
    (raw := folder / "raw").mkdir()
    tide = inlet.Tide(_START - 86400, _START + (_DAYS + 1) * 86400)
    for day in range(_DAYS):
        seconds = _START + 86400.0 * day + 3600 * np.arange(24)
        fvcom_output(tide.velocity, seconds, _X, _Y, _LAYERS).to_netcdf(raw / f"{day:02}.nc")
    (site := folder / "site.toml").write_text(_SITE)
    outcome, cells = run_site(site), _require_true_flow(folder / "store")
    work = f"A model of {cells:,} cells by {_LAYERS} layers, {folder_bytes(raw) / 1e9:.1f} GB"
    yield Row(work, f"{outcome.seconds:.0f} s", f"{outcome.tasks} tasks", outcome.memory)
    yield Row("Its steps (tasks)", outcome.timeline, "", "")
    sizes = (f"{n} {folder_bytes(folder / 'store' / n) / 1e9:.2f} GB" for n in ("archive", "atlas"))
    yield Row("Its store", ", ".join(sizes), "", "")


def _require_true_flow(store: Path) -> int:
    """In every cell and layer. A month cannot separate M2 from its neighbours exactly."""
    m2 = tideatlas.open_atlas(store)["models/mesh/tides"].to_dataset().sel(constituent="M2")
    x, _ = inlet.FRAME.to_xy(m2["lat"].values, m2["lon"].values)
    z = ((np.arange(_LAYERS)[:, None] + 0.5) / _LAYERS - 1) * inlet.bed_depth(x)
    truth = inlet.PUG1624["M2"][0] * inlet.KNOT * inlet.strength(x, z)
    np.testing.assert_allclose(m2["semi_major"].transpose("layer", "cell"), truth, rtol=0.03)
    return m2.sizes["cell"]
