"""A simulated wake survey on disk: raw files and the site.toml that runs them."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from tideatlas.science.arrays import to_seconds
from tideatlas.simulate import drifter, nortek, river
from tideatlas.simulate.site import MARK, claim_folder

SURVEY = "rivgen"
POWER = 9900.0  # W
# The day on which each condition begins, and its number of drifts, as in the thesis.
SCHEDULE = {
    "no-turbine": ("2015-07-08", 150),
    "braked": ("2015-07-19", 40),
    "operating": ("2015-07-20", 150),
}

_SECONDS_BETWEEN_DRIFTS = 300.0
_DRIFTS_IN_A_FILE = 50
_SEED = 0
_HALF_WIDTH = 15.0  # m, of the lanes


def write_river(folder: Path) -> Path:
    """Write the Signature's files, the GPS logs and site.toml, whose path is returned."""
    site = claim_folder(folder)
    site.write_text(_site_text(), encoding="utf-8")
    for number, (name, (day, drifts)) in enumerate(SCHEDULE.items()):
        random = np.random.default_rng([_SEED, number])
        starts = (
            float(to_seconds(np.array(day, "datetime64[s]")))
            + 3600
            + _SECONDS_BETWEEN_DRIFTS * np.arange(drifts)
        )
        lanes = random.permutation(np.linspace(-_HALF_WIDTH, _HALF_WIDTH, drifts))
        for first in range(0, drifts, _DRIFTS_IN_A_FILE):
            own = slice(first, first + _DRIFTS_IN_A_FILE)
            write_drifts(
                folder / "raw" / "drifter" / f"{name}-{first:03d}",
                (
                    drifter.Drifter().drift(river.CONDITIONS[name], start, lane, random)
                    for start, lane in zip(starts[own], lanes[own], strict=True)
                ),
            )
    return site


def write_drifts(stem: Path, drifts: Iterable[tuple[bytes, pd.DataFrame]]) -> None:
    """As STEM.ad2cp and STEM.csv."""
    records, fixes = zip(*drifts, strict=True)
    stem.parent.mkdir(parents=True, exist_ok=True)
    stem.with_suffix(".ad2cp").write_bytes(nortek.signature_settings() + b"".join(records))
    pd.concat(fixes).to_csv(stem.with_suffix(".csv"), index=False)


def _site_text() -> str:
    periods = {
        name: f"periods = [[{day}, {np.datetime64(day) + 1}]]"
        for name, (day, _) in SCHEDULE.items()
    }
    return f"""{MARK}
name = "Kvichak River (simulated)"
store = "store"
water_density = 1000

[metadata]
summary = "The simulated wake of a turbine in a river like the Kvichak. Nothing here was measured."
keywords = ["simulated"]
creator_name = "tideatlas demo"

[grids.river]
lat = {river.FRAME.lat}
lon = {river.FRAME.lon}
x_bearing = {river.FRAME.x_bearing}
x = [-50, 120, 2]
y = [-20, 20, 2]
z = [-7, 0, 0.5]

[deployments.{SURVEY}]
kind = "drifter"
files = "raw/drifter/*.ad2cp"
track = "raw/drifter/*.csv"
grid = "river"
timezone = "UTC"
declination = 0
rotor = {{z = {river.HUB}, width = {river.WIDTH}, height = {river.HEIGHT}}}
conditions.no-turbine = {{{periods["no-turbine"]}}}
conditions.braked = {{{periods["braked"]}, power = 0}}
conditions.operating = {{{periods["operating"]}, power = {POWER:g}}}
"""
