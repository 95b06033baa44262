"""`tideatlas rank`."""

import sys
from typing import Any

import pandas as pd

from tideatlas.atlas.export.spreadsheet import write_table
from tideatlas.atlas.rank import rank
from tideatlas.cli.console import out
from tideatlas.cli.stores import open_named

_COLUMNS = {
    "lat": ("Latitude", "{:.5f}"),
    "lon": ("Longitude", "{:.5f}"),
    "water_depth": ("Water (m)", "{:.0f}"),
    "depth": ("Depth (m)", "{:.0f}"),
    "annual_energy_p50": ("P50 (MWh)", "{:,.1f}"),
    "annual_energy_p90": ("P90 (MWh)", "{:,.1f}"),
    "capacity_factor": ("Capacity factor", "{:.1%}"),
    "power_density": ("Power (W/m²)", "{:,.0f}"),
    "power_density_ci": ("± 95%", "{:,.0f}"),
    "speed_max": ("Peak (m/s)", "{:.2f}"),
    "tied_with": ("Tied with", "{}"),
}


def print_ranking(
    store: str,
    version: str | None,
    turbine: str | None,
    by: str | None,
    top: int,
    source: str | None,
    as_csv: bool,
    **limits: Any,
) -> None:
    table = rank(open_named(store, version), turbine, by=by, top=top, source=source, **limits)
    if as_csv:
        write_table(table, sys.stdout, float_format="%.8g")
    else:
        print_places(table)


def print_places(table: pd.DataFrame) -> None:
    turbine = table.attrs["turbine"]
    title = (
        f"The best places for {turbine}, by annual energy" if turbine else "The best power density"
    )
    out.print(f"{title} over {' or '.join(table['period'].unique())}", style="bold")
    places = [f"{n:>2}  {row.source} {row.cell}" for n, row in table.iterrows()]
    columns = [[text.ljust(max(map(len, places))) for text in ("", *places)]]
    for name, (heading, form) in _COLUMNS.items():
        if name in table and any(each != "" for each in table[name]):
            cells = [
                heading,
                *("?" if pd.isna(each) else form.format(each) for each in table[name]),
            ]
            columns.append([text.rjust(max(map(len, cells))) for text in cells])
    for row in zip(*columns, strict=True):
        out.print("  ".join(row))
    if ties := table["tied_with"].iloc[0]:
        out.print(f"The first cannot be told apart from {ties}: the gap is within their errors.")
    for source in table.loc[table["evidence"] == "unvalidated model", "source"].unique():
        out.print(f"{source} is unvalidated: no measurement checks it, so it may be far out.")
    if left_out := table.attrs["left_out"]:
        out.print(f"Left out: {', '.join(f'{n:,} {reason}' for reason, n in left_out.items())}.")
