"""A mooring's stream, with any velocities that wrapped along their beams put back."""

import numpy as np
import xarray as xr

from tideatlas.archive.beams import strong_echoes
from tideatlas.archive.notes import Notes
from tideatlas.science.arrays import Floats, Times, to_seconds, typical_interval
from tideatlas.science.unwrapping import ambiguity_shown, wraps
from tideatlas.site.deployments import Mooring

_LEAST_SHARE = 0.001  # fewer may be spikes, and despiking takes them in any case
_SLOWEST = 2.5  # s between records


def unwrapped(stream: xr.Dataset, time: Times, mooring: Mooring, notes: Notes) -> xr.Dataset:
    """The stream with any velocities that wrapped along their beams put back.

    A wrap shows as a jump of twice the ambiguity velocity. A stream with none is unchanged.
    """
    matrix = _from_beams(stream)
    if matrix is None or typical_interval(time) > _SLOWEST:
        if mooring.ambiguity_velocity:
            notes.warn(
                "ambiguity_velocity has no effect on it. Only records in the beam or instrument "
                f"frame, {_SLOWEST:g} s apart or less, can be unwrapped."
            )
        return stream
    velocity, strong = stream["velocity"].values, strong_echoes(stream, "", mooring.qc)
    in_beams = stream.attrs["frame"] == "beam"
    along = velocity if in_beams else velocity @ np.linalg.inv(matrix).T.astype(np.float32)
    along, stated = np.where(strong, along, np.nan), _stated(stream)
    given = mooring.ambiguity_velocity
    ambiguity = ambiguity_shown(along, given or stated) or (
        None if given else ambiguity_shown(along)
    )
    if not ambiguity or not (turns := wraps(to_seconds(time), along, ambiguity)).any():
        return stream
    share = np.count_nonzero(turns) / np.count_nonzero(np.isfinite(along))
    if share < _LEAST_SHARE and not given:
        return stream
    source = "as set" if given else "from the file" if ambiguity == stated else "from their jumps"
    notes.corrected("beam velocities unwrapped")
    notes.warn(
        f"{max(share, 0.0001):.2%} of its good beam velocities had wrapped, and were unwrapped. "
        f"The ambiguity velocity is {ambiguity:.2f} m/s, {source}. Set the instrument for faster "
        "flow next time."
    )
    change = turns * np.float32(2 * ambiguity)
    change = change if in_beams else change @ matrix.T.astype(np.float32)
    return stream.assign(velocity=stream["velocity"].copy(data=velocity + change))


def _from_beams(stream: xr.Dataset) -> Floats | None:
    """The matrix that gives the instrument's axes; None if the beams cannot be had back."""
    beams, matrix = stream.sizes["axis"], np.array(stream.attrs.get("beam_matrix", []))
    if stream.attrs["frame"] not in ("beam", "instrument") or matrix.size != beams**2:
        return None
    matrix = matrix.reshape(beams, beams)
    return matrix if abs(np.linalg.det(matrix)) > 1e-6 else None


def _stated(stream: xr.Dataset) -> float | None:
    if "ambiguity_velocity" not in stream:
        return None
    return float(np.median(stream["ambiguity_velocity"].values)) or None
