"""`harmonic_analysis` against a loop over UTide, and a cold start of `load` and `analyse`."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import utide
import xarray as xr

import tideatlas
from benchmarks.decoding import DATA
from benchmarks.timing import Row, faster, share, timed
from tideatlas.science.arrays import to_seconds
from tideatlas.simulate import inlet

_LAT, _PEER_CELLS, _REPEATS = 48.0, 8, 3
_MAIN = ("M2", "S2", "N2", "K1", "O1")
_COLD = "import sys, tideatlas; tideatlas.analyse(tideatlas.load(sys.argv[1], 37.92, -122.42))"


def _field(days: int, cells: int, lost: float) -> xr.Dataset:
    """Hourly currents, of which each cell loses its own samples at random."""
    random = np.random.default_rng(0)
    time = np.datetime64("2021-01-01", "ns") + np.arange(24 * days) * np.timedelta64(1, "h")
    tide = inlet.KNOT * inlet.synthesise(inlet.PUG1624, to_seconds(time))
    flow = np.outer(tide, random.uniform(0.3, 1, cells) * np.exp(1j * random.uniform(0, 3, cells)))
    gaps = np.where(random.random(flow.shape) < lost, np.nan, 0)
    u, v = (part + gaps + random.normal(0, 0.1, flow.shape) for part in (flow.real, flow.imag))
    return xr.Dataset({"u": (("time", "cell"), u), "v": (("time", "cell"), v)}, {"time": time})


def _against_utide(days: int, cells: int, names: Sequence[str] | None, lost: float = 0) -> Row:
    """UTide has its defaults, but no trend. It is timed on a few cells and scaled up."""
    field, peer = _field(days, cells, lost), []
    fit = partial(tideatlas.harmonic_analysis, field, _LAT, constituents=names)
    ours, tides = timed(fit, _REPEATS)
    options = {"lat": _LAT, "constit": list(names or ()) or "auto", "trend": False}
    for cell in range(_PEER_CELLS):
        series = field["time"].values, field["u"].values[:, cell], field["v"].values[:, cell]
        spent, theirs = timed(partial(utide.solve, *series, verbose=False, **options))
        m2 = tides["semi_major"].sel(constituent="M2")[cell]
        np.testing.assert_allclose(m2, theirs.Lsmaj[list(theirs.name).index("M2")], rtol=0.03)
        peer.append(spent)
    chosen = f"{len(names)} named constituents" if names else "constituents chosen"
    gaps = f", {lost:.0%} lost at random" if lost else ""
    work = f"`harmonic_analysis`: {cells:,} cells, {days} days, {chosen}{gaps}"
    return faster(work, ours, "`utide.solve`, scaled", float(np.median(peer)) * cells)


def _cold_start() -> Row:
    def best(code: str) -> float:
        command = [sys.executable, "-c", code, DATA / "tables" / "s08010_currents.csv"]
        return timed(partial(subprocess.run, command, check=True), _REPEATS)[0]

    ours, imports = best(_COLD), best("import xarray, utide, numba")
    work = "`analyse(load(…))` of s08010, from a cold interpreter"
    return share(work, ours, "Importing xarray, UTide and Numba", imports)


def measure(folder: Path) -> Iterator[Row]:
    yield _against_utide(365, 2_000, None)
    yield _against_utide(30, 20_000, None)
    yield _against_utide(30, 20_000, _MAIN)
    yield _against_utide(365, 500, None, lost=0.1)
    yield _cold_start()
