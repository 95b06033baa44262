"""How far a long-term figure may lie from the truth, by cause.

Each cause is a standard error of the power-weighted speed, as a share of it. A figure's own error
is that times its elasticity: 1 for a speed, 3 for power, and less for a turbine near its rating.
"""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats
from tideatlas.science.tides.periods import NODAL_YEARS

# The frictional model's own posterior leaves out its faults of form. With this, and the hold-out,
# it matches the errors of fortnights in fast channels.
_FAULTS_OF_FORM = 3.5
# The whole of a record errs less than a third does from the rest, by √(⅓ × ⅔).
_WHOLE_OVER_THIRD = 0.47
# How the speed varies with the seasons, and between years. Each has a share of the tide, which
# changes with drag and stratification; and m/s of wind and river flow, which matter in weak tides.
_SEASONS, _YEARS = (0.02, 0.012), (0.016, 0.009)
_LEAST_SPEED = 0.05  # m/s
# The doubt of the power, for the square of the share that slow flow gives, and for its variation.
_SLOW_FLOW = 0.4


def between_years(speed: Floats) -> Floats:
    """How much a tide of this speed in m/s varies from year to year, as a share of it."""
    return np.hypot(_YEARS[0], _YEARS[1] / np.maximum(speed, _LEAST_SPEED))


class Evidence(NamedTuple):
    """What a record says of each series' errors. NaN stands for what it could not show.

    `harmonic_error`, `model_error` and `scatter` are standard errors of the speed, as shares: from
    the harmonic fit, from the frictional model, and from the flow that the model leaves out.
    `hold_out` is the error of power in parts that were left out. `slow_share` and `slow_variation`
    are those of `Observations.slow_flow`. `speed` is the power-weighted one in m/s, and `years` are
    those that it samples. `tie_error` is the standard error of a short record's tie to a reference.
    """

    harmonic_error: Floats
    model_error: Floats
    scatter: Floats
    hold_out: Floats
    slow_share: Floats
    slow_variation: Floats
    unseen_seasons: Floats
    speed: Floats
    years: Floats | float
    tie_error: Floats | float = 0.0


class SpeedErrors(NamedTuple):
    """Those of each series' long-term speed, by cause, and how much it varies `between_years`.

    Only `sampling` differs by chance between the cells of one source.
    """

    tidal_fit: Floats
    sampling: Floats
    hold_out: Floats
    seasons: Floats
    other_years: Floats
    between_years: Floats

    @classmethod
    def of(cls, evidence: Evidence) -> "SpeedErrors":
        known = Evidence._make(np.nan_to_num(each) for each in evidence)
        speed, river = np.maximum(known.speed, _LEAST_SPEED), _SLOW_FLOW / 3 * known.slow_share**2
        seasons, years = np.hypot(_SEASONS[0], _SEASONS[1] / speed), between_years(speed)
        varying = np.sqrt(years**2 + river**2 + (_SLOW_FLOW / 3 * known.slow_variation) ** 2)
        own_fit = np.maximum(known.harmonic_error, _FAULTS_OF_FORM * known.model_error)
        return cls(
            tidal_fit=np.hypot(own_fit, known.tie_error),
            sampling=known.scatter,
            hold_out=_WHOLE_OVER_THIRD * known.hold_out / 3,
            seasons=np.hypot(seasons, river) * known.unseen_seasons,
            other_years=varying / np.sqrt(np.clip(known.years, 1, NODAL_YEARS)),
            between_years=varying,
        )

    @property
    def of_the_mean(self) -> dict[str, Floats]:
        """By cause, the errors in knowing the long-term mean."""
        return {name: each for name, each in self._asdict().items() if name != "between_years"}

    def total(self, one_year: bool) -> Floats:
        """The error of the long-term mean, or of `one_year`'s."""
        causes = self if one_year else self.of_the_mean.values()
        return np.sqrt(sum((each**2 for each in causes), np.zeros(1)))
