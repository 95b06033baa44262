"""A map's tests of itself, and where to measure next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.maps.joining import Joined
from tideatlas.science.arrays import Booleans, Complexes, Floats, evenly_among
from tideatlas.science.maps.next_places import suggest_places
from tideatlas.science.tides.ellipses import Z_95
from tideatlas.site.model import Grid

_TRUST = 2  # tests' worth, that the intervals are right as they stand
_PLAINLY, _NOTABLE = 3.0, 0.1  # standard errors; and a share of the power
_BEST_SHARE, _MOST_TARGETS, _PLACES_EACH_WAY = 0.05, 200, 30


class HoldOut(NamedTuple):
    """The `group` of tests, the factor by which they `widen` the errors, and any `warnings`."""

    group: xr.Dataset
    widen: float
    warnings: list[str]


def hold_out(joined: Joined, names: Sequence[str], grid: Grid, has_model: bool) -> HoldOut:
    """Each mooring and each stretch of track, as all the rest predict it."""
    pairs = np.unique(np.c_[joined.source, joined.points.part], axis=0)
    pairs = pairs if len(pairs) > 1 or has_model else pairs[:0]
    tests = [
        np.flatnonzero((joined.source == n) & (joined.points.part == part)) for n, part in pairs
    ]
    error, expected = np.array([joined.field.left_out(rows) for rows in tests]).reshape(-1, 2).T
    centres = np.array([joined.points.position[rows].mean() for rows in tests], complex)
    lat, lon = grid.frame.to_lat_lon(centres.real, centres.imag)
    held = np.abs(error) <= Z_95 * expected
    values = {
        "source": np.array([names[n] for n, _ in pairs], object),
        "power_error": np.expm1(3 * error),
        "power_error_ci": np.expm1(3 * Z_95 * expected),
        "held": held,
    }
    group = xr.Dataset(
        {name: ("test", each) for name, each in values.items()},
        {"test": np.arange(len(tests)), "lat": ("test", lat), "lon": ("test", lon)},
    )
    widen = float(
        np.sqrt(max((np.sum((error / expected) ** 2) + _TRUST) / (len(tests) + _TRUST), 1))
    )
    group.attrs = {
        "tests": len(tests),
        "held": int(held.sum()),
        "errors_widened_by": round(widen, 2),
    }
    return HoldOut(group, widen, _odd_one(joined, names))


def _odd_one(joined: Joined, names: Sequence[str]) -> list[str]:
    if len(sources := np.unique(joined.source)) < 2:
        return []
    found = {n: joined.field.left_out(np.flatnonzero(joined.source == n)) for n in sources}
    worst = max(found, key=lambda n: abs(found[n][0]) / found[n][1])
    error, expected = found[worst]
    if abs(error) < _PLAINLY * expected or abs(more := np.expm1(-3 * error)) < _NOTABLE:
        return []
    others = "the rest" if len(sources) > 2 else names[sources[sources != worst][0]]
    return [
        f"{names[worst]} disagrees with {others}: it has {abs(more):.0%} "
        f"{'more' if more > 0 else 'less'} power than expected there. Check its units, position "
        "and "
        "depth, or leave it out of `sources`."
    ]


def next_measurements(
    joined: Joined, places: Complexes, water: Booleans, hope: Floats, grid: Grid, widen: float
) -> xr.Dataset:
    """For (y, x) `places`. The best are those with the most `hope`, which is NaN in an
    empty one.
    """
    known = np.flatnonzero(np.isfinite(hope))
    best = known[np.argsort(-hope.ravel()[known])[: int(np.ceil(_BEST_SHARE * len(known)))]]
    targets = places.ravel()[best[evenly_among(len(best), _MOST_TARGETS)]]
    lattice = np.ix_(*(np.arange(n)[evenly_among(n, _PLACES_EACH_WAY)] for n in places.shape))
    wet = water[lattice]
    numbers, candidates = (
        np.where(wet, np.cumsum(wet).reshape(wet.shape) - 1, -1),
        places[lattice][wet],
    )
    runs = (
        run[run >= 0]
        for row in (*numbers, *numbers.T)
        for run in np.split(row, np.flatnonzero(row < 0))
    )
    lines = [run for run in runs if len(run) > 1]
    found = (
        suggest_places(joined.field, candidates * joined.turn, targets * joined.turn, lines)
        if len(targets)
        else []
    )
    values = {"kind": np.array(["mooring" if s.first == s.last else "line" for s in found], object)}
    for prefix, end in (("", 0), ("end_", 1)):
        at = candidates[np.array([each[end] for each in found], int)]
        values[f"{prefix}lat"], values[f"{prefix}lon"] = grid.frame.to_lat_lon(at.real, at.imag)
    for name, column in (("doubt_before", 2), ("doubt_after", 3)):
        values[name] = np.expm1(3 * Z_95 * widen * np.array([each[column] for each in found]))
    group = xr.Dataset({name: ("choice", each) for name, each in values.items()})
    return group.set_coords(["lat", "lon"]).assign_coords(choice=np.arange(len(found)) + 1)
