"""The root's attributes, by the Attribute Convention for Data Discovery (ACDD) 1.3."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas.metadata.cells import beside
from tideatlas.atlas.metadata.slabs import read, slabs
from tideatlas.schema.families import Family

Attributes = dict[str, Any]
# West, south, east and north. West is the greater across the antimeridian.
Box = tuple[float, float, float, float]

_KEYWORDS = ("tidal currents", "tidal energy", "ocean currents", "resource assessment")
_SIDES = ("lon_min", "lat_min", "lon_max", "lat_max")


def identification(identity: Mapping[Any, Any], given: Mapping[str, str], slug: str) -> Attributes:
    """`identity` has the title, version, source and date. `given` is site.toml's `[metadata]`."""
    own = given.get("keywords", "").split(", ")
    return {
        "Conventions": "CF-1.11, ACDD-1.3",
        **identity,
        "id": f"{slug}-{identity['version']}",
        "product_version": identity["version"],
        "history": f"{identity['date_created']} published by {identity['source']}",
        "processing_level": "Analyses of quality-controlled records",
        "standard_name_vocabulary": "CF Standard Name Table v93",
        **given,
        "keywords": ", ".join(filter(None, dict.fromkeys([*own, *_KEYWORDS]))),
    }


def summary_of(root: Mapping[Any, Any], sources: Iterable[str]) -> str:
    """The site's own, or one for the formats that cannot do without."""
    named = [f"{Family.of(path).traits.noun} {path.partition('/')[2]}" for path in sources]
    return root.get("summary") or f"Tidal-stream atlas of {root['title']}: {', '.join(named)}."


def attribution(root: Mapping[Any, Any]) -> str:
    """One line of credit; empty if none was given."""
    names = ("creator_name", "institution", "creator_url", "acknowledgement")
    return "; ".join(dict.fromkeys(root[name] for name in names if name in root))


def box_of(root: Mapping[Any, Any]) -> Box | None:
    if "geospatial_lat_min" not in root:
        return None
    west, south, east, north = (root[f"geospatial_{side}"] for side in _SIDES)
    return west, south, east, north


def rings(box: Box) -> list[list[tuple[float, float]]]:
    """A box's closed, anticlockwise outline as longitude and latitude; two at the antimeridian."""
    west, south, east, north = box
    spans = [(west, east)] if west <= east else [(west, 180.0), (-180.0, east)]
    return [[(w, south), (e, south), (e, north), (w, north), (w, south)] for w, e in spans]


def enclosing(boxes: Iterable[Box]) -> Box:
    """The box around them all, the short way round."""
    west, south, east, north = np.array(list(boxes), float).T
    width = np.where(east < west, east - west + 360, east - west)
    left = beside(west, west[0])
    first, last = left.argmin(), (left + width).argmax()
    sides = _wrapped(west[first]), south.min(), _wrapped(east[last]), north.max()
    if left[last] + width[last] - left[first] >= 360:
        sides = -180.0, sides[1], 180.0, sides[3]
    return float(sides[0]), float(sides[1]), float(sides[2]), float(sides[3])


def _wrapped(lon: float) -> float:
    return lon if abs(lon) <= 180 else (lon + 180) % 360 - 180


class Extent:
    """Where and when the groups that were added lie."""

    def __init__(self) -> None:
        self._boxes: list[Box] = []
        self._times: list[pd.Timestamp] = []
        self._heights: dict[str, list[float]] = {}

    def add(self, group: xr.Dataset, about: Mapping[Any, Any]) -> None:
        """`about` is its source's attributes, whose period holds unless it has its own times."""
        if "lat" in group.coords:
            lat, lon = (read(_outline(group, name), {}).values for name in ("lat", "lon"))
            if (known := np.isfinite(lat + lon)).any():
                lat, lon = lat[known], beside(lon[known], lon[known][0])
                self._boxes.append(
                    (float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))
                )
        for name in {"z", "height"} & set(map(str, group.coords)):
            outline, attrs = _outline(group, name), group[name].attrs
            reference = attrs.get("vertical_datum") or attrs.get("reference", "")
            for slab in slabs(outline.sizes, 2**22):
                values = read(outline, slab).values
                if (values := values[np.isfinite(values)]).size:
                    self._heights.setdefault(reference, []).extend([values.min(), values.max()])
        ends = [about.get(f"time_coverage_{end}") for end in ("start", "end")]
        if "time" in group.coords:
            times = pd.DatetimeIndex(np.ravel(group["time"].values))
            ends = [times.min().floor("s"), times.max().ceil("s")] if len(times) else []
        self._times += pd.to_datetime(ends, utc=True).dropna().tolist()

    def attributes(self) -> Attributes:
        return self._horizontal() | self._vertical() | self._period()

    def _horizontal(self) -> Attributes:
        if not self._boxes:
            return {}
        box = enclosing(self._boxes)
        # EPSG:4326 puts latitude first.
        outlines = [", ".join(f"{y:.7f} {x:.7f}" for x, y in ring) for ring in rings(box)]
        shape = f"POLYGON (({outlines[0]}))"
        if box[:2] == box[2:]:
            shape = f"POINT ({box[1]:.7f} {box[0]:.7f})"
        elif len(outlines) > 1:
            shape = f"MULTIPOLYGON ((({outlines[0]})), (({outlines[1]})))"
        return {f"geospatial_{side}": each for side, each in zip(_SIDES, box, strict=True)} | {
            "geospatial_lat_units": "degree_north",
            "geospatial_lon_units": "degree_east",
            "geospatial_bounds": shape,
            "geospatial_bounds_crs": "EPSG:4326",
        }

    def _vertical(self) -> Attributes:
        """Heights from different references have no common range."""
        if len(self._heights) != 1 or "bin" in self._heights:
            return {}
        ((reference, heights),) = self._heights.items()
        return {
            "geospatial_vertical_min": float(min(heights)),
            "geospatial_vertical_max": float(max(heights)),
            "geospatial_vertical_positive": "up",
            "geospatial_vertical_units": "m",
            "geospatial_vertical_reference": reference,
        }

    def _period(self) -> Attributes:
        if not self._times:
            return {}
        start, end = min(self._times), max(self._times)
        return {
            "time_coverage_start": f"{start:%Y-%m-%dT%H:%M:%SZ}",
            "time_coverage_end": f"{end:%Y-%m-%dT%H:%M:%SZ}",
            "time_coverage_duration": (end - start).isoformat(),
        }


def _outline(group: xr.Dataset, name: str) -> xr.Variable:
    return group.variables.get(f"{name}_bounds", group.variables[name])
