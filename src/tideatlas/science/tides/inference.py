"""P1 and K2 from their neighbours K1 and S2, in a record too short to separate them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, components, from_components, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.tides.errors import Replicates, wave_of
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
) -> tuple[Floats, list[Floats], Booleans]:
    """Draw each `unresolved` (series, constituent) from its free fit towards its ratio.

    The pull weighs the doubt in the ratio against the noise in the free fit, which counts for less
    as `separation` falls from 1 to 0. It is complete where the record cannot tell, and vanishes
    where the record plainly contradicts the ratio. Returns the new coefficients, their scaled
    replicates with that doubt added, as (draw, series, 2, column) in a few parts, and what was
    inferred. The draws of `errors` are overwritten. The series are `currents`, or water levels.
    """
    count, width, doubts = len(errors.draws), errors.draws.shape[-1], []
    inferred = np.zeros_like(unresolved)
    pulls: list[tuple[Floats, Floats]] = []  # each narrows the covariance that the next one sees
    coefficients = coefficients.mT  # as (series, 2, column), which is how they lie in memory
    for name, neighbour in NEIGHBOURS.items():
        if name not in ratios or name not in names or not unresolved[:, names.index(name)].any():
            continue
        row, usual = names.index(name), ratios[name] == EQUILIBRIUM[name]
        pair = _Pair(1 + 2 * row, 1 + 2 * names.index(neighbour), complex(ratios[name]))
        spread = (_DOUBT_OF_EQUILIBRIUM if usual else _DOUBT_OF_A_STATION)[name]
        departure = pair.departure(coefficients)
        drawn = np.concatenate([pair.departure(each) for each in (errors.draws, errors.others)])
        noise = errors.variance(drawn, pair.own)

        doubt = separation[:, row] * spread**2 * _size(wave_of(coefficients, pair.neighbour))
        doubt = np.maximum(doubt, _size(departure) - _CONTRADICTION * noise)
        trust = np.nan_to_num(ratio(doubt, doubt + noise))
        pulled = inferred[:, row] = unresolved[:, row] & (trust < _ALL_BUT_FREE)

        response = inverse.each_times(pair.departure(np.eye(coefficients.shape[2])).T)
        for earlier_gain, earlier_response in pulls:
            response -= pair.departure(earlier_response).mT @ earlier_gain
        weight = (pulled * (1 - trust))[:, None, None] * _inverted(pair.departure(response))
        pulls.append((gain := weight @ response, response))
        coefficients = coefficients - departure @ gain
        error = (spread if currents else _DOUBT_OF_A_STATION[name]) / np.sqrt(2)
        cosine, sine = np.moveaxis(error * wave_of(coefficients, pair.neighbour), -1, 0)
        wrong = np.stack([[cosine, -sine], [sine, cosine]], axis=-1)
        doubts.append(np.zeros((2, *errors.draws.shape[1:]), np.float32))
        gain = gain[..., :width].astype(np.float32)
        _add_products(doubts[-1], wrong, gain)
        _add_products(errors.draws, -drawn[:count], gain)
        _add_products(errors.others, -drawn[count:], gain)
    return coefficients.mT, [errors.scaled(), errors.others, *doubts], inferred


class _Pair(NamedTuple):
    """The columns of the cosines of a constituent and of its neighbour, and their usual ratio."""

    own: int
    neighbour: int
    ratio: complex

    def departure(self, values: Floats) -> Floats:
        """From that ratio, as (…, cosine and sine), of values whose last axis is over columns."""
        own, neighbour = (from_components(wave_of(values, at)) for at in (self.own, self.neighbour))
        return components(own - self.ratio * neighbour)


def _size(waves: Floats) -> Floats:
    """The sum of the squares of each series' (component, cosine and sine)."""
    return np.einsum("skp,skp->s", waves, waves)


@compiled(np.float32, np.float32, np.float32)
def _add_products(draws: Floats, drawn: Floats, gain: Floats) -> None:
    """`draws += drawn @ gain`, where `gain` is (series, 2, column)."""
    for draw in range(len(draws)):
        for n in range(draws.shape[1]):
            for k in range(draws.shape[2]):
                first, second = drawn[draw, n, k, 0], drawn[draw, n, k, 1]
                for at in range(draws.shape[3]):
                    draws[draw, n, k, at] += first * gain[n, 0, at] + second * gain[n, 1, at]


def _inverted(matrices: Floats) -> Floats:
    """The inverses of (…, 2, 2) covariances, with 0 for one that is singular."""
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    determinant = np.where(a * d - b * c > 0, a * d - b * c, np.inf)
    return np.moveaxis(np.array([[d, -b], [-c, a]]) / determinant, (0, 1), (-2, -1))
