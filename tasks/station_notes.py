"""What a run says of a station-keeping survey."""

from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.science.surveys.occupations import Occupation
from tideatlas.science.surveys.peak import ADVISED_OCCUPATIONS, LEAST_PEAK, Fault
from tideatlas.site.deployments import Stations

_RULES = {
    Fault.FEW_OCCUPATIONS: f"Fewer than {ADVISED_OCCUPATIONS} occupations, so the error is large",
    Fault.PEAK_NOT_BRACKETED: (
        "The peak is not bracketed by two occupations on each side, so the ranking leaves it out"
    ),
    Fault.WEAK_PEAK: f"The peak is under {LEAST_PEAK:g} m/s, which is too weak to compare well",
    Fault.NO_FIT: "No energy, which needs four occupations over most of window_hours",
}
_MOST_LISTED = 4
_MUCH_WITHOUT_BED = 0.2


def unvisited(
    stations: Stations, found: list[Occupation], reports: list[dict[str, Any]]
) -> list[str]:
    near, no_bed = (sum(each[name] for each in reports) for name in ("near", "no_bed"))
    if not (closest := [each["closest"] for each in reports if each["closest"]]):
        return ["Quality control kept no ping. See the rules that rejected them."]
    notes, held = [], {target for target, _ in found}
    if no_bed > _MUCH_WITHOUT_BED * near:
        notes.append(
            f"{no_bed / near:.0%} of the pings on station did not find the bed, so they have no "
            "height and were left out. It needs bottom track, or bins that reach the bed."
        )
    for number, name in enumerate(stations.targets):
        if number in held or no_bed == near > 0:
            continue
        metres = min(each[name] for each in closest)
        notes.append(
            f"{name} was never held: the vessel came no nearer than {metres:,.0f} m. Check its lat "
            "and lon, or raise tolerance_radius."
            if metres > stations.tolerance_radius
            else f"{name} was never held for min_occupation_seconds, nearer than any other target. "
            "Lower that, or raise tolerance_radius."
        )
    return notes


def broken_rules(energy: xr.Dataset, visits: xr.Dataset) -> list[str]:
    notes, visited = [], np.isin(energy["station"], visits["station"])
    starts = np.datetime_as_string(energy["start"].values, "m")
    for fault, text in _RULES.items():
        broken = (energy["faults"].values & fault > 0) & visited
        cases = [
            f"{', '.join(energy['station'].values[row])} in the survey from {start}"
            for row, start in zip(broken, starts, strict=True)
            if row.any()
        ]
        if cases:
            more = f"; and {len(cases) - _MOST_LISTED} more" * (len(cases) > _MOST_LISTED)
            notes.append(f"{text}: {'; '.join(cases[:_MOST_LISTED])}{more}.")
    return notes


def overlaps(positions: xr.Dataset) -> list[str]:
    pairs, heights = [], positions["height"].values
    for one, other in combinations(positions["station"].values, 2):
        clear = positions["clearance"].sel(station=one, other=other).values
        if (clear <= 0).any():
            part = (
                f"up to {heights[clear <= 0].max():g} m" if (clear > 0).any() else "at any height"
            )
            pairs.append(f"{one} and {other} {part}")
    text = f"Position errors overlap, so these are not independent: {'; '.join(pairs)}."
    return [text] if pairs else []


def ranking(ranked: xr.Dataset, visits: xr.Dataset, reference: str) -> list[str]:
    """A headline, then the order at the middle of the heights that the most stations have."""
    surveys = int(visits["survey"].max())
    headline = f"{visits.sizes['occupation']} occupations in {surveys} survey{'s' * (surveys > 1)}"
    known = np.isfinite(ranked["energy_ratio"].values).sum(axis=0)
    if not known.any():
        return [headline, f"There is no ranking, as the reference {reference} has no sound energy."]
    best = np.flatnonzero(known == known.max())
    level = ranked.isel(height=best[len(best) // 2])
    table = level[["energy_ratio", "energy_ratio_ci"]].reset_coords(drop=True).to_dataframe()
    order = ", ".join(
        f"{name} 1" if name == reference else f"{name} {share:.2f} ± {error:.2f}"
        for name, share, error in table.dropna().sort_values("energy_ratio")[::-1].itertuples()
    )
    return [
        headline,
        f"Energy over {reference}'s, {float(level['height']):g} m above the bed: {order}",
    ]
