"""Where a turbine may go: limits of depth, of area, and of nearness to better places."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Geod

from tideatlas.errors import TideatlasError
from tideatlas.importing import imported
from tideatlas.science.arrays import Booleans

# A GeoJSON file, its content as a dict, or anything with a `__geo_interface__`.
Area = str | os.PathLike[str] | Mapping[str, Any] | Any


@dataclass(frozen=True)
class Limits:
    """Depths and `spacing` are metres. A place must lie `within` one area and `avoid` another."""

    min_water_depth: float | None = None
    max_water_depth: float | None = None
    spacing: float | None = None
    within: Area | None = None
    avoid: Area | None = None

    def __post_init__(self) -> None:
        for name in ("min_water_depth", "max_water_depth", "spacing"):
            value = np.asarray(0 if getattr(self, name) is None else getattr(self, name))
            if value.ndim or value.dtype.kind not in "fiu" or not 0 <= value < np.inf:
                raise TideatlasError(f"{name} must be one number of metres, 0 or more.")
        if self.max_water_depth is not None and (self.min_water_depth or 0) > self.max_water_depth:
            raise TideatlasError("min_water_depth is over max_water_depth. Correct one of them.")

    def allowed(self, places: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
        """The rows that may be used, and how many were left out for each reason, in turn."""
        depth, left_out = places["water_depth"].to_numpy(), {}
        faults = {}
        if self.min_water_depth is not None or self.max_water_depth is not None:
            deepest = np.inf if self.max_water_depth is None else self.max_water_depth
            faults["of unknown depth"] = np.isnan(depth)
            faults["too shallow"] = depth < (self.min_water_depth or 0)
            faults["too deep"] = depth > deepest
        if self.within is not None:
            faults["outside the area to keep"] = ~_inside(self.within, "within", places)
        if self.avoid is not None:
            faults["in the area to avoid"] = _inside(self.avoid, "avoid", places)
        kept = np.ones(len(places), bool)
        for reason, fault in faults.items():
            if count := int(np.count_nonzero(kept & fault)):
                left_out[reason] = count
            kept &= ~fault
        return places[kept], left_out

    def spaced(self, places: pd.DataFrame, count: int) -> pd.DataFrame:
        """From rows in order of merit: the first so many that keep clear of those before."""
        if not self.spacing:
            return places.head(count)
        lat, lon, earth = places["lat"].to_numpy(), places["lon"].to_numpy(), Geod(ellps="WGS84")
        free, picks = np.arange(len(places)), list[int]()
        while len(free) and len(picks) < count:
            picks.append(pick := free[0])
            there = np.full(len(free), lon[pick]), np.full(len(free), lat[pick])
            # To the centimetre, so that cells just `spacing` apart are not left to rounding.
            far = np.round(earth.inv(lon[free], lat[free], *there)[2], 2) >= self.spacing
            free = free[far]
        return places.iloc[picks]


def _inside(area: Area, keyword: str, places: pd.DataFrame) -> Booleans:
    """Whether each centre lies in or on any of its polygons."""
    shapely, name = imported("shapely"), str(area) if _is_path(area) else keyword
    try:
        shapes = [shapely.geometry.shape(each) for each in _geometries(_geojson(area))]
    except OSError as error:
        raise TideatlasError(f"{name} cannot be read ({error.strerror}). Check its path.") from None
    except (ValueError, KeyError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise TideatlasError(
            f"{name} is not GeoJSON ({error}). Export the area as GeoJSON, in WGS 84."
        ) from None
    if others := {shape.geom_type for shape in shapes} - {"Polygon", "MultiPolygon"}:
        raise TideatlasError(
            f"{name} holds a {min(others)}, which has no area. Buffer it into a polygon."
        )
    if not (shapes := [shape for shape in shapes if not shape.is_empty]):
        raise TideatlasError(f"{name} holds no polygon. Export the area again.")
    west, south, east, north = shapely.total_bounds(shapes)
    if max(-south, north) > 90 or max(-west, east) > 360:
        raise TideatlasError(
            f"{name} is not in degrees of longitude, then latitude. Export it in WGS 84."
        )
    lat, lon, inside = places["lat"].to_numpy(), places["lon"].to_numpy(), False
    for shape in shapes:
        first = shape.bounds[0]
        inside |= shapely.intersects_xy(shapely.make_valid(shape), first + (lon - first) % 360, lat)
    return np.asarray(inside)


def _is_path(area: Area) -> bool:
    return isinstance(area, str | os.PathLike)


def _geojson(area: Area) -> Any:
    if _is_path(area):
        return json.loads(Path(str(area)).expanduser().read_bytes())
    return getattr(area, "__geo_interface__", area)


def _geometries(document: Any) -> Iterator[Mapping[str, Any]]:
    members = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
    if document["type"] in members:
        for member in document[members[document["type"]]]:
            yield from _geometries(member)
    elif document["type"] != "Feature":
        yield document
    elif document["geometry"] is not None:
        yield from _geometries(document["geometry"])
