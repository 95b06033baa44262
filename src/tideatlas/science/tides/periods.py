"""The times over which long-term figures are taken: a calendar year, or the whole nodal cycle."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from tideatlas.science.arrays import Floats, by_series, to_seconds
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.friction import DIURNAL, LINES, SEMIDIURNAL

HOURS_PER_YEAR = 8766
NODAL_YEARS = 18.613

_DAY, _YEAR = 86400.0, 3600.0 * HOURS_PER_YEAR
_CYCLE_START = (2020 - 1970) * _YEAR
_KNOT_DAYS = 32  # nodal factors between these err by under 0.1%
# A site's greatest tides follow the equilibrium's, by up to three days. Its diurnal tide over its
# semidiurnal one decides which those are.
_FORMS, _SPRINGS_OF_EACH = (0.05, 0.5, 3.0), 7
_AROUND_SPRINGS = np.arange(-1 * _DAY, 3 * _DAY, 2400.0)


@dataclass(frozen=True, eq=False)
class Period:
    """Some times, in seconds since 1970, that many tides are predicted at."""

    seconds: Floats

    @staticmethod
    @lru_cache(maxsize=16)
    def of_year(year: int) -> "Period":
        """Each hour of a calendar year."""
        return Period(to_seconds(np.arange(f"{year}", f"{year + 1}", dtype="datetime64[h]")))

    @staticmethod
    def of_cycle(steps: int) -> "Period":
        """The middles of so many equal parts of one nodal cycle."""
        return Period(_CYCLE_START + NODAL_YEARS * _YEAR * (np.arange(steps) + 0.5) / steps)

    @staticmethod
    @cache
    def of_greatest_tides() -> "Period":
        """Every 40 minutes about the greatest spring tides of the nodal cycle."""
        waves = np.ascontiguousarray(NODAL_CYCLE.basis(LINES, 45.0)[:, 1:]).view(np.complex64)
        diurnal = np.abs(waves[:, : len(DIURNAL)] @ [*DIURNAL.values()])
        semidiurnal = np.abs(waves[:, len(DIURNAL) :] @ [*SEMIDIURNAL.values()])
        springs = set()
        for size in (semidiurnal + form * diurnal for form in _FORMS):
            crests = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
            springs.update(crests[np.argsort(-size[crests])[:_SPRINGS_OF_EACH]].tolist())
        return Period((NODAL_CYCLE.seconds[sorted(springs), None] + _AROUND_SPRINGS).ravel())

    def basis(self, names: Sequence[str], lat: float) -> Floats:
        """`design_matrix` at its times, in single precision. It is shared, so leave it as it is."""
        return _basis(self, tuple(names), lat)


# Steps of 26.5 hours, which no strong beat of the tides keeps time with. For tides of every form,
# the mean of speed cubed over them is within 0.3% of that over every hour of the cycle.
NODAL_CYCLE = Period.of_cycle(6149)
# Enough for how that mean changes with a constant, which only scales an error.
BRIEF_CYCLE = Period.of_cycle(751)


@lru_cache(maxsize=16)
def _basis(period: Period, names: tuple[str, ...], lat: float) -> Floats:
    return by_series(design_matrix(period.seconds, names, lat, np.float32, _KNOT_DAYS)).T
