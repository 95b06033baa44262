"""A map round the simulated headland: how right it is, and what it adds to a run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tideatlas
from benchmarks.ferry_site import warm_site
from benchmarks.running import run_site
from benchmarks.timing import Row, share
from tideatlas.simulate.headland import MOORINGS, Headland, mooring_text, write_headland
from tideatlas.simulate.score import score_map

_CELLS = "x = [-2000, 2000, {0}]\ny = [0, 4000, {0}]"


def measure(folder: Path) -> Iterator[Row]:
    run_site(warm_site(folder))
    flow = Headland(365)
    site = write_headland(folder / "headland", flow, moorings={})
    text = site.read_text()
    start, stop = text.index("[maps."), text.index("[turbines.")
    site.write_text(text[:start] + text[stop:])
    without = run_site(site, options=["--full"])
    site.write_text(text.replace(_CELLS.format(200), _CELLS.format(40)))
    large = run_site(site, options=["--full"])
    yield share(
        "A ferry's year, with a map of 10,000 columns", large.seconds, "No map", without.seconds
    )
    yield Row("Its steps (tasks)", large.timeline, "", large.memory)

    site.write_text(text)
    yield from _scores("From the ferry", site)
    flow.model(30, spacing=130).to_netcdf(site.parent / "raw/model.nc")
    for name, place in MOORINGS.items():
        flow.mooring(place, 30).to_csv(site.parent / f"raw/{name}.csv", index=False)
        text += mooring_text(name, place)
    site.write_text(f'{text}\n[deployments.sim]\nkind = "model"\nfiles = "raw/model.nc"\n')
    yield from _scores("With a model and two moorings", site)


def _scores(work: str, site: Path) -> Iterator[Row]:
    run_site(site, options=["--force"])
    found = tideatlas.open_atlas(site.with_name("store"))["maps/headland"]
    for score in score_map(found, (100, 300, 600, np.inf)):
        reach = f"{work}, within {score.reach:.0f} m ({score.cells:,} cells)"
        yield Row(reach, f"{score.error:.1%} RMS", "", f"{score.held:.0%} held")
