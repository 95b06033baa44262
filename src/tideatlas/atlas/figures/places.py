"""The column and the level that a figure shows: as asked for, or else the best."""

from typing import Any

import numpy as np
import xarray as xr

from tideatlas.atlas import coverage
from tideatlas.atlas.coverage import Place, family_of, support
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.figures.style import signed
from tideatlas.errors import CoverageError, suggest
from tideatlas.schema.families import Family
from tideatlas.science.arrays import Floats, Integers
from tideatlas.science.gridding import Axis, bounds_of, station_bounds
from tideatlas.science.resource.sampled import well_sampled

_WORDS = {"depth": "{} m below the surface", "height": "{} m above the bed", "z": "z = {} m"}


def level_dim(group: xr.Dataset | xr.DataArray) -> str | None:
    return next((dim for dim in ("layer", "z", "height") if dim in group.dims), None)


def heights(group: xr.Dataset) -> xr.DataArray:
    return group["z" if "z" in group.coords else "height"]


def height_label(group: xr.Dataset) -> str:
    reference = _reference(group)
    others = {"bin": "Bin (number)", "range": "Range from the head (m)"}
    return others.get(reference, f"Height above {reference} (m)")


def _reference(group: xr.Dataset) -> str:
    reference = str(heights(group).attrs.get("reference", "datum"))
    reference = reference.replace("datum of the model", "datum")
    return (
        f"the {reference}" if reference in ("bed", "surface", "instrument", "datum") else reference
    )


def level_words(group: xr.Dataset) -> str:
    """The level of a group that was cut to one, in words: metres from its reference, or a bin."""
    z, reference = float(heights(group)), _reference(group)
    if reference == "bin":
        return f"bin {z:g}"
    if reference == "range":
        return f"{round(z, 1):g} m from the head"
    return f"{round(abs(z), 1):g} m {'below' if z < 0 else 'above'} {reference}"


def vertical_words(vertical: tuple[str, float]) -> str:
    return _WORDS[vertical[0]].format(signed(vertical[1]))


def place_words(place: Place) -> str:
    tides = place.group("tides")
    lat, lon = float(tides["lat"]), (float(tides["lon"]) + 180) % 360 - 180
    degrees = f"{abs(lat):.4f}°{'NS'[lat < 0]} {abs(lon):.4f}°{'EW'[lon < 0]}"
    if "cell" in place.index:
        return f"cell {place.index['cell']}, {degrees}"
    return ", ".join(
        [*(f"{dim} = {signed(float(tides[dim]))} m" for dim in sorted(place.index)), degrees]
    )


def pick(group: xr.Dataset, dim: str, wanted: Any, default: Any = None) -> xr.Dataset:
    """The group at the `wanted` label of `dim`.

    With none wanted, it is at the `default` if the group has that, or else at the first.
    """
    labels = group[dim].values.tolist()
    if wanted is None:
        wanted = default if default in labels else labels[0]
    if wanted not in labels:
        raise CoverageError(f'It has no {dim} "{wanted}". {suggest(str(wanted), map(str, labels))}')
    return group.isel({dim: labels.index(wanted)})


def level_bounds(source: xr.DataTree, centres: Floats) -> Floats:
    """The (level, 2) bottoms and tops in metres of a grid's, station's or survey's levels."""
    if "z" in source.attrs:
        return bounds_of(Axis.between(*source.attrs["z"]).edges)
    return station_bounds(centres)


def level_holding(bounds: Floats, z: Any) -> Integers:
    """-1 where there is none."""
    level = (np.searchsorted(bounds[:, 0], z, side="right") - 1).clip(min=0)
    return np.where((z >= bounds[level, 0]) & (z <= bounds[level, 1]), level, -1)


def levels_at(place: Place, vertical: tuple[str, float]) -> Integers:
    """The number of the level at a depth, height or z in metres; -1 where there is none.

    There is one for the place's column, or one for each column if the place has no index.
    """
    (kind, value), water = vertical, place.group("resource")
    bed, surface = water["bed"].values.astype(float), water["surface"].values.astype(float)
    z = {"depth": surface - value, "height": bed + value, "z": np.full(bed.shape, value)}[kind]
    if np.isnan(z).all():
        boundary = "surface" if kind == "depth" else "bed"
        raise CoverageError(f"The {boundary} is unknown, so {kind} has no meaning. Give z.")
    centres = heights(water).values
    if "layer" in water.dims:
        level = np.nan_to_num(np.abs(centres - z), nan=np.inf).argmin(axis=0)
    else:
        level = level_holding(level_bounds(place.source, centres), z)
    return np.where((z < bed) | (z > surface) | np.isnan(z), -1, level)


def at_levels(values: np.ndarray, levels: Integers) -> np.ndarray:
    """Each column's value at its own level, from (level, ...) values; NaN for a level of -1."""
    return np.where(levels >= 0, np.take_along_axis(values, levels[None], axis=0)[0], np.nan)


def holding(candidates: list[xr.DataTree], lat: float, lon: float) -> list[Place]:
    if not (found := coverage.places_sampled(candidates, lat, lon)):
        raise coverage.outside(candidates, "currents", lat, lon)
    return found


def column(source: xr.DataTree, request: Request) -> Place:
    """The one asked for, or that with the most power in a well-sampled level."""
    if family_of(source) is Family.STATIONS:
        return Place(source, {})
    if request.position:
        return holding([source], *request.position)[0]
    whole = Place(source, {})
    power = _power(whole)
    if request.vertical:
        power = at_levels(power, levels_at(whole, request.vertical))[None]
        if np.isnan(power).all():
            raise CoverageError(f"No well-sampled cell lies at {vertical_words(request.vertical)}.")
    best = int(np.nan_to_num(power, nan=-1).max(axis=0).argmax())
    return Place(source, coverage.column_at(best, whole.group("resource")["bed"]))


def level(place: Place, request: Request, known: np.ndarray) -> int:
    """The one asked for, or the most powerful. `known` are the levels that the figure can show."""
    if not known.any():
        raise CoverageError(f"There is nothing to draw at {place}.")
    if not request.vertical:
        return int(np.where(known, np.nan_to_num(_power(place), nan=-1), -2).argmax())
    if (found := int(levels_at(place, request.vertical))) < 0 or not known[found]:
        z = heights(place.group("resource")).values[known]
        raise CoverageError(
            f"There is nothing at {vertical_words(request.vertical)} at {place}. Its levels with "
            f"data have z from {z.min():.1f} to {z.max():.1f} m."
        )
    return found


def _power(place: Place) -> Floats:
    """Of the well-sampled levels: predicted, or as observed if nothing was fitted."""
    resource = place.group("resource")
    power = resource["power_density"].values
    if np.isnan(power).all():
        power = resource["observed_power_density"].values
    return np.where(well_sampled(support(place.group("tides")).values, axis=0), power, np.nan)
