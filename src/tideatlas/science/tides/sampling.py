"""Whether the sample times favour some stage of the tide (Guerra 2018, section 4.3.3)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, by_series, from_components, ratio
from tideatlas.science.tallies import class_shares, flow_means
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.result import TidalFit

_EVEN_SAMPLES = 8000
_CLASSES = 4000  # each then holds far less than the chance gap between two sets of samples


class SamplingBias(NamedTuple):
    """The predicted current at the sample times against that at even times, for each series."""

    sampling_distance: Floats
    sampling_bias_u: Floats
    sampling_bias_v: Floats
    sampling_bias_power: Floats


def sampling_bias(
    fit: TidalFit, predicted: Floats, valid: Booleans, start: float, end: float
) -> SamplingBias:
    """`predicted` (time, series, 2) is the fit at the sample times. The period is in seconds."""
    even = fit.flow_at(_even_basis(start, end, tuple(fit.names), fit.lat))
    sampled = np.where(by_series(valid), by_series(from_components(predicted)), np.nan).T
    true, seen = flow_means(even), flow_means(sampled)
    back = np.exp(-0.5j * np.angle(true.square - true.flow**2))
    shift, power = seen.flow - true.flow, ratio(seen.speed_cubed, true.speed_cubed) - 1
    distance = _largest_gap(_along(sampled, back), _along(even, back))
    return SamplingBias(distance, shift.real, shift.imag, power)


def _along(flow: Complexes, back: Complexes) -> Floats:
    return (flow * back.astype(flow.dtype)).real


def _largest_gap(sampled: Floats, even: Floats) -> Floats:
    """Between each series' two distribution functions (Kolmogorov and Smirnov)."""
    low, high = even.min(axis=0), even.max(axis=0)
    scale = _CLASSES / (high - low).clip(min=1e-9)
    # One more class at each end holds the samples that lie beyond all the even ones.
    first, second = (class_shares((x - low) * scale + 1, _CLASSES + 2) for x in (sampled, even))
    return np.abs(np.cumsum(first - second, axis=1)).max(axis=1)


@lru_cache(maxsize=4)
def _even_basis(start: float, end: float, names: tuple[str, ...], lat: float) -> Floats:
    steps = np.arange(_EVEN_SAMPLES)
    # Exactly even steps could fall in step with a tide, so each is shifted by a different fraction.
    within_step = steps**2 * (np.sqrt(5) - 1) / 2 % 1
    seconds = start + (end - start) * (steps + within_step) / _EVEN_SAMPLES
    return by_series(design_matrix(seconds, names, lat, np.float32)).T
