"""A grid's `turbulence` group: why its vessels give none, and the moorings in it that do."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tideatlas.schema.turbulence import GRID_LINKS
from tideatlas.store.keys import content_key
from tideatlas.store.segments import write_segment
from tideatlas.tasks.analyse.groups import CHUNKS, product_tree
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run

_STAGE = "products"


def with_grid_turbulence(run: Run, products: list[Product]) -> list[Product]:
    links = {
        each.deployments[0]: segment.report["link"]
        for each in products
        for segment in each.more
        if segment.report.get("link")
    }

    def marked(grid: Product) -> Product:
        own = {name: link for name, link in links.items() if f"grids/{link['grid']}" == grid.group}
        status = _status(grid.segment.report["interval"], run.site.turbulence.max_interval)
        key = content_key(links=own, turbulence_status=status)
        if not (segment := run.existing(_STAGE, key)):
            columns = {
                f"station_{dim}": ("station", [link[dim] for link in own.values()]) for dim in "xy"
            }
            group = xr.Dataset(columns, {"station": np.array(list(own), str)}, {"status": status})
            tree = product_tree({"turbulence": group}, GRID_LINKS)
            segment = write_segment(run.store, _STAGE, key, tree, {"warnings": []}, CHUNKS)
        return replace(grid, more=(*grid.more, segment))

    return [marked(each) if each.group.startswith("grids/") else each for each in products]


def _status(interval: float, max_interval: float) -> str:
    if interval > max_interval:
        return f"too slow: its vessels' records are {interval:g} s apart, over {max_interval:g} s"
    return "moving: a vessel does not stay put for a burst, and its own motion is in the pings"
