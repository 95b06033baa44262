"""Each mooring against the grid cell that holds it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tideatlas.science.tides.constituents import PRINCIPAL
from tideatlas.science.tides.ellipses import angle_differences
from tideatlas.site.deployments import Mooring
from tideatlas.store.keys import content_key
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse.groups import CHUNKS, product_tree
from tideatlas.tasks.results import Product
from tideatlas.tasks.run import Run

# Raise when the same products would give another comparison.
_VERSION = 1
_STAGE = "products"


def with_comparisons(run: Run, products: list[Product]) -> list[Product]:
    """A mooring in several grids is compared with the first, by name, that has fitted cells."""
    grids = [each for each in products if each.group.startswith("grids/")]
    grids = [each for each in grids if "fitted" in each.statuses]

    def compared(product: Product) -> Product:
        mooring = run.site.deployments[product.deployments[0]]
        if not isinstance(mooring, Mooring):
            return product
        for cells in grids:
            if run.site.grids[_name(cells)].centre_of_column(mooring.lat, mooring.lon):
                key = content_key(
                    version=_VERSION, of=[product.segment.key, cells.segment.key], grid=cells.group
                )
                found = run.existing(_STAGE, key) or _compare(run, key, product, mooring, cells)
                return replace(product, more=(*product.more, found))
        return product

    return [compared(product) for product in products]


def _name(product: Product) -> str:
    return product.group.partition("/")[2]


def _compare(run: Run, key: str, station: Product, mooring: Mooring, cells: Product) -> Segment:
    grid, tree = run.site.grids[_name(cells)], cells.segment.tree(run.store)
    centre = grid.centre_of_column(mooring.lat, mooring.lon)
    column = tree["tides"].to_dataset().sel(centre)
    own = station.segment.tree(run.store)["tides"].to_dataset()
    surface = cells.segment.report["surface"]
    bed = float(tree["depth_average"]["bed"].sel(centre))
    bed = bed if mooring.water_depth is None else surface - mooring.water_depth
    origin = {"bed": bed, "surface": surface}.get(own["height"].attrs["reference"], np.nan)
    level = grid.axes[2].index(origin + own["height"].values)

    shared = [n for n in own["constituent"].values if n in PRINCIPAL and n in column["constituent"]]
    own = own.sel(constituent=shared)
    held = column.sel(constituent=shared).reset_coords().isel(z=xr.DataArray(level, dims="height"))
    held = held.reset_coords().where(xr.DataArray(level >= 0, dims="height"))
    group = _differences(held, own).assign_coords(own.coords)
    group.attrs = {"grid": _name(cells), "x": float(column["x"]), "y": float(column["y"])}
    unplaced = (
        f"It lies in {cells.group}, but its heights cannot be matched to cells. Set its "
        "instrument_height and water_depth."
    )
    report = {"warnings": [unplaced] if np.isnan(origin) else []}
    return write_segment(
        run.store, _STAGE, key, product_tree({"comparison": group}), report, CHUNKS
    )


def _differences(cell: xr.Dataset, mooring: xr.Dataset) -> xr.Dataset:
    names = ("semi_major", "inclination", "phase", "mean_u", "mean_v")
    change = {name: cell[name].values - mooring[name].values for name in names}
    angles = angle_differences(change["inclination"], change["phase"])
    change["inclination"], change["phase"] = angles
    variables = {"cell_z": cell["z"].variable, "cell_semi_major": cell["semi_major"].variable}
    for name in names:
        interval = np.hypot(cell[f"{name}_ci"].values, mooring[f"{name}_ci"].values)
        variables[f"{name}_difference"] = xr.Variable(mooring[name].dims, change[name])
        variables[f"{name}_difference_ci"] = xr.Variable(mooring[name].dims, interval)
    return xr.Dataset({name: (each.dims, each.values) for name, each in variables.items()})
