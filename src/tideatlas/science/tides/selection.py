"""Which constituents the real sample times can tell apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers
from tideatlas.science.compiled import compiled
from tideatlas.science.tides.constituents import (
    COMPANIONS,
    PRINCIPAL,
    by_priority,
    hours_to_resolve,
    known,
)
from tideatlas.science.tides.minor import MINOR
from tideatlas.science.tides.normal_equations import distinct

# Leaving out a strong constituent biases the rest, so it is kept at a far higher cost in variance.
_NOVELTY_OF_PRINCIPAL = 0.01
_NOVELTY_OF_COMPANION = 0.05
_NOVELTY_OF_INFERRED = 1e-4
WELL_SEPARATED = 0.4
_VISITS_PER_UNKNOWN = 3
_HOURS_FOR_MINOR = 75 * 24  # from here even samples separate NU2 from N2 well
_HOURS_FOR_SEASONS = 60 * 24
HOURS_OF_A_YEAR = 330 * 24  # near enough; a calendar year falls just short of Rayleigh's criterion


class Shortlist(NamedTuple):
    """Constituents by priority, with the novelty that each needs (see `separable`).

    As (series, constituent): those that a series should try, those whose Rayleigh period it spans,
    and those it cannot do without. Minor ones that no series should try come last. A fit lists only
    the first so many that are `reported`.
    """

    names: Sequence[str]
    wanted: Booleans
    resolved: Booleans
    required: Booleans
    novelty: Floats
    reported: int
    automatic: bool = False

    def of(self, series: Integers) -> "Shortlist":
        return self._replace(
            wanted=self.wanted[series],
            resolved=self.resolved[series],
            required=self.required[series],
        )


def shortlist(
    names: Sequence[str] | None,
    hours: Floats,
    inferable: Sequence[str],
    by_day: bool,
    with_untried: bool = True,
) -> Shortlist:
    """The given names, or else what UTide would choose for each span, plus the companions.

    Samples taken `by_day` favour some hours, so that a yearly cycle left out would pass for K1 and
    P1. They try SA long before its period is spanned.
    """
    if names is not None:
        ordered = by_priority(names)
        every = np.ones((len(hours), len(ordered)), bool)
        novelty = np.full(len(ordered), _NOVELTY_OF_PRINCIPAL)
        return Shortlist(ordered, every, every, every, novelty, len(ordered))
    within_reach = np.array(known())[hours_to_resolve(known()) <= hours.max(initial=0)]
    ordered = by_priority([*within_reach.tolist(), *PRINCIPAL, *COMPANIONS, "SA", *MINOR])
    resolved = hours_to_resolve(ordered) <= hours[:, None]
    principal = np.isin(ordered, PRINCIPAL)
    novelty = np.full(len(ordered), WELL_SEPARATED)
    novelty[principal] = _NOVELTY_OF_PRINCIPAL
    wanted = resolved.copy()
    for name, neighbour in COMPANIONS.items():
        wanted[:, ordered.index(name)] = hours_to_resolve([neighbour]) <= hours
    wanted[:, np.isin(ordered, MINOR)] |= hours[:, None] >= _HOURS_FOR_MINOR
    novelty[ordered.index("N2")] = _NOVELTY_OF_COMPANION
    wanted[:, ordered.index("SA")] = hours >= (_HOURS_FOR_SEASONS if by_day else HOURS_OF_A_YEAR)
    if by_day:
        novelty[ordered.index("SA")] = _NOVELTY_OF_INFERRED
    novelty[np.isin(ordered, inferable)] = _NOVELTY_OF_INFERRED
    tried = wanted.any(axis=0) | np.isin(ordered, [*PRINCIPAL, *COMPANIONS])
    order, count = np.argsort(~tried, kind="stable"), int((tried | with_untried).sum())
    wanted, resolved, required = (m[:, order] for m in (wanted, resolved, resolved & principal))
    listed = [ordered[n] for n in order]
    return Shortlist(listed, wanted, resolved, required, novelty[order], count, automatic=True)


def room_for(visits: Integers) -> Integers:
    """The most constituents that so many visits can bear."""
    return (visits // _VISITS_PER_UNKNOWN - 1) // 2


def separable(
    gram: Floats, wanted: Booleans, least_novelty: Floats, room: Integers
) -> tuple[Booleans, Floats]:
    """Take constituents in order, for each series, while each adds something new.

    `gram` is (series, column, column): the design matrix's inner products over a series' samples.
    `wanted`, and the results (taken or not, and novelty), are (series, constituent). A series takes
    at most `room` constituents.

    Novelty is the share of a wave's power, at its worst phase, that the mean and the constituents
    already taken cannot imitate: 1 for ideal sampling, 0 for a perfect alias. It is a pivot of the
    Cholesky factorisation.
    """
    firsts, which = distinct(gram, wanted, room)
    distinct_grams = gram if len(firsts) == len(gram) else gram[firsts]
    taken, novelty = _pivots(distinct_grams, wanted[firsts], least_novelty, room[firsts])
    return taken[which], novelty[which]


@compiled(np.float64, np.bool_, np.float64, np.int64)
def _pivots(
    gram: Floats, wanted: Booleans, least_novelty: Floats, room: Integers
) -> tuple[Booleans, Floats]:
    taken, novelty = np.zeros(wanted.shape, np.bool_), np.zeros(wanted.shape)
    size = gram.shape[1]
    factor = np.empty((size, size))  # a row for each column that was taken
    for series in range(len(gram)):
        own, rows, left = gram[series], 1, room[series]
        for column in range(size):
            factor[0, column] = own[0, column] / np.sqrt(own[0, 0])
        for k in range(wanted.shape[1]):
            at = 1 + 2 * k
            # The wave's products with each later column, less what the taken ones explain.
            cosine, sine = factor[rows, at:], factor[rows + 1, at:]
            for n in range(size - at):
                cosine[n], sine[n] = own[at, at + n], own[at + 1, at + n]
            for row in range(rows):
                earlier = factor[row, at:]
                by_cosine, by_sine = earlier[0], earlier[1]
                for n in range(size - at):
                    cosine[n] -= by_cosine * earlier[n]
                    sine[n] -= by_sine * earlier[n]
            a, b, c = cosine[0], cosine[1], sine[1]
            least = (a + c) / 2 - np.hypot((a - c) / 2, b)
            novelty[series, k] = 2 * least / (own[at, at] + own[at + 1, at + 1])
            if wanted[series, k] and novelty[series, k] >= least_novelty[k] and left > 0:
                first, second = 1 / np.sqrt(a), 1 / np.sqrt(c - b * b / a)
                for n in range(size - at):
                    sine[n] = (sine[n] - b / a * cosine[n]) * second
                    cosine[n] *= first
                taken[series, k], rows, left = True, rows + 2, left - 1
    return taken, novelty
