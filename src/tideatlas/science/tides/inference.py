"""P1 and K2 from their neighbours K1 and S2, in a record too short to separate them."""

from collections.abc import Mapping, Sequence

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.tides.errors import Replicates
from tideatlas.science.tides.normal_equations import Inverses

NEIGHBOURS = {"P1": "K1", "K2": "S2"}
# Amplitude ratio times exp(i × extra phase lag).
EQUILIBRIUM: Mapping[str, complex] = {"P1": 0.3309, "K2": 0.2720}

# How far the true ratio lies from equilibrium: the root mean square at five of NOAA's Pacific
# current stations. A nearby station's ratio is taken to err by only the median of such departures.
# So, in the intervals, is the equilibrium's for a water level, which eddies do not disturb.
_DOUBT_OF_EQUILIBRIUM = {"P1": 0.06, "K2": 0.18}
_DOUBT_OF_A_STATION = {"P1": 0.03, "K2": 0.07}
_CONTRADICTION = 10.0  # a departure this many times its noise, in variance, is believed
_ALL_BUT_FREE = 0.9


def infer(
    names: Sequence[str],
    ratios: Mapping[str, complex],
    unresolved: Booleans,
    separation: Floats,
    coefficients: Floats,
    inverse: Inverses,
    errors: Replicates,
    currents: bool = True,
) -> tuple[Floats, Floats, Booleans]:
    """Draw each `unresolved` (series, constituent) from its free fit towards its ratio.

    The pull weighs the doubt in the ratio against the noise in the free fit, which counts for less
    as `separation` falls from 1 to 0. It is complete where the record cannot tell, and vanishes
    where the record plainly contradicts the ratio. Returns the new coefficients, their scaled
    replicates with that doubt added, as (series, column, draw, 2), and what was inferred. The
    draws of `errors` are overwritten. The series are `currents`, or else water levels.
    """
    series, width, count, _ = errors.draws.shape
    draws, doubts = np.ascontiguousarray(errors.draws).reshape(series, width, 2 * count), []
    inferred = np.zeros_like(unresolved)
    pulls: list[tuple[Floats, Floats]] = []  # each narrows the covariance that the next one sees
    for name, neighbour in NEIGHBOURS.items():
        if name not in ratios or name not in names or not unresolved[:, names.index(name)].any():
            continue
        own, other = (
            slice(1 + 2 * names.index(n), 3 + 2 * names.index(n)) for n in (name, neighbour)
        )
        usual = ratios[name] == EQUILIBRIUM[name]
        spread = (_DOUBT_OF_EQUILIBRIUM if usual else _DOUBT_OF_A_STATION)[name]
        departure_of, delay = np.zeros((2, coefficients.shape[1])), _delay(ratios[name])
        departure_of[:, own], departure_of[:, other] = np.eye(2), -delay
        departure = departure_of @ coefficients
        drawn = draws[:, own] - delay.astype(np.float32) @ draws[:, other]

        noise = ((drawn * errors.scale[:, own].repeat(2, axis=2)) ** 2).sum(axis=(1, 2))
        doubt = (
            separation[:, names.index(name)]
            * spread**2
            * (coefficients[:, other] ** 2).sum(axis=(1, 2))
        )
        doubt = np.maximum(doubt, (departure**2).sum(axis=(1, 2)) - _CONTRADICTION * noise)
        trust = np.nan_to_num(ratio(doubt, doubt + noise))
        pulled = inferred[:, names.index(name)] = unresolved[:, names.index(name)] & (
            trust < _ALL_BUT_FREE
        )

        response = inverse.times_one(departure_of.T)
        for earlier_gain, earlier_response in pulls:
            response -= earlier_gain @ (departure_of @ earlier_response).swapaxes(1, 2)
        gain = response @ _inverted(departure_of @ response)
        gain *= (pulled * (1 - trust))[:, None, None]
        pulls.append((gain, response))
        coefficients = coefficients - gain @ departure
        error = spread if currents else _DOUBT_OF_A_STATION[name]
        wrong = [_delay(error * turn / np.sqrt(2)) @ coefficients[:, other] for turn in (1, 1j)]
        doubts.append(gain[:, :width] @ np.concatenate(wrong, axis=2))
        _subtract_products(draws, gain[:, :width], drawn)
    more = np.concatenate([np.zeros((series, width, 0)), *doubts], axis=2)
    scaled = _scaled_and_joined(draws, errors.scale, more)
    return coefficients, scaled.reshape(series, width, -1, 2), inferred


@compiled(np.float32, np.float32, np.float32)
def _subtract_products(draws: Floats, gain: Floats, drawn: Floats) -> None:
    """`draws -= gain @ drawn`, where `gain` has two columns."""
    for series in range(len(draws)):
        for column in range(draws.shape[1]):
            first, second = gain[series, column, 0], gain[series, column, 1]
            for n in range(draws.shape[2]):
                draws[series, column, n] -= (
                    first * drawn[series, 0, n] + second * drawn[series, 1, n]
                )


@compiled(np.float32, np.float32, np.float32)
def _scaled_and_joined(draws: Floats, scale: Floats, more: Floats) -> Floats:
    """Along the last axis, each pair of `draws` times its `scale`, and then `more`."""
    count = scale.shape[2]
    joined = np.empty((len(draws), draws.shape[1], 2 * count + more.shape[2]), np.float32)
    for series in range(len(draws)):
        for column in range(draws.shape[1]):
            for n in range(count):
                factor = scale[series, column, n]
                joined[series, column, 2 * n] = factor * draws[series, column, 2 * n]
                joined[series, column, 2 * n + 1] = factor * draws[series, column, 2 * n + 1]
            for n in range(more.shape[2]):
                joined[series, column, 2 * count + n] = more[series, column, n]
    return joined


def _inverted(matrices: Floats) -> Floats:
    """The inverses of (…, 2, 2) covariances, with 0 for one that is singular."""
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    determinant = np.where(a * d - b * c > 0, a * d - b * c, np.inf)
    return np.moveaxis(np.array([[d, -b], [-c, a]]) / determinant, (0, 1), (-2, -1))


def _delay(factor: complex) -> Floats:
    """Scales and delays a wave's (cosine, sine) coefficients."""
    return np.array([[factor.real, -factor.imag], [factor.imag, factor.real]])
