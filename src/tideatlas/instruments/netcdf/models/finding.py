"""What the readers of a model's netCDF share: finding its variables, positions and clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.stream import UNDATED
from tideatlas.instruments.netcdf import validity
from tideatlas.instruments.netcdf.source import Source
from tideatlas.instruments.time_units import parse_time_units, seconds_in
from tideatlas.science.arrays import Floats, Times, duration, to_seconds

_LON, _LAT = (rf"(nav_|\w+_node_)?{name}" for name in ("lon(gitude)?", "lat(itude)?"))
_X, _Y = (rf"projection_{axis}_coordinate|(\w+_node_)?{axis}" for axis in "xy")


def matching(source: Source, pattern: str, only: str | None = None) -> list[str]:
    """The variables whose name fits, and then those whose standard name does; or `only` one."""
    fits, every = (
        re.compile(pattern, re.IGNORECASE).fullmatch,
        [*map(str, source.dataset.variables)],
    )
    among = [only] if only else every
    by_standard = (name for name in among if fits(source.attribute(name, "standard_name")))
    return list(dict.fromkeys([*filter(fits, among), *by_standard]))


def places(source: Source, among: Sequence[str] = ()) -> tuple[str, str, bool] | None:
    """The names of its x and y, perhaps `among` some, and whether those are projected."""
    chosen = [source.find(role) for role in ("lon", "lat") if role in source.options.variables]
    among = [*map(str, chosen)] if len(chosen) == 2 else among
    pairs = [
        [[name for name in matching(source, each) if name in (among or [name])] for each in pair]
        for pair in ((_LON, _LAT), (_X, _Y))
    ]
    named = [(x[0], y[0]) for x, y in pairs if x and y]
    for x, y in named or pairwise(among[:2]):
        if source.dataset.variables[y].dtype.kind not in "fiu":
            continue
        in_degrees = re.search(
            "deg|lat", f"{source.attribute(y, 'units')} {source.label(y)}".lower()
        )
        if in_degrees and is_geographic(source, x, y):
            return x, y, False
        if has_metres(source, y):
            return x, y, True
    return None


def stated_crs(source: Source, velocity: str) -> str:
    """The projected CRS that a file states by EPSG code or CF's grid mapping; else empty."""
    variables = source.dataset.variables
    mappings = (name for name, each in variables.items() if "grid_mapping_name" in each.attrs)
    name = source.attribute(velocity, "grid_mapping") or next(mappings, "")
    about = variables[name].attrs if name in variables else {}
    codes = re.findall(r"\b[1-9]\d{3,5}\b", f"{about.get('epsg')} {about.get('EPSG_code')}")
    with suppress(CRSError, KeyError, ValueError, TypeError):
        crs = CRS.from_epsg(codes[0]) if codes else CRS.from_cf(dict(about))
        return crs.to_string() if crs.is_projected else ""
    return ""


def named(source: Source, role: str, *usual: str) -> str | None:
    """The user's variable for a role, else the first of these that the file has."""
    if role in source.options.variables:
        return source.find(role)
    return next((name for name in usual if name in source.dataset.variables), None)


def velocity_names(source: Source, *usual: tuple[str, str]) -> tuple[str, str]:
    pairs = [pair for pair in usual if set(pair) <= source.dataset.variables.keys()] or [("", "")]
    u, v = (named(source, role, name) for role, name in zip("uv", pairs[0], strict=True))
    if u is None or v is None:
        wanted = ", or ".join(" and ".join(pair) for pair in usual)
        raise UnreadableFileError(
            f"It is a model's file without currents ({wanted}). Narrow `files` to leave it out."
        )
    return u, v


def fixed(source: Source, name: str, *dims: str) -> Floats:
    """A variable of the mesh. Files that were joined may repeat it at every time."""
    if name not in source.dataset.variables:
        raise UnreadableFileError(
            f'It lacks "{name}", a part of the model\'s mesh. Add it from the grid file, as with '
            f"`ncks -A -v {name} GRID.nc FILE.nc`."
        )
    variable = source.dataset.variables[name]
    variable = variable.isel({dim: 0 for dim in variable.dims if dim not in dims})
    sizes = {dim: source.dataset.sizes[dim] for dim in dims}
    # Unless it is read first, xarray transposes it by a slow index of every value.
    values = variable.compute().set_dims(sizes).values.astype(float)
    return np.where(validity.is_fill(source.dataset.variables[name], values), np.nan, values)


def bed_depth(source: Source, *dims: str) -> Floats:
    """The bed's depth in metres, positive down, for a model that calls it "h"."""
    depth = fixed(source, named(source, "depth") or "h", *dims)
    if not (depth > 0).any():
        raise UnreadableFileError('"h" has gaps, or no depth. It must be metres, positive down.')
    return depth


def is_geographic(source: Source, lon: str, lat: str) -> bool:
    """A model that ran in metres may still write these, as zeros or as those metres."""
    variables = source.dataset.variables
    return lon in variables and lat in variables and 0 < _largest(variables[lat]) <= 90


def has_metres(source: Source, name: str) -> bool:
    return name in source.dataset.variables and _largest(source.dataset.variables[name]) > 0


def _largest(variable: xr.Variable) -> float:
    return float(np.abs(np.nan_to_num(variable.values)).max(initial=0))


def model_time(source: Source, u: str) -> tuple[str, Times, bool]:
    """The time dimension; its times, by the file's units or from `time_origin`; and whether those
    have no real date, and so count from `UNDATED`.
    """
    if not (origin := source.options.time_origin):
        try:
            dim, time = source.time_of(u)
            if not (len(time) and np.isnat(time).all()):
                return dim, time + _correction_by_base_date(source, dim), False
        except UnreadableFileError:
            if "time" in source.options.variables:
                raise
    dim = str(source.dataset[u].dims[0])
    name = named(source, "time", dim, "ocean_time", "scrum_time", "time") or dim
    based = _base_date(source, name)
    units = source.attribute(name, "units") if name in source.dataset.variables else ""
    if not (step := seconds_in(units.partition(" ")[0] or "seconds" * (based is not None))):
        raise UnreadableFileError(f'"{name}" has no units of time. Name another in variables.time.')
    start = np.datetime64(origin, "ns") if origin else based
    elapsed = duration(step * source.values(name, dim).astype(float))
    return dim, (UNDATED if start is None else start) + elapsed, start is None


def _base_date(source: Source, name: str, as_in_units: bool = False) -> np.datetime64 | None:
    """SCHISM's: a date, an hour, and the hours by which that is behind UTC.

    Its newer output copies those into the units, in whole hours, where a zone is ahead of UTC.
    """
    text = source.attribute(name, "base_date") if name in source.dataset.variables else ""
    with suppress(ValueError):
        year, month, day, hour, behind = map(float, text.split())
        date = np.datetime64(f"{year:04.0f}-{month:02.0f}-{day:02.0f}", "ns")
        hours = int(hour) - int(behind) if as_in_units else hour + behind
        return date + np.timedelta64(round(3600 * hours), "s")
    return None


def _correction_by_base_date(source: Source, name: str) -> np.timedelta64:
    """What to add to times that were read by SCHISM's faulty units; 0 for any others."""
    true, faulty = _base_date(source, name), _base_date(source, name, as_in_units=True)
    if true is not None and faulty is not None:
        with suppress(ValueError):
            origin, _ = parse_time_units(source.attribute(name, "units"), "")
            if origin == to_seconds(np.array(faulty)):
                return true - faulty
    return np.timedelta64(0, "ns")
