"""What a run says of a station-keeping survey."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import xarray as xr

from tideatlas.schema.reports import TargetTallies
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
_LEAST_KEPT = 0.5


def unvisited(
    stations: Stations, found: list[Occupation], reports: Sequence[TargetTallies]
) -> list[str]:
    """Of targets that were never held, or whose pings were mostly lost."""
    notes, held = [], {target for target, _ in found}
    for number, name in enumerate(stations.targets):
        tallies = np.array([each[name] for each in reports])
        closest, (near, good, bedded) = tallies[:, 0].min(), tallies[:, 1:].sum(axis=0)
        if good < _LEAST_KEPT * near:
            notes.append(
                f"Quality control rejected {1 - good / near:.0%} of the pings at {name}. See its "
                "rules; without bottom track, set ship_motion."
            )
        elif bedded < _LEAST_KEPT * good:
            notes.append(
                f"{1 - bedded / good:.0%} of the pings at {name} did not find the bed, so they "
                "have no height. It needs bottom track, or bins that reach the bed."
            )
        elif not near:
            notes.append(
                f"{name} was never held: the vessel came no nearer than {closest:,.0f} m. "
                "Check its lat and lon, or raise tolerance_radius."
            )
        elif number not in held:
            notes.append(
                f"{name} was never held: the vessel passed through, or kept nearer to another "
                "target. Check min_occupation_seconds and tolerance_radius."
            )
    return notes


def unequal(ranked: xr.Dataset) -> list[str]:
    """Of stations that were ranked on fewer surveys than the rest."""
    counts = ranked["surveys"].values.max(axis=1, initial=0)
    if not (fewer := ranked["station"].values[(counts > 0) & (counts < counts.max())]).size:
        return []
    return [
        f"The ranking has fewer surveys of {', '.join(fewer)}, and ratios differ from tide to "
        "tide. Compare them within one survey, in the `energy` group."
    ]


def broken_rules(energy: xr.Dataset, visits: xr.Dataset) -> list[str]:
    """Of each rule for a sound survey that a station broke."""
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
            more = f"; and {len(cases) - _MOST_LISTED} more" if len(cases) > _MOST_LISTED else ""
            notes.append(f"{text}: {'; '.join(cases[:_MOST_LISTED])}{more}.")
    return notes


def overlaps(positions: xr.Dataset) -> list[str]:
    """Of stations too close to tell apart."""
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
    count = visits.sizes["occupation"]
    headline = f"{_counted(count, 'occupation')} in {_counted(surveys, 'survey')}"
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


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}s" if count > 1 else f"{count} {noun}"
