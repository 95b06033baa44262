"""What the minor constituents that a record cannot resolve do to the rest.

Left out, each leaks into its neighbours by an amount that no residual shows. So the fit is repeated
with them in, each held near a usual amplitude by a penalty. That fit's errors, and its distance
from the plain one, are the plain one's errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats
from tideatlas.science.tides.normal_equations import Inverses

# Amplitudes as shares of a parent's. The minor ones are root mean squares at five of NOAA's Pacific
# current stations. The strong ones, which only the shortest records lack, are near equilibrium.
USUAL_SHARES = {
    "M2": {
        **{"S2": 0.45, "K2": 0.12, "K1": 0.45, "N2": 0.175},
        **{"L2": 0.05, "NU2": 0.041, "MU2": 0.032, "2N2": 0.03, "LDA2": 0.018},
        **{"MO3": 0.068, "MK3": 0.051, "M3": 0.025, "M4": 0.026, "MS4": 0.03, "MN4": 0.023},
        "M6": 0.031,
    },
    "K1": {"O1": 0.7, "P1": 0.33},
    "O1": {"OO1": 0.21, "Q1": 0.17, "2Q1": 0.13, "J1": 0.096, "NO1": 0.085, "RHO1": 0.027},
}
_STRONG = ("S2", "K2", "K1", "O1", "P1")
MINOR = tuple(name for shares in USUAL_SHARES.values() for name in shares if name not in _STRONG)
# Bounds on a penalty, as shares of its column's power, so that a record with no noise, or with no
# tide, can be solved.
_PENALTIES = (1e-5, 1e5)


class Prior(NamedTuple):
    """`penalty` (series, column) adds to the diagonal of the normal equations.

    `waves` is (series, column, draw, 2): the products of its draws sum to the covariance that the
    held constituents are taken to have.
    """

    penalty: Floats
    waves: Floats

    @classmethod
    def none(cls, series: int, columns: int) -> "Prior":
        return cls(np.zeros((series, columns)), np.zeros((series, columns, 0, 2)))

    def errors(self, inverse: Inverses, width: int) -> Floats:
        """Replicates of what holding them costs the first `width` coefficients, laid as `waves`."""
        series, columns, draws, _ = self.waves.shape
        pull = (self.penalty[:, :, None, None] * self.waves).reshape(series, columns, 2 * draws)
        return inverse.times(pull, width).reshape(series, width, draws, 2)


def prior(
    names: Sequence[str],
    held: Booleans,
    coefficients: Floats,
    noise: Floats,
    samples: Floats,
) -> Prior:
    """For the `held` (series, constituent), from a fit without them.

    `noise` is each series' variance per sample, were its noise near the tides white. Penalties go
    in steps of two, so that many series share them. The errors are those of the penalty that is
    used, so they stay right.
    """
    shares = [
        (names.index(name), share, names.index(parent))
        for parent, group in USUAL_SHARES.items()
        for name, share in group.items()
        if name in names and held[:, names.index(name)].any()
    ]
    penalty = np.zeros(coefficients.shape[:2])
    waves = np.zeros((*coefficients.shape[:2], 2 * len(shares), 2))
    for n, (own, share, parent) in enumerate(shares):
        cosine, sine = (share * coefficients[:, 1 + 2 * parent + k] / np.sqrt(2) for k in (0, 1))
        columns = slice(1 + 2 * own, 3 + 2 * own)
        waves[:, columns, 2 * n] = np.stack([cosine, sine], axis=1)
        waves[:, columns, 2 * n + 1] = np.stack([-sine, cosine], axis=1)
        variance = (cosine**2 + sine**2).sum(axis=1).clip(min=1e-30)
        # In terms of the parent, so that a whole family steps together.
        weight = np.exp2(np.log2((noise / variance * share**2).clip(min=1e-30)).round()) / share**2
        bounded = weight.clip(*np.outer(_PENALTIES, samples / 2))
        penalty[:, columns] = (bounded * held[:, own])[:, None]
    return Prior(penalty, waves)


def with_parents(names: Sequence[str], taken: Booleans) -> Booleans:
    """As (series, constituent): the minor ones whose size a taken constituent tells."""
    known = np.zeros_like(taken)
    for parent, group in USUAL_SHARES.items():
        if parent in names:
            known[:, np.isin(names, list(group))] = taken[:, [names.index(parent)]]
    return known
