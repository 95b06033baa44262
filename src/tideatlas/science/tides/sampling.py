"""Whether the sample times favour some stage of the tide (Guerra 2018, section 4.3.3)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, from_components, ratio
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.result import FitStatus, TidalFit

_EVEN_SAMPLES = 8000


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
    evenly = fit.evaluate(_even_basis(start, end, tuple(fit.names), fit.lat))
    even, sampled = (np.ascontiguousarray(from_components(x).T) for x in (evenly, predicted))
    found = np.full((4, len(even)), np.nan)
    for series in np.flatnonzero(fit.status == FitStatus.FITTED):
        found[:, series] = _compare(sampled[series][valid[:, series]], even[series])
    return SamplingBias(*found)


def _compare(sampled: Complexes, even: Complexes) -> tuple[float, float, float, float]:
    varying = even - even.mean()
    back = np.exp(-0.5j * np.angle(varying @ varying))
    distance = _largest_gap(*(np.sort((each * back).real) for each in (sampled, even)))
    shift = sampled.mean() - even.mean()
    cubes = [(speed * speed * speed).mean() for speed in (np.abs(sampled), np.abs(even))]
    return distance, float(shift.real), float(shift.imag), float(ratio(*cubes)) - 1


def _largest_gap(first: Floats, second: Floats) -> float:
    """Between the distribution functions of two sorted samples (Kolmogorov and Smirnov)."""
    if len(first) > len(second):
        first, second = second, first
    below = np.searchsorted(second, first) / len(second) - np.arange(len(first)) / len(first)
    return float(max(below.max(), 1 / len(first) - below.min()))


@lru_cache(maxsize=4)
def _even_basis(start: float, end: float, names: tuple[str, ...], lat: float) -> Floats:
    steps = np.arange(_EVEN_SAMPLES)
    # Exactly even steps could fall in step with a tide, so each is shifted by a different fraction.
    within_step = steps**2 * (np.sqrt(5) - 1) / 2 % 1
    seconds = start + (end - start) * (steps + within_step) / _EVEN_SAMPLES
    return design_matrix(seconds, names, lat, np.float32)
