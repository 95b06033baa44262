"""How often the flow's daily peak passes the tide's by a given amount.

That difference is the *skew residual*, as for surges (Batstone et al. 2013). It is taken as it was
observed, but for its highest values, which follow a generalised Pareto distribution.
"""

from typing import NamedTuple, Self

import numpy as np

from tideatlas.science.arrays import Floats, Integers

_IN_THE_TAIL, _FEWEST_IN_THE_TAIL = 0.04, 15
_SHAPES = np.linspace(-0.3, 0.4, 8)[:, None] + 1e-3
_SHAPE_DOUBT = 0.15  # about 0, which is an exponential tail
_SCALES = np.geomspace(0.4, 2.5, 15)  # times the mean excess
_SLOPES = -0.5, 0.2
SPELL_DAYS = 3  # tidal days between two values of one spell, at most


class Residuals(NamedTuple):
    """One side's daily peak is `gain` times the tide's, plus one of the sorted `values`.

    Those over the `threshold` have a tail of each (shape, scale) with some `chance`.
    """

    gain: float
    values: Floats
    threshold: float
    scales: Floats
    chance: Floats

    @classmethod
    def of(cls, days: Integers, observed: Floats, predicted: Floats) -> Self:
        """Friction damps a residual most at springs, which the gain takes up."""
        spread = predicted - predicted.mean()
        slope = spread @ (observed - predicted) / max(spread @ spread, 1e-9)
        gain = 1 + float(np.clip(slope, *_SLOPES))
        values = observed - gain * predicted
        order = np.argsort(values)
        count = max(round(_IN_THE_TAIL * len(values)), _FEWEST_IN_THE_TAIL)
        threshold = float(values[order[-count - 1]])
        excess = values[order[-count:]] - threshold
        scales = _SCALES * max(excess.mean(), 1e-4)
        grown = 1 + (_SHAPES / scales)[..., None] * excess
        likelihood = -(1 + 1 / _SHAPES) * np.log(grown.clip(min=1e-30)).sum(axis=-1)
        likelihood -= count * np.log(scales)
        # A storm or a flood lasts for days, and counts once.
        belief = likelihood * count_spells(days[order[-count:]]) / count
        belief -= (_SHAPES / _SHAPE_DOUBT) ** 2 / 2
        chance = np.exp(belief - belief.max())
        return cls(gain, values[order], threshold, scales, chance / chance.sum())

    def with_one_tail(self, random: np.random.Generator) -> Self:
        chosen = random.multinomial(1, self.chance.ravel()).reshape(self.chance.shape)
        return self._replace(chance=chosen.astype(float))

    def survival(self, at: Floats) -> Floats:
        """The share of the days whose residual is over each of some values."""
        share = 1 - np.searchsorted(self.values, np.minimum(at, self.threshold), "right") / len(
            self.values
        )
        shape, scale = np.nonzero(self.chance > 1e-4)
        excess = at[at > self.threshold, None] - self.threshold
        grown = (1 + excess * _SHAPES[shape, 0] / self.scales[scale]).clip(min=1e-30)
        share[at > self.threshold] *= grown ** (-1 / _SHAPES[shape, 0]) @ self.chance[shape, scale]
        return share


def count_spells(days: Integers) -> int:
    return int(np.count_nonzero(np.diff(np.sort(days)) > SPELL_DAYS)) + 1
