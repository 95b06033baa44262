"""One stream of a raw file, ready to be drawn, with nothing rejected."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from tideatlas.archive import geometry, orientation, ship_motion, side_looking
from tideatlas.archive.mooring import IN_AIR_DEPTH
from tideatlas.archive.notes import Notes
from tideatlas.archive.pressure import above_the_atmosphere
from tideatlas.errors import UnreadableFileError, suggest
from tideatlas.instruments.files import find_file, naming, read_sample
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.layout import join_streams, stream_identity
from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, as_flow
from tideatlas.science.qc import profiles
from tideatlas.site.deployments import Mooring
from tideatlas.site.thresholds import MooringQc
from tideatlas.store.filesystems import PathOrUrl

_PREFERRED = ("currents", "model", "water_level", "track")
_BARELY_UNDER = 2.0  # m; a vessel's or a buoy's pressure cannot tell the air from the water
_UNDER_WAY = 30.0  # m between the farthest positions


@dataclass(frozen=True)
class RawRecords:
    """The `stream` of this `name`, from a `share` of its file. `others` name those left out.

    In a sampled file, `stretches` numbers the part that each record came from.
    """

    name: str
    stream: xr.Dataset
    share: float
    stretches: Integers | None
    others: list[str] = field(default_factory=list)


def raw_records(url: PathOrUrl, options: ReadOptions, name: str | None) -> RawRecords:
    """The named stream, or else that with the most currents."""
    sample = read_sample(file := find_file(url), options)
    pieces = [(n, each) for n, part in enumerate(sample.stretches) for each in part.streams]
    streams = join_streams(piece for _, piece in pieces)
    drawable = {key: each for key, each in streams.items() if each.attrs["holds"] in _PREFERRED}
    with naming(file):
        if not drawable:
            raise UnreadableFileError(
                "No record holds a velocity, a water level or a position, so there is nothing to "
                "draw. Check that it is the right file."
            )
        if name is not None and name not in drawable:
            raise UnreadableFileError(
                f'It has no stream "{name}" to draw. {suggest(name, drawable)}'
            )
    name = name or min(drawable, key=lambda key: _preference(drawable[key]))
    own = [pair for pair in pieces if stream_identity(pair[1]) == stream_identity(streams[name])]
    stretches = np.concatenate([np.full(piece.sizes["time"], n) for n, piece in own])
    sampled = sample.share < 1 and len(own) > 1
    others = [key for key in drawable if key != name]
    return RawRecords(name, streams[name], sample.share, stretches if sampled else None, others)


def _preference(stream: xr.Dataset) -> tuple[int, int]:
    return _PREFERRED.index(stream.attrs["holds"]), -stream.sizes["time"]


def has_moved(stream: xr.Dataset) -> bool:
    """Whether its positions make a track."""
    if "lat" not in stream.data_vars or not ship_motion.has_positions(stream):
        return False
    lat, lon = stream["lat"].values, stream["lon"].values
    east = (np.nanmax(lon) - np.nanmin(lon)) * np.cos(np.radians(np.nanmean(lat)))
    return bool(111e3 * np.hypot(east, np.nanmax(lat) - np.nanmin(lat)) > _UNDER_WAY)


def flow_of(stream: xr.Dataset) -> tuple[Complexes, str]:
    """East + i north over (record, bin) by the file's own north, and what that is relative to."""
    if stream.attrs["frame"] == "unknown":
        first, second = np.moveaxis(stream["velocity"].values[..., :2], -1, 0)
        return as_flow(first, second), "The frame is unknown, so velocity is of the first two axes."
    if side_looking.has_level_beams(stream):
        earth = side_looking.level_velocity(stream, Notes())
    else:
        earth = orientation.to_earth(stream, stream["velocity"].values)
    flow, is_vessel = as_flow(earth[..., 0], earth[..., 1]), has_moved(stream)
    if stream.attrs.get("motion_removed"):
        return flow, ""
    ship = ship_motion.horizontal(ship_motion.bottom_track(stream, min_beams=2))
    if np.isfinite(ship).mean() > 0.25:
        return flow + ship[:, None], "Velocity is over the bed, by bottom track."
    if is_vessel and "gps_u" in stream and stream["gps_u"].notnull().any():
        ship = as_flow(stream["gps_u"].values, stream["gps_v"].values)
        return flow + ship[:, None], "Velocity is over the ground, by GPS."
    return flow, "Velocity is relative to the vessel." if is_vessel else ""


def depth_of(stream: xr.Dataset) -> tuple[Floats, str]:
    """Metres under the surface by pressure, NaN without it; and any note on that."""
    if not stream.attrs.get("has_pressure") or "depth" not in stream:
        return np.full(stream.sizes["time"], np.nan), ""
    anywhere = Mooring.model_construct(pressure_offset=None, qc=MooringQc())
    corrected = above_the_atmosphere(stream, stream["time"].values, anywhere, notes := Notes())
    return corrected["depth"].values, " ".join(sorted(notes.warnings))


def out_of_water(stream: xr.Dataset, depth: Floats) -> Booleans:
    """Which records were made in air.

    The pressure tells where it can, and else an echo that is only the receiver's noise.
    """
    wet = depth[depth > IN_AIR_DEPTH]
    if len(wet) and np.percentile(wet, 90) > _BARELY_UNDER:
        return depth < IN_AIR_DEPTH
    if "amplitude" not in stream or stream.sizes["bin"] < 4:
        return np.zeros(len(depth), bool)
    echo = stream["amplitude"].values.mean(axis=-1)
    near, floor = echo[:, 1:4].max(axis=1), np.percentile(echo, 2)
    return (near < floor + 10) & (near < MooringQc().min_amplitude + 30)


def boundary_by_echo(stream: xr.Dataset, amplitude: Floats, ranges: Floats) -> Floats:
    """The range to the bed or the surface, from (column, bin, beam) mean echoes."""
    if not geometry.is_profiler(stream):
        return np.full(len(amplitude), np.nan)
    counts, rise = np.nan_to_num(amplitude).astype(np.uint8), MooringQc().boundary_echo_rise
    return profiles.boundary_from_echo(counts, np.broadcast_to(ranges, counts.shape[:2]), rise)
