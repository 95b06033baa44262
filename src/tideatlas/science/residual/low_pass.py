"""The subtidal flow of a continuous record, by a low-pass filter on hourly values."""

from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import (
    Floats,
    Times,
    finite_mean,
    from_seconds,
    interpolate_short_gaps,
    run_starts,
    to_seconds,
)
from tideatlas.science.tides.ellipses import Z_95

_KAISER_BETA = 5.0
_SHORTEST_PERIOD = 2.5  # hours; hourly values hold none under 2


class Residual(NamedTuple):
    """Hourly values and their 95% half-widths, as (time, series)."""

    time: Times
    value: Floats
    ci: Floats


def low_pass_weights(half_amplitude_hours: float) -> Floats:
    """A Kaiser-windowed sinc for hourly values, reaching 1.5 periods each way."""
    reach = round(1.5 * half_amplitude_hours)
    # As `scipy.signal.firwin`, whose import would be a sixth of a small analysis.
    hours = np.arange(-reach, reach + 1)
    weights = np.sinc(2 * hours / half_amplitude_hours) * np.kaiser(len(hours), _KAISER_BETA)
    return weights / weights.sum()


def low_pass(
    time: Times, values: Floats, half_amplitude_hours: float, max_gap_hours: float
) -> Residual:
    """Filter (time, series) values at sorted times.

    Gaps up to `max_gap_hours` are bridged. The result is NaN wherever the filter reaches a longer
    gap or an end. The interval takes the octave above the cut-off for the noise's level, so it
    means something only if the tide was taken out first.
    """
    hours = to_seconds(time) / 3600
    regular = np.arange(np.ceil(hours[0]), np.floor(hours[-1]) + 1) if len(hours) else hours
    hourly = np.column_stack([_hourly(hours, each, regular, max_gap_hours) for each in values.T])
    weights = low_pass_weights(half_amplitude_hours)
    slow = scipy.ndimage.convolve1d(hourly, weights, axis=0, mode="constant", cval=np.nan)

    wider = low_pass_weights(max(half_amplitude_hours / 2, _SHORTEST_PERIOD))
    octave = np.pad(wider, (len(weights) - len(wider)) // 2) - weights
    noise = finite_mean(
        scipy.ndimage.convolve1d(hourly, octave, axis=0, mode="constant", cval=np.nan) ** 2, 0
    )
    ci = Z_95 * np.sqrt(noise * np.sum(weights**2) / np.sum(octave**2))
    return Residual(from_seconds(regular * 3600), slow, np.where(np.isnan(slow), np.nan, ci))


def _hourly(hours: Floats, values: Floats, regular: Floats, max_gap: float) -> Floats:
    """Average within each hour, then move each average from its mean time onto the hour."""
    known = np.isfinite(values)
    hours, values = hours[known], values[known].astype(float)
    starts = run_starts(np.floor(hours + 0.5))
    count = np.diff(np.r_[starts, len(hours)])
    centres, means = (np.add.reduceat(each, starts) / count for each in (hours, values))
    return interpolate_short_gaps(regular, centres, means, max_gap)
