"""Each mooring against the grid that holds it, and each grid's link to their turbulence."""

from dataclasses import replace

import xarray as xr

from tideatlas.analysis.compare.moorings import compare_with_grid
from tideatlas.analysis.compare.turbulence import grid_turbulence, why_vessels_give_none
from tideatlas.schema.families import Family
from tideatlas.schema.reports import GridLink, Outcome, PartReport, ProductReport
from tideatlas.site.deployments import Mooring
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run

_LABEL = "Compare moorings with grids"


def with_comparisons(run: Run, products: list[Product]) -> list[Product]:
    """A mooring in several grids is compared with the first, by name, that has fitted cells."""
    fitted = [p for p in products if p.family is Family.GRIDS and "fitted" in p.statuses]

    def compared(product: Product) -> Product:
        mooring = run.site.deployments[product.deployments[0]]
        if not isinstance(mooring, Mooring):
            return product
        for cells in fitted:
            if (grid := run.site.grids[cells.name]).centre_of_column(mooring.lat, mooring.lon):
                step = recipes.COMPARISON.step(
                    _compare,
                    station=product.segment,
                    mooring=mooring.only("lat", "lon", "water_depth"),
                    cells=cells.segment,
                    name=cells.name,
                    grid=grid,
                )
                return replace(product, more=(*product.more, run.ensure_one(_LABEL, step)))
        return product

    return [compared(product) for product in products]


def with_grid_turbulence(run: Run, products: list[Product]) -> list[Product]:
    """Each grid gains the group `turbulence`, which names the moorings in it that have any."""
    links = {
        product.name: link
        for product in products
        for segment in product.more
        if (link := segment.report.get("link"))
    }

    def linked(grid: Product) -> Product:
        own = {name: link for name, link in links.items() if link["grid"] == grid.name}
        interval = grid.segment.report["interval"]
        status = why_vessels_give_none(interval, run.site.turbulence.max_interval)
        step = recipes.GRID_TURBULENCE.step(_link, links=own, status=status)
        return replace(grid, more=(*grid.more, run.ensure_one(_LABEL, step)))

    return [linked(p) if p.family is Family.GRIDS else p for p in products]


def _compare(
    store: Store,
    station: Segment[ProductReport],
    mooring: Mooring,
    cells: Segment[ProductReport],
    name: str,
    grid: Grid,
) -> Outcome[xr.DataTree, PartReport]:
    own = station.group(store, "tides")
    return compare_with_grid(own, mooring, cells.tree(store), name, grid, cells.report["surface"])


def _link(
    store: Store, links: dict[str, GridLink], status: str
) -> Outcome[xr.DataTree, PartReport]:
    return grid_turbulence(links, status)
