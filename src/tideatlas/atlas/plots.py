"""Figures of an atlas."""

from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.figure import Figure


def cross_section(tides: xr.Dataset, constituent: str, title: str) -> Figure:
    """A constituent's amplitude and interval over x and z, from one y of a grid's `tides`."""
    section = tides.sel(constituent=constituent).transpose("z", "x")
    amplitude = section["semi_major"].values
    interval = 100 * section["semi_major_ci"].values / amplitude
    panels = (
        (amplitude, f"{constituent} semi-major axis (m/s)", cmocean.cm.speed, None),
        (interval, "95% interval (% of the axis)", cmocean.cm.amp, 2 * np.nanmedian(interval)),
    )
    figure = Figure(figsize=(9, 6), dpi=130, layout="constrained")
    axes = figure.subplots(len(panels), sharex=True)
    for panel, (values, label, colours, top) in zip(axes, panels, strict=True):
        mesh = panel.pcolormesh(
            section["x"] / 1000, section["z"], values, cmap=colours, vmin=0, vmax=top
        )
        figure.colorbar(mesh, label=label, extend="neither" if top is None else "max", pad=0.02)
        panel.set(ylabel="Height above the surface (m)", facecolor="0.93")
    axes[0].set_title(title, loc="left")
    axes[-1].set_xlabel("Distance along x (km). Grey cells have no fit.")
    return figure


def wake_views(flow: xr.Dataset, hub: float, title: str) -> Figure:
    """Speed in plan at the hub's z, and in section along y = 0, from one condition's `flow`."""
    speed = flow["speed"]
    views = (
        (speed.sel(z=hub, method="nearest"), "y", f"Across (m), at z = {hub:g} m"),
        (speed.sel(y=0, method="nearest"), "z", "Height (m), on the centre line"),
    )
    figure = Figure(figsize=(9, 5), dpi=130, layout="constrained")
    axes = figure.subplots(len(views), sharex=True)
    for panel, (view, dim, label) in zip(axes, views, strict=True):
        limits: dict[str, Any] = {"vmin": float(speed.min()), "vmax": float(speed.quantile(0.99))}
        mesh = panel.pcolormesh(view["x"], view[dim], view, cmap=cmocean.cm.speed, **limits)
        panel.set(ylabel=label, facecolor="0.93")
    figure.colorbar(mesh, ax=axes, label="Mean speed (m/s)", extend="max", pad=0.02)
    axes[0].set_title(title, loc="left")
    axes[-1].set_xlabel("Distance downstream of the turbine (m). Grey cells have no data.")
    return figure
