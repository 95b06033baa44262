"""What the minor constituents that a record cannot resolve do to the rest.

Left out, each leaks into its neighbours by an amount that no residual shows. So the fit is repeated
with them in, each held near a usual amplitude by a penalty. That fit's errors, and its distance
from the plain one, are the plain one's errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers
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

    `waves` is (draw, series, 2, column), for the numbered `columns` that any series holds: the
    products of its draws sum to the covariance that the held constituents are taken to have.
    """

    penalty: Floats
    columns: Integers
    waves: Floats

    @classmethod
    def none(cls, series: int, columns: int, components: int) -> "Prior":
        waves = np.zeros((0, series, components, 0), np.float32)
        return cls(np.zeros((series, columns)), np.arange(0), waves)

    def errors(self, inverse: Inverses, width: int) -> Floats:
        """Replicates of what holding them costs the first `width` coefficients, laid as `waves`."""
        pull = self.penalty[:, None, self.columns].astype(np.float32) * self.waves
        if not pull.size:
            return np.zeros((*pull.shape[:-1], width), np.float32)
        return inverse.times(pull, width, self.columns)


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
    own, share, parent = map(np.array, zip(*shares, strict=True))
    cosine, sine = (
        coefficients[:, 1 + 2 * parent + k] * share[:, None] / np.sqrt(2) for k in (0, 1)
    )
    waves = np.zeros((2 * len(own), len(held), cosine.shape[2], 2 * len(own)), np.float32)
    each, (x, y) = 2 * np.arange(len(own)), (part.swapaxes(0, 1) for part in (cosine, sine))
    waves[each, :, :, each], waves[each, :, :, each + 1] = x, y
    waves[each + 1, :, :, each], waves[each + 1, :, :, each + 1] = -y, x
    variance = (cosine**2 + sine**2).sum(axis=2).clip(min=1e-30)
    # In terms of the parent, so that a whole family steps together.
    steps = np.log2((noise[:, None] / variance * share**2).clip(min=1e-30)).round()
    bounded = (np.exp2(steps) / share**2).clip(*np.outer(_PENALTIES, samples / 2)[..., None])
    penalty, columns = np.zeros(coefficients.shape[:2]), (1 + 2 * own[:, None] + [0, 1]).ravel()
    penalty[:, columns] = (bounded * held[:, own]).repeat(2, axis=1)
    return Prior(penalty, columns, waves)


def with_parents(names: Sequence[str], taken: Booleans) -> Booleans:
    """As (series, constituent): the minor ones whose size a taken constituent tells."""
    known = np.zeros_like(taken)
    for parent, group in USUAL_SHARES.items():
        if parent in names:
            known[:, np.isin(names, list(group))] = taken[:, [names.index(parent)]]
    return known
