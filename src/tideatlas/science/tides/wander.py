"""How far a record's constants may lie from the long-term ones, beyond the errors of its fit.

Real constituents swell and shrink through the year, with stratification, rivers and the Sun's own
distance. No residual of a month shows that.
"""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.tides import constituents
from tideatlas.science.tides.errors import MOST_COSINES
from tideatlas.science.tides.periods import HOURS_PER_YEAR
from tideatlas.science.tides.result import TidalFit

# Standard deviations through the year, as shares of a water level's constituent. S2 beats once a
# year with T2, which is 6% of it. The daily cycle of sun and wind lies close to K1.
_SEMIDIURNAL, _S2, _K1, _OTHERS = 0.015, 0.045, 0.03, 0.024
# A current answers to changes of drag and stratification that hardly move the level.
_OF_CURRENTS = 2.0
_BETWEEN_YEARS = 0.02  # of a current; a level's is far less
_SLOWEST_DRAWS = 4
_PLAINLY_SLOWER = 2.5  # times the variance of all the draws
_YEAR = 3600.0 * HOURS_PER_YEAR


def unseen_seasons(seconds: Floats, visited: Booleans) -> Floats:
    """For each series of (time, series) visits: 1 for a single day, and 0 for whole years.

    It is the root mean square of what the mean over its visits leaves of an annual and a
    semiannual wave.
    """
    angles = np.outer([2 * np.pi, 4 * np.pi], seconds / _YEAR % 1)
    sums = np.vstack([np.cos(angles), np.sin(angles)]) @ visited
    return ratio(np.sqrt((sums**2).sum(axis=0) / 2), visited.sum(axis=0))


def years_seen(seconds: Floats) -> float:
    """How many years' weather some sorted times sample: their span, less its empty years.

    Two months that lie four years apart count as about two years.
    """
    steps = np.diff(seconds) / _YEAR
    return float(min(steps.sum(), 1 + steps.clip(max=1).sum()))


def with_wander(
    fit: TidalFit, coefficients: Floats, covariance: Floats, currents: bool
) -> tuple[Floats, Floats]:
    """What `fit.with_covariance` gave, with the covariance about the long-term constants.

    They are those of `currents`, or else of water levels.
    """
    names = np.array(fit.names[: coefficients.shape[1]])
    species = np.rint(24 * constituents.frequencies(names.tolist()))
    seasonal = np.select(
        [names == "S2", names == "K1", species == 2, species > 0], [_S2, _K1, _SEMIDIURNAL, _OTHERS]
    )
    variance = (np.nan_to_num(fit.unseen_seasons)[:, None] * seasonal) ** 2
    if currents:
        variance = _OF_CURRENTS**2 * variance + _slow_changes(fit, coefficients)
        variance += _BETWEEN_YEARS**2 / np.fmax(fit.years, 1)[:, None]
    wider = _with_swell(coefficients.reshape(-1, 4), covariance.reshape(-1, 4, 4), variance.ravel())
    return coefficients, wider.reshape(covariance.shape)


@compiled(np.float64, np.float64, np.float64)
def _with_swell(coefficients: Floats, covariance: Floats, variance: Floats) -> Floats:
    """The whole ellipse swells, or comes later, each with this relative variance."""
    wider = np.empty_like(covariance)
    for n in range(len(variance)):
        a, b, c, d = coefficients[n, 0], coefficients[n, 1], coefficients[n, 2], coefficients[n, 3]
        swell, delay = (a, b, c, d), (-c, -d, a, b)
        for i in range(4):
            for j in range(4):
                change = swell[i] * swell[j] + delay[i] * delay[j]
                wider[n, i, j] = covariance[n, i, j] + variance[n] * change
    return wider


def _slow_changes(fit: TidalFit, coefficients: Floats) -> Floats:
    """A relative variance, where the record itself shows that a (series, constituent) wanders.

    The errors' draws come from cosines over the record, from the slowest. Steady noise makes them
    alike. If the slowest are plainly the largest, they alone tell the error of the mean.
    """
    series, count = coefficients.shape[:2]
    if not (fit.cosines == MOST_COSINES).any():  # with fewer, the slowest could not stand out
        return np.zeros((series, count))

    def squares(draws: int) -> Floats:
        part = fit.replicates[:, :draws, 1 : 1 + 2 * count]
        return np.einsum("sdck,sdck->sc", part, part).reshape(series, count, 2).sum(axis=2)

    slowest = squares(_SLOWEST_DRAWS) * MOST_COSINES / _SLOWEST_DRAWS
    plain = slowest > _PLAINLY_SLOWER * squares(MOST_COSINES)
    return np.where(plain, np.nan_to_num(ratio(slowest, 2 * (coefficients**2).sum(axis=2))), 0)
