"""Where one more mooring or survey line would most narrow the doubt about the best places."""

from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.maps.field import Field

# Standard errors of the long-term speed: from a month's mooring, and from a tied day's survey, as a
# whole and at each of its points.
MOORING_ERROR, _LINE_ERROR, _POINT_ERROR = 0.035, 0.04, 0.03
_MOORINGS = 3


class Suggestion(NamedTuple):
    """The numbers of the places where it begins and ends, which are one for a mooring.

    `before` and `after` are the targets' root mean square standard errors.
    """

    first: int
    last: int
    before: float
    after: float


def suggest_places(
    field: Field, places: Complexes, targets: Complexes, lines: list[np.ndarray]
) -> list[Suggestion]:
    """Moorings among the `places`, each given those before; and then the best of the `lines` alone.

    A line lists the numbers of its places.
    """
    both, count = np.r_[places, targets], len(places)
    prior = field.covariance_of_common(both)
    covariance, found = prior, []
    for _ in range(min(_MOORINGS, count)):
        measured = np.diag(covariance)[:count] + MOORING_ERROR**2
        best = int(np.argmax((covariance[count:, :count] ** 2).mean(axis=0) / measured))
        before = _doubt(covariance, count)
        covariance = covariance - np.outer(covariance[best], covariance[best]) / measured[best]
        found.append(Suggestion(best, best, before, _doubt(covariance, count)))
    surveys = (_line(prior, count, line) for line in lines)
    return found + sorted(surveys, key=lambda each: each.after)[:1]


def _doubt(covariance: Floats, count: int) -> float:
    return float(np.sqrt(np.diag(covariance)[count:].mean()))


def _line(covariance: Floats, count: int, line: np.ndarray) -> Suggestion:
    measured = covariance[np.ix_(line, line)] + _LINE_ERROR**2 + _POINT_ERROR**2 * np.eye(len(line))
    across, before = covariance[line, count:], _doubt(covariance, count)
    gained = (across * np.linalg.solve(measured, across)).sum(axis=0).mean()
    return Suggestion(int(line[0]), int(line[-1]), before, float(np.sqrt(before**2 - gained)))
