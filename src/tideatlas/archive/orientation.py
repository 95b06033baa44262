"""Rotating a stream's velocities from beam, instrument or ship axes to the earth's.

The result is east, north, up and error velocity. North is that of the recorded heading: no
declination is added here.
"""

import numpy as np
import xarray as xr

from tideatlas.archive.notes import Notes
from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.datasets import array_of
from tideatlas.science import frames
from tideatlas.science.arrays import Floats
from tideatlas.site.deployments import CurrentMeter


def has_ship_heading(stream: xr.Dataset) -> bool:
    return "ship_heading" in stream and not np.isnan(array_of(stream, "ship_heading")).all()


def recorded_heading(stream: xr.Dataset) -> Floats:
    """The vessel's own heading where the stream has one, else the instrument's, else NaN."""
    if has_ship_heading(stream):
        return array_of(stream, "ship_heading")
    return (
        array_of(stream, "heading")
        if "heading" in stream
        else np.full(stream.sizes["time"], np.nan)
    )


def prepare(stream: xr.Dataset, settings: CurrentMeter, notes: Notes) -> xr.Dataset:
    """The stream with the settings `orientation` and `use_tilt` applied to its attitude.

    It raises `UnreadableFileError` if its velocities cannot be rotated to the earth's axes.
    """
    frame = stream.attrs["frame"]
    if frame == "unknown" or (frame == "beam" and not np.any(stream.attrs.get("beam_matrix"))):
        raise UnreadableFileError(
            "Its configuration is lost, so its velocities have no frame. Copy the whole file again."
        )
    if frame != "earth" and stream.attrs.get("side_looking") and "plan" in stream.attrs:
        raise UnreadableFileError(
            "It lay on its side, and only earth coordinates are read then. Export it in those."
        )
    if settings.orientation:
        stream = stream.assign(
            upward=("time", np.full(stream.sizes["time"], settings.orientation == "up"))
        )
        if "elevation" in stream and stream.attrs.get("vertical_reference") == "instrument":
            sign = 1 if settings.orientation == "up" else -1
            stream = stream.assign(elevation=sign * abs(stream["elevation"]))
    if not settings.use_tilt and "pitch" in stream:
        notes.corrected("pitch and roll taken as level")
        stream = stream.assign(
            pitch=xr.zeros_like(stream["pitch"]), roll=xr.zeros_like(stream["roll"])
        )
    if frame != "earth":
        notes.corrected(f"rotated from the {frame} frame to the earth's")
    return stream


def to_earth(stream: xr.Dataset, vectors: Floats) -> Floats:
    """A stream's (record, bin, axis) vectors as east, north, up and error; NaN for any it lacks."""
    vectors = to_instrument(stream, vectors)
    return vectors if stream.attrs["frame"] == "earth" else frames.rotate(vectors, attitude(stream))


def to_instrument(stream: xr.Dataset, vectors: Floats) -> Floats:
    """A stream's (record, bin, axis) vectors as x, y, z and error; NaN for any that it lacks.

    Beam velocities are combined into the instrument's axes. Other frames keep their own.
    """
    if stream.attrs["frame"] == "beam":
        vectors = frames.beam_to_instrument(vectors, _beam_matrix(stream))
    elif _has_two_verticals(stream, vectors.shape[-1]):
        vectors = frames.merge_verticals(vectors)
    if lacking := 4 - vectors.shape[-1]:
        vectors = np.pad(vectors, [(0, 0), (0, 0), (0, lacking)], constant_values=np.nan)
    return vectors


def to_beams(stream: xr.Dataset) -> tuple[Floats, Floats]:
    """The (record, bin, beam) velocities along the beams, and the beams' (beam, 3) directions.

    The stream must be in the beam or the instrument frame.
    """
    inverse, velocity = np.linalg.pinv(_beam_matrix(stream)), array_of(stream, "velocity")
    if stream.attrs["frame"] != "beam":
        velocity = to_instrument(stream, velocity)[..., : len(inverse)] @ inverse.T
    return velocity, inverse[:, :3]


def attitude(stream: xr.Dataset) -> Floats:
    """For each record, the rotation from the stream's axes to east, north and up."""
    if "orientation" in stream and not has_ship_heading(stream):
        return _sensed_attitude(stream)
    heading = recorded_heading(stream)
    pitch, roll, upward = (array_of(stream, name) for name in ("pitch", "roll", "upward"))
    if stream.attrs["maker"] == "nortek":
        # A sensor that works all the way round has put the half turn in the roll already.
        z_down = (upward != stream.attrs["z_outward"]) & (np.abs(roll) < 90)
        return frames.nortek_attitude(heading, pitch, roll, z_down)
    turn = frames.heading_matrix(heading)
    alignment = frames.heading_matrix(stream.attrs.get("heading_alignment", 0))
    tilt = frames.tilt_matrix(pitch, roll)
    if stream.attrs["frame"] != "ship":
        return turn @ alignment @ tilt @ frames.facing_matrix(upward)
    # The ship frame is already aligned and the right way up, and may be levelled too.
    return turn if stream.attrs["tilts_applied"] else turn @ alignment @ tilt @ alignment.T


def _sensed_attitude(stream: xr.Dataset) -> Floats:
    """The sensor's own matrix, with the file's declination if only the heading has that."""
    matrix = array_of(stream, "orientation")
    matrix = np.where(np.abs(matrix) <= 1.01, matrix, np.nan)
    bias = stream.attrs.get("heading_bias", 0)
    if not bias or stream.attrs["maker"] != "nortek" or "heading" not in stream:
        return matrix
    bearing_of_x = np.arctan2(matrix[:, 0, 0], matrix[:, 1, 0])
    lag = np.angle(
        np.nansum(np.exp(1j * (np.radians(array_of(stream, "heading")) - bearing_of_x))), deg=True
    )
    return frames.heading_matrix(bias) @ matrix if abs(lag - bias) < min(abs(lag), 1) else matrix


def _has_two_verticals(stream: xr.Dataset, axes: int) -> bool:
    return axes == 4 and stream.attrs.get("maker") == "nortek"


def _beam_matrix(stream: xr.Dataset) -> Floats:
    matrix = np.array(stream.attrs["beam_matrix"])
    matrix = matrix.reshape(round(matrix.size**0.5), -1)
    return frames.merge_verticals(matrix.T).T if _has_two_verticals(stream, len(matrix)) else matrix


def mapped(stream: xr.Dataset, settings: CurrentMeter, notes: Notes) -> xr.Dataset:
    """The stream with its beams' bins at common heights."""
    if not (stream.attrs["frame"] == "beam" and settings.bin_mapping and "first_range" in stream):
        return stream
    bins, first = stream.sizes["bin"], array_of(stream, "first_range") / stream.attrs["cell_size"]
    source = frames.level_bins(_beam_matrix(stream), attitude(stream), first, bins)
    if (source == np.arange(bins)[:, None]).all():
        return stream
    notes.corrected("bins of tilted beams mapped to common heights")
    moved = {}
    for name, blank in (("velocity", np.nan), ("correlation", 0), ("amplitude", 0)):
        if name in stream:
            values = np.take_along_axis(array_of(stream, name), source, axis=1)
            values[source < 0] = blank
            moved[name] = stream[name].copy(data=values)
    return stream.assign(moved)
