"""Which analyses a run makes, and what waits for what. The flow and its preview both go by this."""

from collections.abc import Collection
from typing import NamedTuple

from tideatlas.site.deployments import Vessel
from tideatlas.site.model import Site


class Analyses(NamedTuple):
    """The `reference` station comes first, as the rest infer constituents by its ratios.

    Those that are analysed `alone` follow, and the `grids`, each once its vessels are gridded.
    """

    reference: str | None
    alone: list[str]
    grids: dict[str, list[str]]


def analyses_of(site: Site, with_data: Collection[str]) -> Analyses:
    names = [name for name in site.deployments if name in with_data]
    reference = site.reference_station if site.reference_station in names else None
    alone = [n for n in names if n != reference and not isinstance(site.deployments[n], Vessel)]
    on_grid = {grid: [n for n in site.vessels_on(grid) if n in names] for grid in site.grids}
    return Analyses(reference, alone, {grid: each for grid, each in on_grid.items() if each})
