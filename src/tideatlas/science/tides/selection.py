"""Which constituents the real sample times can tell apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers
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
    and those it cannot do without.
    """

    names: Sequence[str]
    wanted: Booleans
    resolved: Booleans
    required: Booleans
    novelty: Floats
    automatic: bool = False

    def of(self, series: Integers) -> "Shortlist":
        masks = (each[series] for each in (self.wanted, self.resolved, self.required))
        return Shortlist._make([self.names, *masks, self.novelty, self.automatic])


def shortlist(
    names: Sequence[str] | None, hours: Floats, inferable: Sequence[str], by_day: bool
) -> Shortlist:
    """The given names, or else what UTide would choose for each span, plus the companions.

    Samples taken `by_day` favour some hours, so that a yearly cycle left out would pass for K1 and
    P1. They try SA long before its period is spanned.
    """
    if names is not None:
        ordered = by_priority(names)
        every = np.ones((len(hours), len(ordered)), bool)
        return Shortlist(ordered, every, every, every, np.full(len(ordered), _NOVELTY_OF_PRINCIPAL))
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
    return Shortlist(ordered, wanted, resolved, resolved & principal, novelty, automatic=True)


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
    Cholesky factorisation, which is built here for all series at once.
    """
    firsts, which = distinct(gram, wanted, room)
    gram, wanted, room = gram[firsts], wanted[firsts], room[firsts]
    samples = gram[:, 0, 0]
    factor = np.zeros_like(gram)
    factor[:, :, 0] = gram[:, :, 0] / np.sqrt(samples)[:, None]
    taken, novelty = np.zeros_like(wanted), np.zeros(wanted.shape)
    for k in np.flatnonzero(wanted.any(axis=0)):
        at = 1 + 2 * k
        pair = np.ascontiguousarray(factor[:, at : at + 2, :at].swapaxes(1, 2))
        remainder = gram[:, at:, at : at + 2] - factor[:, at:, :at] @ pair
        power, phases = np.linalg.eigh(remainder[:, :2])
        own_power = (gram[:, at, at] + gram[:, at + 1, at + 1]) / 2
        novelty[:, k] = power[:, 0] / own_power
        take = wanted[:, k] & (novelty[:, k] >= least_novelty[k]) & (room > 0)
        scale = np.where(take[:, None], power, np.inf) ** -0.5
        factor[:, at:, at : at + 2] = remainder @ (phases * scale[:, None, :])
        taken[:, k], room = take, room - take
    return taken[which], novelty[which]
