"""One sheared, anisotropic flow past a five-beam profiler, with one complication at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import tideatlas
from benchmarks.timing import Row
from tideatlas.science.arrays import Complexes, Floats
from tideatlas.simulate.five_beam import FiveBeam, Rocking
from tideatlas.simulate.mann import ShearedEddies
from tideatlas.simulate.waves import Sea

SPEED, EDDIES, SEA = 2.0, ShearedEddies(), Sea(height=3.0, period=8.0)
# Its beams lie at 41° to the flow, which is about the hardest angle for them.
PROFILER = FiveBeam(heading=20, pitch=2, roll=-3, depth=30.0, noise=0.035)
PLACE: dict[str, Any] = {"lat": 48, "lon": -122, "timezone": "UTC", "declination": 0}
UNCORRECTED = {"separate_waves": False, "remove_rocking": False}

_BURSTS = 48
_CASES: dict[str, dict[str, Any]] = {
    "Calm": {},
    "Larger eddies, L = 30 m": {"eddies": ShearedEddies(5e-5, 30)},
    "Smaller eddies, L = 5 m": {"eddies": ShearedEddies(3e-4, 5)},
    "Sampled at 2 Hz": {"interval": 0.5},
    "Waves": {"sea": SEA},
    "Waves, with no pressure": {"sea": SEA, "senses_waves": False},
    "Waves against the current": {"sea": replace(SEA, heading=170)},
    "Waves, at 2 Hz": {"sea": SEA, "interval": 0.5},
    "Shared noise": {"shared_noise": 0.4, "noise": 0.05},
    "Rocking": {"rocking": Rocking()},
    "Rocking that the sensors miss": {"rocking": Rocking(sensed=False)},
    "Waves, shared noise and rocking": {"sea": SEA, "shared_noise": 0.4, "rocking": Rocking()},
}


def measure(folder: Path) -> Iterator[Row]:
    """Each figure over the truth; then how many cells have a rate, and how many intervals hold."""
    for case, given in _CASES.items():
        records = recorded(folder / "file", _BURSTS, **given)
        bursts, mixed = (
            tideatlas.analyse(records, turbulence=each)["turbulence"].to_dataset()
            for each in ({}, UNCORRECTED)
        )
        eddies, interval = given.get("eddies", EDDIES), given.get("interval", PROFILER.interval)
        ours, theirs = (
            ", ".join(f"{n} {x:.2f}" for n, x in over_the_truth(each, eddies, interval).items())
            for each in (bursts, mixed)
        )
        rates = (
            f"{bursts[name].notnull().values.mean():.0%} "
            f"({held(bursts, name, eddies.dissipation):.0%})"
            for name in ("dissipation_spectral", "dissipation_structure")
        )
        if sea := given.get("sea"):
            height = float(bursts["wave_height"].mean()) / sea.height
            ours += f", wave height {height:.2f} ({held(bursts, 'wave_height', sea.height):.0%})"
        yield Row(case, ours, f"Uncorrected: {theirs}", ", ".join(rates))


def recorded(
    path: Path,
    bursts: int,
    sea: Sea | None = None,
    eddies: ShearedEddies = EDDIES,
    current: float = 1,
    **changes: Any,
) -> xr.Dataset:
    """Each burst has the same eddies, whatever else is in it. They outrun a `current` under 1."""
    profiler = replace(PROFILER, **changes)

    def flow(height: Floats) -> Complexes:
        share = current if height.ndim else 1
        return share * SPEED * (1 + 0.008 * (height - profiler.middle)) * np.exp(0.5j)

    starts = enumerate(1.6e9 + 1200 * np.arange(bursts))
    pings = (profiler.burst(t, 300, flow, eddies, np.random.default_rng(n), sea) for n, t in starts)
    path.write_bytes(profiler.header() + b"".join(pings))
    return tideatlas.load(path, **PLACE)


def over_the_truth(
    bursts: xr.Dataset, eddies: ShearedEddies = EDDIES, interval: float = PROFILER.interval
) -> dict[str, float]:
    """Medians of dissipation, and means of the rest."""
    truth = _at_points(bursts.sizes["time"], eddies, interval)
    variance = ((bursts["turbulence_intensity"] * bursts["mean_speed"]) ** 2).mean()
    ratios = {
        "intensity": (variance / truth[0, 0]) ** 0.5,
        "tke": bursts["tke"].mean() / (np.trace(truth) / 2),
        "stress_uw": bursts["stress_uw"].mean() / truth[0, 2],
    }
    for method in ("spectral", "structure"):
        ratios[method] = bursts[f"dissipation_{method}"].median() / eddies.dissipation
    return {name: float(each) for name, each in ratios.items()}


def held(bursts: xr.Dataset, name: str, truth: float) -> float:
    """The share of the intervals that hold it."""
    return float((abs(bursts[name] - truth) <= bursts[f"{name}_ci"]).sum() / bursts[name].count())


@cache
def _at_points(bursts: int, eddies: ShearedEddies, interval: float) -> Floats:
    """The stresses of those bursts' own eddies, at points about the profiler."""
    points = [[0, side * z / 3, z] for z in np.arange(1.5, 13, 2) for side in (-1, 0, 1)]
    given = SPEED, np.array(points), round(300 / interval), interval
    flows = np.array([eddies.burst(*given, np.random.default_rng(n)) for n in range(bursts)])
    return np.einsum("btpi,btpj->ij", flows, flows) / flows[..., 0].size
