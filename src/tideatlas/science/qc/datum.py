"""Water levels that have left their datum: runs of wild values, and steps. Lengths are metres."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers

_OVER_THE_USUAL = 5.0  # times the tide's greatest usual change
_LEAST_STEP, _STEP_DAYS = 0.2, 2.0
_SHARP = 8.0  # times the usual surprise of a level, given the last ones


class Departures(NamedTuple):
    """The levels that lie `off` the main datum, and the first level after each of its `jumps`."""

    off: Booleans
    jumps: Integers


def departures(seconds: Floats, level: Floats, least_jump: float) -> Departures:
    """Of finite levels. The record is cut where it jumps as no sea can, and the parts that lie
    within half such a jump of most of it are kept.
    """
    change, elapsed = np.diff(level), np.diff(seconds)
    if len(change) < 10:
        return Departures(np.zeros(len(level), bool), np.zeros(0, int))
    usual_step = max(float(np.median(elapsed)), 1e-3)
    usual = float(np.percentile(np.abs(change[elapsed <= 1.5 * usual_step]), 90))
    # Across a gap the tide may have run its whole range, which takes it about four hours.
    steps = np.clip(elapsed / usual_step, 1, max(4 * 3600 / usual_step, 1) / 2)
    allowed = least_jump + _OVER_THE_USUAL * usual * steps * np.where(steps > 1.5, 0.7, 0.4)
    jumps = np.flatnonzero(np.abs(change) > allowed) + 1
    parts = np.split(level, jumps)
    means, sizes = np.array([np.median(part) for part in parts]), np.array([*map(len, parts)])
    order = np.argsort(means)
    main = means[order][np.searchsorted(np.cumsum(sizes[order]), len(level) / 2)]
    # A part that lasts a day shows its datum by its middle; a briefer one only by its jumps.
    offsets = np.r_[0, np.cumsum(change[jumps - 1])]
    lasting = sizes * usual_step > 86_400
    home = lasting & (np.abs(means - main) < least_jump) if lasting.any() else means == main
    home |= means == main
    nearest = np.flatnonzero(home)[
        np.searchsorted(np.flatnonzero(home), np.arange(len(parts))).clip(max=home.sum() - 1)
    ]
    limit = least_jump + _OVER_THE_USUAL * usual * 0.4
    off = np.where(lasting, ~home, np.abs(offsets - offsets[nearest]) > limit) & ~home
    return Departures(off.repeat(sizes), jumps)


def small_step(seconds: Floats, residual: Floats) -> tuple[int, float] | None:
    """The first level after the greatest step that lasts, and its size, in a tide's residual.

    A surge takes hours to come, and a new datum comes between two levels.
    """
    change = np.diff(residual)
    sharp = (
        np.abs(change) > max(_LEAST_STEP, _SHARP * np.median(np.abs(change)))
        if len(change)
        else change
    )
    for at in sorted(np.flatnonzero(sharp) + 1, key=lambda n: -abs(change[n - 1]))[:20]:
        first, last = np.searchsorted(
            seconds, seconds[at] + 86_400 * _STEP_DAYS * np.array([-1, 1])
        )
        is_whole = min(at - first, last - at) >= 24 and seconds[at] - seconds[at - 1] < 7200
        if is_whole:
            step = float(np.median(residual[at:last]) - np.median(residual[first:at]))
            if abs(step) > _LEAST_STEP and abs(step / change[at - 1] - 1) < 0.4:
                return int(at), step
    return None
