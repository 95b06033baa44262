"""What surveys found, and where to measure next."""

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import group_of
from tideatlas.atlas.tables.text import (
    NO_VALUE,
    Table,
    figure_of,
    number,
    percent,
    position,
    table,
    within,
)


def usual_level(ranking: xr.Dataset) -> int:
    """The middle one of the heights at which the most stations were ranked."""
    counts = ranking["energy_ratio"].count("station").values
    return int((fullest := np.flatnonzero(counts == counts.max()))[len(fullest) // 2])


def station_ranking(source: xr.DataTree) -> Table | None:
    if "ranking" not in source.children:
        return None
    ranking, places = (group_of(source, name).load() for name in ("ranking", "positions"))
    ranking = ranking.isel(height=usual_level(ranking))
    rows = []
    for name in ranking["station"].values[np.argsort(-ranking["energy_ratio"].fillna(0).values)]:
        own, where = ranking.sel(station=name), places.sel(station=name)
        place = [position(where["lat"], where["lon"]), number(where["water_depth"])]
        ratio = within(
            own["energy_ratio"], own["long_term_error"].fillna(own["energy_ratio_ci"]), 2
        )
        rows.append([str(name), *place, ratio, number(own["surveys"])])
    reference = source.attrs["reference"]
    return table(
        f"The stations of {source.name}, {float(ranking['height']):g} m above the bed",
        ["Station", "Position", "Water (m)", f"Energy over {reference}'s", "Tides surveyed"],
        rows,
        "± is a 95% interval, which counts the spread from tide to tide where that is known.",
    )


def wake_totals(source: xr.DataTree) -> Table | None:
    if "wake" not in source.children or "wake_length" not in (wake := group_of(source, "wake")):
        return None
    totals = wake.drop_dims(["z", "y", "x"]).load()
    rows = []
    for index in np.ndindex(totals["wake_length"].shape):
        own = totals.isel(dict(zip(totals["wake_length"].dims, index, strict=True)))
        name = own["condition"].item() + (
            f" at {float(own['inflow']):+g} m/s" if "inflow" in own.coords else ""
        )
        length = figure_of(own, "wake_length", 0)
        if length != NO_VALUE and not own["wake_recovered"]:
            length = f"over {number(own['wake_length'])}"
        if own["condition"].item() == source.attrs["baseline"]:
            rows.append([name, figure_of(own, "inflow_speed", 2), *[NO_VALUE] * 3])
            continue
        powers = (
            figure_of(own, key, 1, 1e-3) for key in ("power_extracted", "added_dissipation_loss")
        )
        rows.append([name, figure_of(own, "inflow_speed", 2), length, *powers])
    headings = ["Condition", "Inflow (m/s)", "Length of the wake (m)"]
    headings += ["Power extracted (kW)", "Added dissipation (kW)"]
    return table(f"The wake in {source.name}", headings, rows, "± is a 95% interval.")


def next_measurements(source: xr.DataTree) -> Table | None:
    if "next_measurements" not in source.children:
        return None
    choices, rows = group_of(source, "next_measurements").load(), []
    for own in (choices.sel(choice=n) for n in choices["choice"].values):
        kind, where = str(own["kind"].values), position(own["lat"], own["lon"])
        where += f" to {position(own['end_lat'], own['end_lon'])}" if kind == "line" else ""
        doubts = (percent(own[f"doubt_{when}"], 0) for when in ("before", "after"))
        rows.append([f"{int(own['choice'])}. A {kind}", where, *doubts])
    note = "The doubt is the 95% interval of the power at the map's best places."
    return table(
        "Where to measure next", ["Choice", "Position", "Doubt before", "After"], rows, note
    )


def calibrations(source: xr.DataTree) -> Table | None:
    if "calibration" not in source.children:
        return None
    spells = group_of(source, "calibration").load()
    each = (spells.isel(spell=n) for n in range(spells.sizes["spell"]))
    rows = [
        [
            str(own["vessel"].values if "vessel" in own.coords else source.name),
            str(own["spell_start"].values)[:10],
            figure_of(own, "heading_offset", 1, sign="+"),
            figure_of(own, "velocity_scale", 3),
        ]
        for own in each
    ]
    headings = ["Vessel", "From", "Angle to add to the heading (°)", "Factor for speeds"]
    return table(f"Calibration by GPS, in {source.name}", headings, rows)
