"""The resource and the yield: the best places, and all about one of them."""

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas.coverage import Place, period_of
from tideatlas.atlas.tables.text import (
    NO_VALUE,
    Table,
    amount,
    digits_for,
    figure_of,
    number,
    percent,
    position,
    spoken,
    table,
    within,
)
from tideatlas.schema.resource import EXCEEDANCE_CHANCES

# What the interval of a power density covers, by the `evidence` of its place.
COVERED = {
    "measured": "That covers the fit, the seasons and other years, but not an instrument's bias.",
    "map": "That covers the map's sources and the distance from them, but not a bias of their "
    "instruments.",
    "validated model": "It is a model's figure, and that holds the model's error where it was "
    "measured.",
    "unvalidated model": "It is an unvalidated model's figure, and that leaves out the model's own "
    "error, which may be far larger.",
}
_CAUSES = {
    "tidal_fit": "The fit of the tide",
    "sampling": "Scatter of the samples",
    "hold_out": "Error on days held out",
    "seasons": "Seasons not measured",
    "other_years": "Years not measured",
    "between_years": "From one year to another",
    "nodal_cycle": "The 18.61-year cycle",
    "shear": "The profile across the rotor",
    "instrument": "The instrument",
    "model": "The hydrodynamic model",
    "power_curve": "The power curve",
    "user": "Other, as set for the turbine",
}
_FIGURES = {
    "Mean power density (W/m²)": ("{}power_density", None),
    "Mean speed (m/s)": ("{}speed_mean", 2),
    "Speed exceeded 5% of the time (m/s)": ("{}speed_p95", 2),
    "Greatest speed (m/s)": ("{}speed_max", 2),
    "Principal axis (° from north)": ("{}principal_axis", 0),
    "The flood sets towards (°)": ("{}flood_direction", 0),
    "The ebb sets towards (°)": ("{}ebb_direction", 0),
    "Power of the ebb over the flood's": ("{}power_asymmetry", 2),
    "Exponent of the speed profile": ("{}shear_exponent", 3),
}


def best_places(ranking: pd.DataFrame) -> Table | None:
    """The table of the best places, from what `rank` returned."""
    turbine, rows = ranking.attrs["turbine"], []
    for rank, row in ranking.iterrows():
        if turbine:
            figures = [amount(row.annual_energy_p50), amount(row.annual_energy_p90)]
            figures.append(percent(row.capacity_factor))
        else:
            power = within(row.power_density, row.power_density_ci, digits_for(row.power_density))
            figures = [power, number(row.speed_mean, 2), number(row.speed_max, 2)]
        where = [position(row.lat, row.lon), number(row.water_depth), number(row.depth)]
        rows.append([f"{rank}. {row.source.split('/')[1]}", *where, *figures, row.tied_with])
    headings = ["Source", "Position", "Water (m)", "Hub's depth (m)" if turbine else "Depth (m)"]
    headings += ["P50 (MWh)", "P90 (MWh)", "Capacity factor"] if turbine else []
    headings += [] if turbine else ["Power (W/m²)", "Mean (m/s)", "Peak (m/s)"]
    return table(
        f"The best places for {turbine}" if turbine else "The places with the most power",
        [*headings, "Tied with"],
        rows,
        "A place is tied with the ranks from which it differs by less than the errors of the two.",
    )


def at_level(resource: xr.Dataset, title: str) -> Table | None:
    """The table of one cell of a `resource` group: long-term figures beside observed ones."""
    power = float(resource["power_density"].fillna(resource["observed_power_density"]))
    rows = []
    for label, (name, digits) in _FIGURES.items():
        decimals = digits_for(power) if digits is None else digits
        rows.append(
            [label, *(figure_of(resource, name.format(p), decimals) for p in ("", "observed_"))]
        )
    headings = ["Figure", f"Over {period_of(resource)}", "Of the samples alone"]
    return table(title, headings, rows, "± is a 95% interval.")


def losses(place: Place, turbine: str) -> Table | None:
    if "losses" not in place.source.children:
        return None
    energy, lost = (
        place.group(name).sel(turbine=turbine).load() for name in ("turbines", "losses")
    )
    digits = digits_for(energy["annual_energy_p50"])
    rows = [["Gross, facing the flow", NO_VALUE, number(energy["annual_energy_gross"], digits)]]
    for name in lost["loss"].values:
        own = lost.sel(loss=name)
        rows.append(
            [
                f"Lost to {spoken(name)}",
                percent(own["loss_share"]),
                number(-own["loss_energy"], digits),
            ]
        )
    rows.append(["Net, P50", NO_VALUE, number(energy["annual_energy_p50"], digits)])
    note = "Each loss is a share of what the earlier ones left. Wakes are not counted."
    return table("From gross to net", ["Energy", "Share", "MWh a year"], rows, note)


def exceedance(place: Place, turbine: str) -> Table | None:
    energy = place.group("turbines").sel(turbine=turbine).load()
    digits, spans = digits_for(energy["annual_energy_p50"]), ("annual", "lifetime")
    rows = [
        [f"P{n}", *(figure_of(energy, f"{span}_energy_p{n}", digits) for span in spans)]
        for n in EXCEEDANCE_CHANCES
    ]
    note = "P90 is the energy that is exceeded nine times in ten, and so on."
    return table("Net energy (MWh a year)", ["Chance", *_spans(energy)], rows, note)


def budget(place: Place, turbine: str) -> Table | None:
    if "uncertainty" not in place.source.children:
        return None
    errors = place.group("uncertainty").sel(turbine=turbine).load()
    shares = np.stack([errors[f"{span}_energy_error"].values for span in ("annual", "lifetime")], 1)
    rows = [
        [_CAUSES.get(cause, spoken(cause)), *map(percent, own)]
        for cause, own in zip(errors["cause"].values, shares, strict=True)
        if own.any()
    ]
    rows.append(["All together", *map(percent, np.linalg.norm(shares, axis=0))])
    note = "These are standard errors of the energy. Their squares add."
    return table("Uncertainty budget", ["Cause", *_spans(errors)], rows, note)


def _spans(group: xr.Dataset) -> list[str]:
    return ["One year", f"Mean of {group.attrs.get('project_years')} years"]
