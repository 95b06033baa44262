"""A turbine's yield at one place: from gross to net, and how sure it is."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import Place, column_at, group_of, period_of
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.request import Request
from tideatlas.errors import CoverageError
from tideatlas.schema.resource import EXCEEDANCE_CHANCES

_BAR = 0.38


def draw_yield(source: xr.DataTree, request: Request) -> Figure:
    energy = places.pick(group_of(source, "turbines"), "turbine", request.turbine)
    turbine, p50 = energy["turbine"].item(), energy["annual_energy_p50"].load()
    place = Place(source, column_at(int(np.nan_to_num(p50.values, nan=-1).argmax()), p50))
    if request.position:
        place = places.column(source, request)
    here, losses, errors = (
        place.group(name).sel(turbine=turbine).load()
        for name in ("turbines", "losses", "uncertainty")
    )
    if np.isnan(here["annual_energy_p50"]):
        raise CoverageError(f"{turbine} has no yield at {place}. Its turbine_status says why.")

    figure = style.new_figure(11.5, 5.6)
    chain, budget, chances = style.panels_over_legend(figure, 1, 3, widths=[1.1, 1, 1])[0]
    spans = {"annual": "One year", "lifetime": f"Mean of {here.attrs['project_years']} years"}
    _draw_chain(chain, here, losses)
    causes = [cause.replace("_", " ").capitalize() for cause in errors["cause"].values]
    for side, (span, label) in zip((-0.5, 0.5), spans.items(), strict=True):
        tint, shares = style.colour(int(side > 0)), 100 * errors[f"{span}_energy_error"].values
        rows = np.arange(len(causes) + 1) + side * _BAR
        budget.barh(rows, [*shares, np.linalg.norm(shares)], _BAR, color=tint, label=label)
        levels = [float(here[f"{span}_energy_p{chance}"]) for chance in EXCEEDANCE_CHANCES]
        bars = chances.bar(np.arange(len(levels)) + side * _BAR, levels, _BAR, color=tint)
        chances.bar_label(bars, [*map(_amount, levels)], size=7.5, rotation=90, padding=3)
    style.named_ticks(budget.yaxis, [*causes, "All, in quadrature"])
    budget.set(xlabel="Standard error of the energy (%)", ylabel="Uncertainty (by cause)")
    budget.invert_yaxis()
    style.named_ticks(chances.xaxis, [f"P{chance}" for chance in EXCEEDANCE_CHANCES])
    chances.set(xlabel="Chance of being exceeded (%)", ylabel="Net energy (MWh a year)")
    chances.margins(y=0.15)
    names = ("From gross to net", "Uncertainty", "Exceedance")
    for panel, name in zip((chain, budget, chances), names, strict=True):
        style.name_panel(panel, name)
        style.ruled(panel)
    style.legend(figure, budget)
    return style.finish(
        figure,
        f"Annual energy of {turbine}",
        style.origin(source, places.place_words(place)),
        f"Over {period_of(here)}. Wakes are not counted.",
        "" if "hold_out" in place.source else _self_test(place.group("self_test")),
    )


def _draw_chain(panel: Axes, here: xr.Dataset, losses: xr.Dataset) -> None:
    gross, lost = float(here["annual_energy_gross"]), losses["loss_energy"].values
    sizes = [gross, *lost, float(here["annual_energy_p50"])]
    tints = [style.INK, *[style.GOLD] * len(lost), style.INK]
    bars = panel.barh(range(len(sizes)), sizes, left=[0, *(gross - lost.cumsum()), 0], color=tints)
    shares = (f"−{share:.1%}" if share >= 5e-4 else "none" for share in losses["loss_share"].values)
    panel.bar_label(bars, [_amount(gross), *shares, _amount(sizes[-1])], size=8, padding=3)
    names = (name.replace("_", " ").capitalize() for name in losses["loss"].values)
    style.named_ticks(panel.yaxis, ["Gross", *names, "Net, P50"])
    panel.set(xlabel="Energy (MWh a year)", ylabel="Losses (in turn)", xlim=(0, 1.25 * gross or 1))
    panel.invert_yaxis()


def _amount(energy: float) -> str:
    return f"{energy:,.0f}" if energy >= 100 else f"{energy:.1f}"


def _self_test(tests: xr.Dataset) -> str:
    power, peak = (float(tests[f"hold_out_{name}_error"]) for name in ("power", "peak"))
    if np.isnan(power):
        return "The record is too short to test itself."
    return (
        f"Fitted to two thirds of the record, the tide predicts the rest to {power:.1%} in energy "
        f"and {peak:.1%} in peak speed."
    )
