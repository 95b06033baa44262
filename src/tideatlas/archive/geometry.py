"""Where a stream's bins are, and the bed or surface that they face."""

import numpy as np
import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.datasets import array_of
from tideatlas.science.arrays import Booleans, Floats, Times, to_seconds
from tideatlas.science.qc import profiles
from tideatlas.site.thresholds import ProfileQc

OFTEN_BLOCKED = 0.25  # of the records; the rest of such a bin's would bias its fit


def is_profiler(stream: xr.Dataset) -> bool:
    """Whether slanted beams look up or down from a known place."""
    return "beam_angle" in stream.attrs and not stream.attrs.get("side_looking")


def require_cell_size(stream: xr.Dataset) -> None:
    if "first_range" in stream and not stream.attrs["cell_size"] > 0:
        raise UnreadableFileError(
            "It does not give the size of its bins. Copy the whole file again."
        )


def bin_offsets(stream: xr.Dataset, upward: bool) -> Floats:
    """(record, bin) metres above the stream's `vertical_reference`, or above the instrument.

    For one that looks sideways, they are level distances.
    """
    if "elevation" in stream:
        return array_of(stream, "elevation").astype(np.float32)
    if "first_range" not in stream or "beam_angle" not in stream.attrs:
        return np.zeros((stream.sizes["time"], stream.sizes["bin"]), np.float32)
    steps = stream.attrs["cell_size"] * np.arange(stream.sizes["bin"])
    sign = 1 if upward or stream.attrs.get("side_looking") else -1
    firsts, which = np.unique(array_of(stream, "first_range"), return_inverse=True)
    return (sign * (firsts[:, None] + steps)).astype(np.float32).take(which, axis=0)


def tracked_bed(stream: xr.Dataset) -> Floats:
    """The shallowest bottom-track return of each record; NaN where there is none."""
    if "bottom_range" not in stream:
        return np.full(stream.sizes["time"], np.nan)
    return np.fmin.reduce(array_of(stream, "bottom_range").T.copy())


def boundary_zones(
    stream: xr.Dataset,
    time: Times,
    offsets: Floats,
    sensed: Floats,
    qc: ProfileQc,
    over_a_bed: bool = False,
) -> tuple[Floats, Booleans, Booleans]:
    """The range to the bed or surface, the bins beyond it, and those in its side lobe.

    The range is as `sensed`, else by its echo, else by nearby records. A mooring `over_a_bed`
    loses the bins that are near it for a part of each tide.
    """
    ranges, unsensed, boundary = np.abs(offsets), np.isnan(sensed), sensed
    if unsensed.any():
        boundary = sensed.copy()
        if "amplitude" in stream:
            amplitude = array_of(stream, "amplitude")[unsensed]
            boundary[unsensed] = profiles.boundary_from_echo(
                amplitude, ranges[unsensed], qc.boundary_echo_rise
            )
        boundary = profiles.steady_boundary(time, boundary, unsensed)
    boundary = profiles.moored_boundary(to_seconds(time), boundary) if over_a_bed else boundary
    cell_size = stream.attrs.get("cell_size") or float(np.ptp(ranges[0])) / max(
        ranges.shape[1] - 1, 1
    )
    beyond, side_lobe = profiles.boundary_zones(
        ranges, cell_size, boundary, stream.attrs["beam_angle"], qc.side_lobe_fraction
    )
    if over_a_bed:
        side_lobe |= ~beyond & ((beyond | side_lobe).mean(axis=0) > OFTEN_BLOCKED)
    return boundary, beyond, side_lobe
