"""A mooring against the grid cells that hold it."""

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.schema.families import Family
from tideatlas.schema.reports import Outcome, PartReport
from tideatlas.science.tides.constituents import PRINCIPAL
from tideatlas.science.tides.ellipses import angle_differences
from tideatlas.site.deployments import Mooring
from tideatlas.site.model import Grid


def compare_with_grid(
    own: xr.Dataset, mooring: Mooring, cells: xr.DataTree, name: str, grid: Grid, surface: float
) -> Outcome[xr.DataTree, PartReport]:
    """The group `comparison`, from a mooring's `own` tides and the `cells` of the named grid.

    `surface` is the usual height of the water on the grid's z.
    """
    centre = grid.centre_of_column(mooring.lat, mooring.lon)
    column = cells["tides"].to_dataset().sel(centre)
    bed = float(cells["depth_average"]["bed"].sel(centre))
    bed = bed if mooring.water_depth is None else surface - mooring.water_depth
    origin = {"bed": bed, "surface": surface}.get(own["height"].attrs["reference"], np.nan)
    level = grid.axes[2].index(origin + own["height"].values)

    shared = [n for n in own["constituent"].values if n in PRINCIPAL and n in column["constituent"]]
    own = own.sel(constituent=shared)
    held = column.sel(constituent=shared).reset_coords().isel(z=xr.DataArray(level, dims="height"))
    held = held.reset_coords().where(xr.DataArray(level >= 0, dims="height"))
    group = _differences(held, own).assign_coords(own.coords)
    group.attrs = {"grid": name, "x": float(column["x"]), "y": float(column["y"])}
    unplaced = (
        f"It lies in {Family.GRIDS.path(name)}, but its heights cannot be matched to cells. "
        "Set its instrument_height and water_depth."
    )
    warnings = [unplaced] if np.isnan(origin) else []
    return Outcome(product_tree({"comparison": group}), {"warnings": warnings})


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
