"""Sparse samples, with their tides removed, as weighted means in equal steps of time."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import (
    Complexes,
    Floats,
    Times,
    components,
    finite_mean,
    from_components,
    run_starts,
    to_seconds,
)
from tideatlas.science.gridding import Axis
from tideatlas.science.runs import run_means, run_sums
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.fit import VISIT_SECONDS
from tideatlas.science.tides.result import TidalFit

_SAME_RESIDUAL_SECONDS = 6 * 3600
_MOST_SPEED_DEPENDENCE = 9.0  # variance at the mean square speed, over that at slack water
_SMOOTHING_SECONDS = 3 * 86400
_PROBES = 40


class Binned(NamedTuple):
    """`anomaly` (step, level, 2) is about `mean` (level, 2), the fit's, and 0 where `weight` is.

    `weight` is about the number of visits. `tide_variance` (level, 2) is what the errors of the
    fitted tides leave in a mean of a few days.
    """

    anomaly: Floats
    weight: Floats
    mean: Floats
    tide_variance: Floats


def time_steps(start: float, end: float, hours: float) -> Axis:
    """Steps that cover a period in seconds. They are centred on whole multiples of their length."""
    step = 3600 * hours
    first, last = np.floor(np.array([start, end]) / step + 0.5)
    return Axis((first - 0.5) * step, step, int(last - first) + 1)


def bin_detided(time: Times, velocity: Floats, tide: Floats, fit: TidalFit, steps: Axis) -> Binned:
    """`velocity` and the fit's diurnal and faster `tide` are (time, level, 2), at sorted times."""
    # Each unknown of the fit took a share of the slow flow and the noise with it.
    unknowns = np.isfinite(fit.coefficients[:, fit.fast_columns, 0]).sum(axis=1)
    seconds = to_seconds(time)
    anomaly, weight = _step_means(seconds, velocity, tide, fit.mean, unknowns, steps)
    visits = seconds[run_starts(seconds // VISIT_SECONDS)]
    return Binned(anomaly, weight, fit.mean, _tide_variance(visits, fit))


def bin_later(time: Times, velocity: Floats, fit: Constants, steps: Axis) -> Binned:
    """As `bin_detided`, for samples that the fit has not seen. Its `tide_variance` is NaN."""
    tide, unknowns = components(fit.part(fit.fast_columns).flow(time)), np.zeros(len(fit.mean))
    anomaly, weight = _step_means(to_seconds(time), velocity, tide, fit.mean, unknowns, steps)
    return Binned(anomaly, weight, fit.mean, np.nan * fit.mean)


def _step_means(
    seconds: Floats, velocity: Floats, tide: Floats, mean: Floats, unknowns: Floats, steps: Axis
) -> tuple[Floats, Floats]:
    """The `anomaly` and `weight`. Each level's tide had so many `unknowns` fitted to these rows."""
    starts = run_starts(seconds // VISIT_SECONDS)
    flow = from_components(velocity)
    slow, count = run_means(flow - from_components(tide), starts)
    fast = run_means(flow, starts)[0] - slow
    gain = 1 / np.sqrt(1 - unknowns / (count > 0).sum(axis=0).clip(min=1))
    anomaly = (slow - from_components(mean).astype(slow.dtype)) * gain.astype(np.float32)
    weight = _weights(seconds[starts], anomaly, np.abs(fast) ** 2)

    step = steps.index(seconds[starts])
    firsts, visited = run_starts(step), count > 0
    # Visits outside the steps go to one more, which is dropped.
    total = np.zeros((steps.size + 1, flow.shape[1]))
    means = np.zeros(total.shape, complex)
    total[step[firsts]] = run_sums(np.where(visited, weight, 0), firsts)
    means[step[firsts]] = run_sums(np.where(visited, weight * anomaly, 0), firsts)
    means *= 1 / np.where(total > 0, total, 1)
    return components(means[:-1]), total[:-1]


def _weights(seconds: Floats, anomaly: Complexes, energy: Floats) -> Floats:
    """Turbulence grows with the current, so a visit near slack water says more.

    The growth is found, for all levels together, from the changes between visits close in time.
    """
    change = np.abs(np.diff(anomaly, axis=0)) ** 2
    pair_energy = (energy[1:] + energy[:-1]) / 2
    known = np.isfinite(change) & (np.diff(seconds) < _SAME_RESIDUAL_SECONDS)[:, None]
    change, pair_energy = change[known].astype(float), pair_energy[known].astype(float)
    growth = 0.0
    if len(change) > 50 and np.ptp(pair_energy) > 0:
        usual = pair_energy.mean()
        varying, most = pair_energy - usual, _MOST_SPEED_DEPENDENCE / usual
        slope = (varying @ change) / (varying @ varying)
        floor = change.mean() - slope * usual
        growth = float(np.clip(slope / floor, 0, most) if floor > 0 else most)
    weight = 1 / (1 + growth * energy)
    return weight / float(finite_mean(weight.ravel(), axis=0))


def _tide_variance(seconds: Floats, fit: TidalFit) -> Floats:
    """Daytime samples do not average a tide's error away, so part of it passes for slow flow."""
    probes = seconds[:: 1 + len(seconds) // _PROBES]
    probes = probes[probes + _SMOOTHING_SECONDS <= seconds.max(initial=0)]
    if not len(probes):
        return np.zeros_like(fit.mean)
    first, last = np.searchsorted(seconds, [probes, probes + _SMOOTHING_SECONDS])
    matrix = design_matrix(
        seconds[np.concatenate([*map(np.arange, first, last)])], fit.names, fit.lat
    )
    lengths = last - first
    means = run_sums(matrix, np.cumsum(lengths) - lengths) / lengths[:, None]
    errors = np.tensordot(fit.replicates, means * fit.fast_columns, (2, 1))
    return np.einsum("sdip,sdip->si", errors, errors) / len(probes)
