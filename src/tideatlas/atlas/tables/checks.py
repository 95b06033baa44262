"""How well an atlas predicts what it was not fitted to, and how its sources agree."""

import numpy as np
import xarray as xr

from tideatlas.atlas.coverage import group_of, path_of
from tideatlas.atlas.tables.text import Table, figure_of, number, percent, position, table
from tideatlas.science.arrays import Floats


def _median(values: xr.DataArray) -> float:
    known: Floats = values.values[np.isfinite(values.values)]
    return float(np.median(known)) if known.size else np.nan


def self_tests(sources: list[xr.DataTree]) -> Table | None:
    rows = []
    for source in (each for each in sources if "self_test" in each.children):
        tests = group_of(source, "self_test")
        power, peak, vector = (tests[f"hold_out_{n}_error"] for n in ("power", "peak", "vector"))
        if count := int(power.count()):
            errors = percent(_median(power)), percent(_median(peak)), number(_median(vector), 3)
            rows.append([path_of(source), number(count), *errors])
    return table(
        "Each record against days that it was not fitted to",
        [
            "Source",
            "Water columns",
            "Error in energy",
            "Error in peak speed",
            "Error in current (m/s)",
        ],
        rows,
        "The tide is fitted to two thirds of a record, and predicts the rest. For several columns, "
        "the error is their median.",
    )


def map_hold_out(source: xr.DataTree) -> Table | None:
    if "hold_out" not in source.children:
        return None
    tests = group_of(source, "hold_out").load()
    each = (tests.isel(test=n) for n in range(tests.sizes["test"]))
    rows = [
        [
            str(own["source"].values),
            position(own["lat"], own["lon"]),
            figure_of(own, "power_error", 1, 100, sign="+"),
            "yes" if own["held"] else "no",
        ]
        for own in each
    ]
    return table(
        f"The map {source.name} against measurements that were left out of it",
        ["Left out", "Position", "Error in power (%)", "Within the interval"],
        rows,
    )


def model_skill(source: xr.DataTree) -> Table | None:
    if "skill" not in source.children:
        return None
    rows = []
    for leaf in source.children["skill"].leaves:
        skill = leaf.to_dataset()
        m2 = skill.reindex(constituent=["M2"])
        errors = (skill.get(f"{name}_error") for name in ("speed_mean", "power_density"))
        shares = [percent(None if each is None else _median(each), sign="+") for each in errors]
        lag = number(_median(m2["phase_difference"]), 1, sign="+")
        rows.append(["/".join(leaf.path.split("/")[-2:]), *shares, lag])
    return table(
        f"The model {source.name} against measurements",
        ["Measurement", "Error in mean speed", "Error in power", "Error in the phase of M2 (°)"],
        rows,
        "Each is the model less the measurement, as the median of the levels and cells compared.",
    )


def moorings_against_grids(stations: list[xr.DataTree]) -> Table | None:
    rows = []
    for station in (each for each in stations if "comparison" in each.children):
        m2 = group_of(station, "comparison").reindex(constituent=["M2"])
        gaps = [
            _median(m2[f"{name}_difference"]) for name in ("semi_major", "inclination", "phase")
        ]
        figures = (number(gap, digits, "+") for gap, digits in zip(gaps, (3, 1, 1), strict=True))
        rows.append([f"{m2.attrs['grid']} less {station.name}", *figures])
    return table(
        "M2 from a vessel against M2 from a mooring",
        ["Difference", "Semi-major (m/s)", "Inclination (°)", "Phase (°)"],
        rows,
        "Each is the median of the mooring's heights.",
    )
