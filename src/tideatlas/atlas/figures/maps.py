"""Any variable over the columns of a grid or the cells of a mesh."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import group_of
from tideatlas.atlas.figures import style, variables
from tideatlas.atlas.figures.chart import Chart, cell_corners
from tideatlas.atlas.figures.request import Request


def usual_variable(source: xr.DataTree, fitted: str) -> str:
    """What the samples show stands in where nothing was fitted."""
    power = group_of(source, "resource")["power_density"].values
    return fitted if np.isfinite(power).any() else "observed_power_density"


def draw_map(source: xr.DataTree, request: Request) -> Figure:
    usual = "semi_major" if request.constituent else "power_density"
    name = request.variable or (
        "annual_energy_p50" if request.turbine else usual_variable(source, usual)
    )
    field, subject, where = variables.in_plan(source, name, request, request.vertical)
    corners, fields = cell_corners(source), field.with_interval()
    chart = Chart.around(*corners)
    width, height = chart.size(6.2 if len(fields) == 1 else 4.8)
    figure = style.new_figure(max(7, len(fields) * width + 1.1), height + 2.4)
    panels = figure.subplots(1, len(fields), squeeze=False)[0]
    for panel, each in zip(panels, fields, strict=True):
        each.colour_bar(
            chart.cells(panel, corners, each), panel, location="bottom", aspect=32, pad=0.03
        )
        marks = chart.mark_instruments(panel, request.atlas)
        chart.frame(panel)
        panel.label_outer()
    missing = "Grey cells have no value." if np.isnan(fields[-1].values).any() else ""
    layers = hint = ""
    if "mesh" in source and where.startswith("at"):
        layers = "Each cell shows its nearest layer."
    if "depth-averaged" in where and name == "speed_mean":
        hint = "The depth average has no interval; give a depth or a height for one."
    title = f"{subject} {where}".strip()
    return style.finish(
        figure,
        title,
        style.origin(source),
        variables.period_note(source, name),
        missing,
        layers,
        marks,
        hint,
    )
