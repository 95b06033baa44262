"""A moored Vector's own motion, taken out of its velocities."""

import numpy as np
import xarray as xr

from tideatlas.archive import orientation
from tideatlas.archive.notes import Notes
from tideatlas.science.arrays import Floats, Times, to_seconds
from tideatlas.science.frames import rotate
from tideatlas.science.motion import head_velocity
from tideatlas.site.deployments import Mooring

# Metres from the centre of the head's end cap, in the body's axes, as DOLfYN has them.
_SENSOR = np.array([0.00635, 0.00635, 0.14986])
_FIXED_HEAD = (0.0, 0.0, -0.21)
_SENSED = ("orientation", "acceleration", "angular_rate")


def water_velocity(stream: xr.Dataset, time: Times, mooring: Mooring, notes: Notes) -> Floats:
    """A mooring's (record, bin, 4) velocities in m/s, in the axes of `orientation.to_earth`.

    A Vector with an inertial sensor has its head's own velocity added.
    """
    settings, measured = mooring.motion, stream["velocity"].values
    sensed = all(name in stream for name in _SENSED) and "first_range" not in stream
    if sensed and settings.correct and stream.attrs["frame"] == "earth":
        notes.warn(
            "It is in earth coordinates, so the mooring's motion stays in. Use the raw file, or "
            "set motion.correct = false."
        )
    if not sensed or stream.attrs["frame"] == "earth":
        return orientation.to_earth(stream, measured)
    to_earth, in_head = orientation.attitude(stream), orientation.to_instrument(stream, measured)
    water = rotate(in_head, to_earth @ np.transpose(settings.head_axes or np.eye(3)))
    if not settings.correct:
        return water
    if stream.attrs["z_outward"] and not (settings.head_position and settings.head_axes):
        notes.warn(
            "The Vector's head is on a cable, but is taken to lie as a fixed one does. Set "
            "motion.head_position and motion.head_axes."
        )
    notes.corrected(f"mooring motion faster than {settings.cut_off:g} Hz removed")
    arm = np.subtract(settings.head_position or _FIXED_HEAD, _SENSOR)
    sensors = stream["acceleration"].values, stream["angular_rate"].values
    water[:, 0, :3] += head_velocity(to_seconds(time), to_earth, *sensors, arm, settings.cut_off)
    return water
