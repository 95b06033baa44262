"""A profiler's velocities along each beam, which turbulence needs."""

from typing import Any

import numpy as np
import xarray as xr

from tideatlas.archive import orientation
from tideatlas.archive.geometry import is_profiler
from tideatlas.science.arrays import Booleans, Floats, Times, to_seconds, typical_interval
from tideatlas.science.frames import heading_matrix
from tideatlas.science.qc.flags import Rule
from tideatlas.site.thresholds import DrifterQc, MooringQc

FIFTH = 4  # the place of the beam along the axis, after those of up to four slanted ones
# The rules that judge the beams together say little of one.
RULES_FOR_BEAMS = ~(
    (Rule.NO_VALUE | Rule.LOW_CORRELATION | Rule.WEAK_SIGNAL | Rule.PERCENT_GOOD)
    | (Rule.ERROR_VELOCITY | Rule.WATER_SPEED | Rule.MEASURED_SPEED | Rule.VERTICAL_VELOCITY)
    | (Rule.SPIKE | Rule.FLAT_LINE | Rule.RATE_OF_CHANGE | Rule.GRADIENT)
)
_SLOWEST = 30.0  # s between records


def with_fifth_beam(stream: xr.Dataset, streams: list[xr.Dataset]) -> xr.Dataset:
    """The stream with the `fifth_` variables of any fifth beam among its file's `streams`.

    A Signature pings that beam between the others, in records of their own.
    """
    time = stream["time"].values
    for other in streams:
        pinged = stream.attrs["record_type"] in ("burst", "currents")
        alike = pinged and other.attrs.get("plan") == stream.attrs.get("plan")
        if not (alike and other.attrs["record_type"] == "fifth_beam" and "velocity" in other):
            continue
        if (row := _paired(time, other["time"].values)) is None:
            continue
        dims, unpaired = ("time", "fifth_bin"), row[:, None] < 0
        fifth = {
            f"fifth_{name}": (dims, np.where(unpaired, blank, other[name].values[row, :, 0]))
            for name, blank in (("velocity", np.nan), ("correlation", 0), ("amplitude", 0))
            if name in other
        }
        ranges = np.broadcast_to(other["range"].values, (len(time), other.sizes["bin"]))
        return stream.assign(fifth).assign(fifth_range=(dims, ranges))
    return stream


def _paired(time: Times, others: Times) -> np.ndarray | None:
    """Which of the others goes with each time, at their usual lag; -1 for none. None if few do."""
    seconds, dated = to_seconds(time), np.flatnonzero(~np.isnat(others))
    dated = dated[np.argsort(others[dated])]
    theirs, step = to_seconds(others[dated]), typical_interval(time[~np.isnat(time)])
    if not len(theirs) or np.isinf(step):
        return None
    # The lag is often half a step, so "the nearest" would jump from side to side.
    following = np.searchsorted(theirs, seconds - step / 4).clip(max=len(theirs) - 1)
    lags = theirs[following] - seconds
    if not (close := np.abs(lags) < step).any():
        return None
    due = seconds + np.median(lags[close])
    row = np.searchsorted(theirs, due - step / 4).clip(max=len(theirs) - 1)
    return np.where(np.abs(theirs[row] - due) <= step / 4, dated[row], -1)


def beam_values(
    stream: xr.Dataset, time: Times, turn: Floats, qc: MooringQc | DrifterQc
) -> dict[str, Any]:
    """The archive's `beam_…` variables, from a stream whose bins have not been mapped.

    There are none for slow records. Slanted beams need the beam or the instrument frame.
    """
    slanted = stream.attrs["frame"] in ("beam", "instrument") and np.any(
        stream.attrs.get("beam_matrix")
    )
    fifth = "fifth_velocity" in stream and stream.sizes["fifth_bin"] > 1
    ranged = is_profiler(stream) and "first_range" in stream
    if not (ranged and (slanted or fifth)) or typical_interval(time) > _SLOWEST:
        return {}
    records, bins = stream.sizes["time"], stream.sizes["bin"]
    velocity = np.full((records, bins, FIFTH + 1), np.nan, np.float32)
    good, axes = np.zeros(velocity.shape, bool), np.full((FIFTH + 1, 3), np.nan)
    first, step = np.full((2, records, FIFTH + 1), np.nan, np.float32)
    if slanted:
        along, directions = orientation.to_beams(stream)
        own = slice(len(directions))
        velocity[..., own], axes[own], good[..., own] = (
            along,
            directions,
            strong_echoes(stream, "", qc),
        )
        secant = np.linalg.norm(directions, axis=1) / np.abs(directions[:, 2])
        first[:, own] = np.outer(stream["first_range"].values, secant)
        step[:, own] = stream.attrs["cell_size"] * secant
    if fifth:
        kept, ranges = min(bins, stream.sizes["fifth_bin"]), stream["fifth_range"].values
        velocity[:, :kept, FIFTH] = stream["fifth_velocity"].values[:, :kept]
        good[:, :kept, FIFTH] = np.broadcast_to(strong_echoes(stream, "fifth_", qc), ranges.shape)[
            :, :kept
        ]
        axes[FIFTH], first[:, FIFTH] = (0, 0, 1), ranges[:, 0]
        step[:, FIFTH] = ranges[:, 1] - ranges[:, 0]
    to_earth = heading_matrix(turn) @ orientation.attitude(stream)
    return {
        "beam_velocity": velocity,
        "beam_good": good & np.isfinite(velocity),
        "beam_direction": axes @ to_earth.swapaxes(-1, -2),
        "beam_first_range": first,
        "beam_step": step,
    }


def strong_echoes(stream: xr.Dataset, prefix: str, qc: MooringQc | DrifterQc) -> Booleans:
    """Which beam values reach the least correlation and amplitude that `qc` allows.

    `prefix` is "" for the slanted beams, or "fifth_" for the fifth.
    """
    in_percent = stream.attrs.get("correlation_units") == "percent"
    limits = {
        "correlation": qc.min_correlation_percent if in_percent else qc.min_correlation,
        "amplitude": qc.min_amplitude,
    }
    strong = np.array(True)
    for name, least in limits.items():
        if prefix + name in stream:
            strong = strong & (stream[prefix + name].values >= least)
    return strong
