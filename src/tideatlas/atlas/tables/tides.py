"""Tidal constants."""

import numpy as np
import xarray as xr

from tideatlas.atlas.tables.text import Table, figure_of, meaning, table

_SHOWN = 10
_MARKS = {
    "inferred": (" *", "* Inferred from a neighbour."),
    "species": (" †", "† Stands for its whole species."),
}


def constituents(tides: xr.Dataset, title: str) -> Table | None:
    """The largest, from one cell or gauge of a `tides` group."""
    is_level = "amplitude" in tides
    columns = {"Amplitude (m)": ("amplitude", 3)}
    if not is_level:
        columns = {"Semi-major (m/s)": ("semi_major", 3), "Semi-minor (m/s)": ("semi_minor", 3)}
        columns["Inclination (°)"] = "inclination", 1
    columns["Phase (°)"] = "phase", 1
    sizes = tides["amplitude" if is_level else "semi_major"].values
    order = np.argsort(-np.nan_to_num(sizes))[: min(_SHOWN, np.isfinite(sizes).sum())]
    names = [n for name, _ in columns.values() for n in (name, f"{name}_ci")]
    largest = tides[[*names, "resolution"]].load()
    notes = ["Phase is the Greenwich lag."]
    notes += [] if is_level else ["Inclination is anticlockwise from east."]
    rows = []
    for own in (largest.isel(constituent=n) for n in order):
        mark, note = _MARKS.get(meaning(own["resolution"]), ("", ""))
        notes.append(note)
        figures = (figure_of(own, name, digits) for name, digits in columns.values())
        rows.append([own["constituent"].item() + mark, *figures])
    return table(
        title, ["Constituent", *columns], rows, " ".join(filter(None, dict.fromkeys(notes)))
    )


def ranges(tides: xr.Dataset, title: str) -> Table | None:
    """The table of mean level, tidal ranges and form number, from a gauge's `tides`."""
    rows = [["Mean level (m)", figure_of(tides, "mean_level", 3)]]
    for name in ("mean", "spring", "neap", "greatest"):
        rows.append([f"{name.capitalize()} range (m)", figure_of(tides, f"{name}_range", 2)])
    rows.append(["Form number", figure_of(tides, "form_number", 2)])
    note = "A form number under 0.25 is a semidiurnal tide, and one over 3 is a diurnal tide."
    return table(title, ["Figure", "Value"], rows, note)
