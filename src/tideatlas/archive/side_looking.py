"""A head that looks sideways, whose cells lie side by side at its own depth."""

import numpy as np
import xarray as xr

from tideatlas.archive.geometry import OFTEN_BLOCKED
from tideatlas.archive.notes import Notes
from tideatlas.archive.orientation import recorded_heading
from tideatlas.errors import UnreadableFileError
from tideatlas.science.arrays import Booleans, Floats, Integers


def has_level_beams(stream: xr.Dataset) -> bool:
    """True of a head that was built to look sideways, and not of a profiler laid on its side."""
    return bool(stream.attrs.get("side_looking")) and "plan" not in stream.attrs


def level_velocity(stream: xr.Dataset, notes: Notes) -> Floats:
    """A side-looking head's velocities in m/s, in the axes of `orientation.to_earth`.

    The head is taken as level, and gives no upward velocity.
    """
    velocity, frame = stream["velocity"].values, stream.attrs["frame"]
    is_nortek = stream.attrs["maker"] == "nortek"
    if frame == "ship":
        raise UnreadableFileError("It looked sideways, in ship coordinates. Export it in earth's.")
    first, second = np.moveaxis(velocity[..., :2], -1, 0)
    if frame == "beam":
        # TRDI's velocities are towards the head, and Nortek's away from it.
        angle = np.radians(stream.attrs["beam_angle"])
        out, across = (first + second) / (2 * np.cos(angle)), (first - second) / (2 * np.sin(angle))
        first, second = (out, -across) if is_nortek else (across, -out)
    flow = first + 1j * second
    if frame != "earth":
        upward = stream["upward"].values[:, None]
        out, left = (first, second) if is_nortek else (second, first)
        flow = out + 1j * np.where(upward, left, -left)
        flow = flow * 1j * np.exp(-1j * np.radians(look_bearing(stream)))[:, None]
        if not is_nortek:
            notes.warn("Its sideways axes are taken to lie as TRDI's usual ones. Check the flood.")
    return np.stack([flow.real, flow.imag, *[np.nan * flow.real] * 2], -1).astype(np.float32)


def look_bearing(stream: xr.Dataset) -> Floats:
    """The bearing of the line of cells at each record, in degrees from the stream's own north."""
    return recorded_heading(stream) + stream.attrs.get("heading_alignment", 0)


def beyond_an_obstacle(amplitude: Integers, rise: float) -> Booleans:
    """The (record, bin) cells from just before a bank, a pier or a hull that any beam meets."""
    near = amplitude.copy()
    near[:, 0] = near[:, :2].max(axis=1)  # the first cell may be weak
    meets = (near - np.minimum.accumulate(near, axis=1)).max(axis=2) >= rise
    meets[:, :-1] |= meets[:, 1:]
    blocked = np.logical_or.accumulate(meets, axis=1)
    return blocked | (blocked.mean(axis=0) > OFTEN_BLOCKED)
