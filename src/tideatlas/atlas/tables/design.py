"""Turbulence, and the conditions that a turbine must survive, at a mooring."""

import numpy as np
import xarray as xr

from tideatlas.atlas.tables.text import Table, figure_of, number, percent, scientific, table

_STREAMS = {"all": "All", "flood": "Flood", "ebb": "Ebb"}
_FEWEST_BURSTS = 3


def turbulence(by_stream: xr.Dataset, title: str) -> Table | None:
    """The table of turbulence by stream, from one height of `turbulence_by_stream`."""
    streams = [by_stream.sel(stream=name) for name in _STREAMS]
    rows = {
        "Bursts": [number(float(each["bursts"]) or None) for each in streams],
        "Mean speed (m/s)": [figure_of(each, "mean_speed", 2) for each in streams],
        "Turbulence intensity (%)": [figure_of(e, "turbulence_intensity", 1, 100) for e in streams],
        "Integral length (m)": [figure_of(each, "integral_length_scale", 1) for each in streams],
        "Kinetic energy (m²/s²)": [figure_of(each, "tke", 4) for each in streams],
        "Dissipation, by the spectrum (m²/s³)": [
            scientific(e["dissipation_spectral"]) for e in streams
        ],
        "Dissipation, by the structure function (m²/s³)": [
            scientific(e["dissipation_structure"]) for e in streams
        ],
        "Production (m²/s³)": [scientific(each["production"]) for each in streams],
    }
    note = "These are means of the bursts outside slack water, without noise and waves."
    return table(title, ["Figure", *_STREAMS.values()], ([k, *v] for k, v in rows.items()), note)


def by_speed(design: xr.Dataset, title: str, prefix: str = "") -> Table | None:
    """The table of conditions by class of speed, from one height of `design`.

    With the `prefix` "hub_", it is from one turbine.
    """
    both, rows = design.sel(stream="all"), []
    for speed in both["speed_class"].values:
        own = both.sel(speed_class=speed)
        if own["bursts"].max() >= _FEWEST_BURSTS and speed >= design.attrs["slack_speed"]:
            rows.append([
                number(speed, 2),
                percent(own[f"{prefix}turbulence_intensity"]),
                percent(own[f"{prefix}characteristic_intensity"]),
                number(own[f"{prefix}characteristic_gust_factor"], 2),
                number(own[f"{prefix}integral_length_scale"], 1),
            ])  # fmt: skip
    headings = ["Speed (m/s)", "Mean intensity", "Characteristic intensity"]
    headings += ["Characteristic gust factor", "Integral length (m)"]
    note = "A characteristic value is the mean plus 1.29 standard deviations of the bursts."
    return table(title, headings, rows, note)


def extremes(design: xr.Dataset, title: str, prefix: str = "") -> Table | None:
    """The table of extreme speeds, from one height of `design`.

    With the `prefix` "hub_", it is from one turbine.
    """
    streams = [design.sel(stream=name) for name in _STREAMS]

    def row(label: str, name: str, digits: int = 2, **at: float) -> list[str]:
        return [label, *(figure_of(each.sel(at), name, digits) for each in streams)]

    rows = [row("Greatest astronomical current (m/s)", f"{prefix}astronomical_speed_max")]
    for years in design["return_period"].values:
        for label, name in (("speed", "return_speed"), ("gust", "return_gust")):
            rows.append(row(f"{years:g}-year {label} (m/s)", prefix + name, return_period=years))
    rows += [
        row("Greatest gust measured (m/s)", f"{prefix}gust_speed_max"),
        row("Greatest orbital velocity of waves (m/s)", f"{prefix}wave_orbital_velocity_max"),
        row("Greatest significant wave height (m)", "wave_height_max"),
        row("Mean shear (1/s)", "rotor_shear" if prefix else "shear", 3),
        row("Veer across the rotor (°)", "rotor_veer", 1) if prefix else row("Veer (°/m)", "veer"),
    ]
    known = design[f"{prefix}return_speed"].notnull().any("stream").values
    lacking = " or ".join(f"{years:g}" for years in design["return_period"].values[~known])
    note = f"The record does not support a return period of {lacking} years. " * bool(lacking)
    note += "A kind of storm or flood that the record lacks is in no figure here." * bool(
        np.any(known)
    )
    return table(title, ["Figure", *_STREAMS.values()], rows, note.strip())
