"""Cutting groups down by label, time, bounding box and level. Nothing is interpolated."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.metadata.cells import beside
from tideatlas.atlas.metadata.discovery import Box, Extent, box_of
from tideatlas.atlas.metadata.slabs import read
from tideatlas.atlas.predict import parse_times
from tideatlas.errors import CoverageError, TideatlasError, suggest
from tideatlas.science.arrays import Booleans, Floats


def cut(
    parts: list[Part], axes: set[str], option: str, select: Callable[[Part], Part | None]
) -> list[Part]:
    """Groups without any of the axes stay whole. Empty if none with them has anything left."""
    able = {part.path for part in parts if axes & set(part.data.coords)}
    if not able:
        names = ", ".join(sorted({part.group for part in parts}))
        raise TideatlasError(
            f"What was chosen ({names}) has no {' or '.join(sorted(axes))}, so {option} selects "
            "nothing. Leave it out, or choose another group."
        )
    selected = [select(part) if part.path in able else part for part in parts]
    kept = [part for part in selected if part]
    return kept if any(part.path in able for part in kept) else []


def by_label(parts: list[Part], dim: str, wanted: Sequence[str]) -> list[Part]:
    def select(part: Part) -> Part | None:
        labels = part.data[dim].values.tolist()
        rows = [labels.index(name) for name in dict.fromkeys(wanted) if name in labels]
        return replace(part, data=part.data.isel({dim: rows})) if rows else None

    kept = cut(parts, {dim}, f"a {dim}", select)
    known = [name for p in parts if dim in p.data.coords for name in p.data[dim].values.tolist()]
    for name in (name for name in wanted if name not in known):
        raise TideatlasError(f'There is no {dim} "{name}". {suggest(name, known)}')
    return kept


def period_between(start: Any, end: Any) -> tuple[np.datetime64, np.datetime64]:
    """The first and last moments. A bare date as the end stands for that whole day."""
    first = pd.Timestamp.min.to_datetime64() if start is None else parse_times(start)[0]
    last = pd.Timestamp.max.to_datetime64() if end is None else parse_times(end)[0]
    if end is not None and re.fullmatch(r"\d{4}(-\d\d){0,2}", str(end)):
        named = np.datetime64(str(end))
        unit: Any = np.datetime_data(named.dtype)  # a year, a month or a day
        following = named + np.timedelta64(1, unit)
        last = following.astype("datetime64[ns]") - np.timedelta64(1, "ns")
    if last < first:
        raise TideatlasError("The end is before the start. Correct one of them.")
    return first, last


def by_time(parts: list[Part], start: Any, end: Any) -> list[Part]:
    first, last = period_between(start, end)

    def select(part: Part) -> Part | None:
        time = part.data["time"]
        rows = np.flatnonzero((time.values >= first) & (time.values <= last))
        return replace(part, data=part.data.isel({time.dims[0]: rows})) if len(rows) else None

    if kept := cut(parts, {"time"}, "a period", select):
        return kept
    held = _extent([part for part in parts if "time" in part.data.coords])
    raise CoverageError(
        f"There is nothing in that period. Choose one between {held.get('time_coverage_start')} "
        f"and {held.get('time_coverage_end')}."
    )


def by_box(parts: list[Part], bbox: Sequence[float] | str) -> list[Part]:
    """Keeps the cells that touch it. A group with no positions goes if its source is outside."""
    box = _checked_box(bbox)

    def select(part: Part) -> Part | None:
        data, dims = part.data, part.data["lat"].dims
        lat, lon = (
            read(data.variables[f"{name}_bounds"], {}).values
            if "lat_bounds" in data.coords
            else read(data.variables[name], {}).values[..., None]
            for name in ("lat", "lon")
        )
        if not (inside := _touching(lon, lat, box)).any():
            return None
        if len(dims) < 2:
            return replace(part, data=data.isel({dim: np.flatnonzero(inside) for dim in dims}))
        spans = [slice(each.min(), each.max() + 1) for each in np.nonzero(inside)]
        data = data.isel(dict(zip(dims, spans, strict=True)))
        return replace(part, data=data, inside=xr.Variable(dims, inside[*spans]))

    if kept := cut(parts, {"lat"}, "a bounding box", select):
        placed = {part.source for part in kept if "lat" in part.data.coords}
        return [part for part in kept if part.source in placed]
    sides = ",".join(f"{side:.5f}" for side in box_of(_extent(parts)) or ())
    raise CoverageError(
        f"There is nothing in that box. Its order is west,south,east,north, and the data lie "
        f"within {sides}."
    )


def _extent(parts: list[Part]) -> dict[str, Any]:
    extent = Extent()
    for part in parts:
        extent.add(part.data, {})
    return extent.attributes()


def _checked_box(bbox: Sequence[float] | str) -> Box:
    advice = "Give west,south,east,north in degrees, such as -122.8,48.1,-122.7,48.2."
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        raise TideatlasError(f"The bounding box is not four numbers. {advice}") from None
    if not (-90 <= south <= north <= 90 and -180 <= west <= 360 and -180 <= east <= 360):
        raise TideatlasError(f"The bounding box is out of order, or off the globe. {advice}")
    return west, south, east if east >= west else east + 360, north


def _touching(lon: Floats, lat: Floats, box: Box) -> Booleans:
    """For (…, corner) convex cells that run anticlockwise: whether no edge parts one from it."""
    west, south, east, north = box
    lon = lon + (beside(lon[..., :1], (west + east) / 2) - lon[..., :1])
    near = (lon.max(-1) >= west) & (lon.min(-1) <= east)
    near &= (lat.max(-1) >= south) & (lat.min(-1) <= north)
    corners = lon + 1j * lat
    edges, beyond = np.roll(corners, -1, axis=-1) - corners, np.ones(lon.shape, bool)
    for point in (complex(x, y) for x in (west, east) for y in (south, north)):
        beyond &= (edges.conj() * (point - corners)).imag < 0
    return near & ~beyond.any(axis=-1)
