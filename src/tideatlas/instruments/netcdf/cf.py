"""Processed files, by standard or usual names: CF, IMOS, OceanSITES, EPIC and UHDAS."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from tideatlas.errors import MissingSettingError, UnreadableFileError
from tideatlas.instruments.gps import course_vector
from tideatlas.instruments.layout import (
    METRES_PER_DECIBAR,
    STREAM_VARIABLES,
    Configuration,
    make_stream,
)
from tideatlas.instruments.netcdf.flags import rejected
from tideatlas.instruments.netcdf.rows import Profiles, find_profiles
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.instruments.netcdf.vertical import Vertical, find_vertical
from tideatlas.instruments.units import length_scale
from tideatlas.instruments.zones import LOCAL, seconds_ahead
from tideatlas.science.arrays import Floats, duration

_T = TypeVar("_T")
_ONE_PLACE = 0.002  # degrees


def streams(source: Source) -> list[xr.Dataset]:
    pairs = [[source.find(role) for role in pair] for pair in (("u", "v"), ("speed", "direction"))]
    by_components = all(pairs[0]) and "speed" not in source.options.variables
    found = []
    if by_components or all(pairs[1]):
        found.append(
            _currents(source, [str(name) for name in pairs[not by_components]], by_components)
        )
    if level := source.find("water_level"):
        read = partial(_water_level, source)
        stream = _side(source, "water_level", level, read) if found else read(level)
        found += [] if stream is None else [stream]
    if not found and (lat := source.find("lat")) and _is_a_track(source, lat):
        dim, time = source.time_of(lat)
        found.append(make_stream(time, _position(source, dim)[0], _described("track")))
    if not found:
        names = ", ".join(map(str, list(source.dataset.data_vars)[:20]))
        raise MissingSettingError(
            "No variable has the standard name of a current or a water level. Name them, as in "
            f'variables = {{ u = "…", v = "…" }}. The file has: {names}.',
            "variables",
        )
    return found


def _is_a_track(source: Source, lat: str) -> bool:
    """A latitude that is a dimension of its own is that of a grid."""
    return source.dataset[lat].size > 1 and lat not in source.dataset.dims


def _described(holds: Any) -> Configuration:
    return Configuration(format=NAME, record_type=holds, holds=holds, clock="utc")


def _side(source: Source, role: str, name: str | None, read: Callable[[str], _T]) -> _T | None:
    """A variable that the currents can do without. It must be readable if the user named it."""
    if name is None:
        return None
    try:
        return read(name)
    except (MissingSettingError, UnreadableFileError) as error:
        if role in source.options.variables:
            raise
        source.skip(name, str(error).removesuffix("."))
        return None


def _currents(source: Source, pair: list[str], by_components: bool) -> xr.Dataset:
    dim, time = source.time_of(pair[0])
    others = {str(d): n for d, n in source.dataset[pair[0]].sizes.items() if d != dim}
    dims = (dim, *[name for name, size in others.items() if size > 1][:1])
    scales = [source.speed_scale(name) for name in pair[: 1 + by_components]]
    source.require_one_place(pair[0], *dims)
    _require_one_position(source, dims)
    vertical = find_vertical(source, dims, list(others))
    if profiles := _profiles(source, pair[0], vertical, dims):
        source = replace(source, rows=profiles.rows)
        time = source.time_of(pair[0])[1]

    def per_bin(values: Any) -> Any:
        return values.reshape(len(time), others[dims[1]] if dims[1:] else 1)

    def speed(name: str) -> Floats:
        return source.speeds(name, *dims)

    # Values outside the valid range are kept, and marked as rejected.
    first, second = (source.unchecked(name, *dims) for name in pair)
    if by_components:
        components = [scales[0] * first, scales[1] * second]
    else:
        sign = -1 if "from_direction" in source.label(pair[1]) else 1
        flow = course_vector(sign * scales[0] * first, source.angle_scale(pair[1]) * second)
        components = [flow.real, flow.imag]
    for role in ("w", "error"):
        found = _side(source, role, source.find(role, along=dims[-1]), speed)
        components.append(np.full_like(first, np.nan) if found is None else found)

    reference = vertical.reference if vertical else "instrument"
    values, configuration = _position(source, dim)
    values |= {
        "velocity": np.stack([per_bin(each) for each in components], -1).astype(np.float32),
        "elevation": per_bin(
            vertical.elevation(source, *dims) if vertical else np.zeros(len(time))
        ),
        "rejected": per_bin(rejected(source, pair[0], dims) | rejected(source, pair[1], dims)),
    }
    configuration |= _described("currents") | Configuration(
        frame="earth",
        vertical_reference=reference,
        heading_source=source.north(*pair),
        motion_removed=True,
    )
    if reference == "instrument":
        values |= _sensors(source, dims)
        configuration |= Configuration(has_pressure="depth" in values, correlation_units="count")
        if angle := source.number("instrument_beam_angle", "beam_angle"):
            configuration["beam_angle"] = angle
    if profiles:
        time, values = profiles.gather(time, values)
    return _in_its_zone(make_stream(time, values, configuration), source, pair[0])


def _require_one_position(source: Source, dims: tuple[str, ...]) -> None:
    """Several stations are not the levels of one."""
    for name in filter(None, map(source.find, ("lat", "lon"))):
        place = source.dataset.variables[name]
        if place.dims == dims[1:] != () and np.ptp(place.values) > _ONE_PLACE:
            raise UnreadableFileError(f"It holds {place.size} places, and no mesh. Extract one.")


def _in_its_zone(stream: xr.Dataset, source: Source, name: str) -> xr.Dataset:
    """Without a zone, CF has times in UTC; but files of a local clock often leave it out."""
    if (zone := source.zone(name)) is None or zone == LOCAL:
        return stream.assign_attrs({"clock": "local"} if zone else {"zone_is_default": True})
    time = stream["time"].values
    if not (ahead := seconds_ahead(time, zone)).any():
        return stream
    if not source.units_have_zone(name):
        stream = stream.assign_coords(time=time - duration(ahead))
    meaning = STREAM_VARIABLES["zone_offset"][1].attributes()
    return stream.assign(zone_offset=("time", ahead, meaning))


def _profiles(
    source: Source, name: str, vertical: Vertical | None, dims: tuple[str, ...]
) -> Profiles | None:
    if dims[1:] or vertical is None or dims[0] not in source.dataset[vertical.name].dims:
        return None
    whole = replace(source, start=0, stop=source.total)
    share = source.start, source.stop, source.total
    return find_profiles(whole.time_of(name)[1], vertical.elevation(whole, *dims), share)


def _position(source: Source, dim: str) -> tuple[dict[str, Any], Configuration]:
    """A track as values, or a fixed place as configuration."""
    names = [source.find(role) for role in ("lat", "lon")]
    if names[0] is None or names[1] is None:
        return {}, Configuration()
    lat, lon = (source.dataset[name] for name in names)
    if lat.size == 1 == lon.size:
        place = [float(each.values.item()) for each in (lat, lon)]
        on_earth = abs(place[0]) <= 90 and abs(place[1]) <= 360  # neither NaN nor a fill
        return {}, Configuration(position=place) if on_earth else Configuration()
    # OceanSITES gives a track a dimension of its own, as long as time.
    if lat.ndim != 1 or lat.size != source.dataset.sizes[dim]:
        return {}, Configuration()
    tracks = (source.values(str(each.name), str(each.dims[0])) for each in (lat, lon))
    return dict(zip(("lat", "lon"), tracks, strict=True)), Configuration()


def _sensors(source: Source, dims: tuple[str, ...]) -> dict[str, Any]:
    dim = dims[0]

    def degrees(name: str) -> Floats:
        return source.angle_scale(name) * source.values(name, dim)

    values = {
        role: _side(source, role, source.find(role, dim), degrees)
        for role in ("heading", "pitch", "roll")
    }
    pressure = _side(
        source, "pressure", source.find("pressure", dim), lambda n: source.values(n, dim)
    )
    if pressure is not None:
        values["depth"] = pressure * METRES_PER_DECIBAR
    elif (nominal := source.number("nominal_sensor_depth")) and values["pitch"] is not None:
        values["depth"] = np.full(len(values["pitch"]), nominal)
    if dims[1:]:
        values["correlation"] = source.counts([f"CMAG{n}" for n in range(1, 5)], *dims)
        if (solved := source.counts(["PERG1", "PERG4"], *dims)) is not None:
            values["percent_used"] = solved[..., 0] + solved[..., 1]
    return values


def _water_level(source: Source, name: str) -> xr.Dataset:
    dim, time = source.time_of(name)
    scale = length_scale(f"{name} ({source.attribute(name, 'units')})", source.options.level_units)
    level = np.where(rejected(source, name, (dim,)), np.nan, source.values(name, dim) * scale)
    configuration = _position(source, dim)[1] | _described("water_level")
    stream = make_stream(time, {"water_level": level.astype(float)}, configuration)
    return _in_its_zone(stream, source, name)
