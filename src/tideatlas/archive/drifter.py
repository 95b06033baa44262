"""What a drifter's records have beyond a vessel's: beams over the ground, and its own rules."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.archive.beams import FIFTH, beam_values
from tideatlas.archive.notes import Notes
from tideatlas.archive.ship_motion import Track
from tideatlas.science.arrays import Booleans, Floats, Times, finite_mean, ratio
from tideatlas.science.qc.flags import Failures, Quality, Rule, combine
from tideatlas.science.qc.profiles import weakest_beam
from tideatlas.science.qc.station import tilt
from tideatlas.site.thresholds import DrifterQc

_SLOWEST_FIXES = 0.5  # s; between slower ones a buoy's own jostling goes unseen


class Motion(NamedTuple):
    """The buoy's (record, 3) velocity, and the records in which that is from the `track`."""

    velocity: Floats
    by_gps: Booleans
    track: Track


def beams_over_ground(
    stream: xr.Dataset, time: Times, turn: Floats, motion: Motion, qc: DrifterQc, notes: Notes
) -> dict[str, Any]:
    """The archive's `beam_…` variables, with the buoy's velocity added."""
    averaged = "pings" in stream and np.median(stream["pings"].values) > 1
    if averaged or not (values := beam_values(stream, time, turn, qc)):
        notes.warn("It holds no single pings along the beams, so it gives no turbulence.")
        return {}
    values["beam_velocity"] += (values["beam_direction"] @ motion.velocity[..., None]).swapaxes(
        1, 2
    )
    rough = motion.by_gps & motion.track.differenced & np.isfinite(motion.track.velocity)
    values["beam_good"][rough, :, :FIFTH] = False
    if rough.sum() > motion.by_gps.sum() / 2:
        notes.warn(
            "Its velocity comes from differences of positions, which are too rough for stresses. "
            "Give a track with speed and course."
        )
    elif motion.by_gps.any() and motion.track.fix_interval > _SLOWEST_FIXES:
        notes.warn(
            f"Its fixes are {motion.track.fix_interval:.1f} s apart, so stresses lack the faster "
            "eddies that move the buoy, and read low. Log the GPS as fast as the pings."
        )
    return values


def failures(
    stream: xr.Dataset, water: Floats, own: Floats, earlier: Failures, qc: DrifterQc
) -> dict[Rule, Any]:
    """The values that fail each of a drifter's own rules: towed, tilted, or weak in signal.

    A drifter goes on pinging while it is carried or towed back upstream. `own` is its velocity
    where that is by GPS. Only then does a compass's error spoil a tow.
    """
    good = combine(earlier, water.shape[:2])[0] == Quality.GOOD
    flow = finite_mean(np.where(good[..., None], water[..., :2], np.nan), axis=1)
    upstream = -ratio((flow * own[:, :2]).sum(axis=1), np.linalg.norm(flow, axis=1))
    found = {Rule.TOWED: (upstream > qc.max_upstream_speed)[:, None]}
    if "pitch" in stream and "roll" in stream:
        found[Rule.TILT] = (tilt(stream["pitch"].values, stream["roll"].values) > qc.max_tilt)[
            :, None
        ]
    if "amplitude" in stream:
        weakest = weakest_beam(stream["amplitude"].values, np.isnan(water[..., 3]))
        found[Rule.WEAK_SIGNAL] = weakest < qc.min_amplitude
    return found
