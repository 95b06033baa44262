"""The sums over a long record's earlier years, which need not be taken again each night.

Least squares needs only the sums AᵀA and Aᵀy, so the coefficients are those of all the samples.
The intervals need residuals, which only show the noise. For the settled samples, those about their
own fit do that as well as any.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, to_seconds
from tideatlas.science.tides.errors import MOST_COSINES, Tapered, Tapers, share_kept
from tideatlas.science.tides.normal_equations import SharedBasis, columns_of, solve_subset
from tideatlas.science.tides.selection import room_for, separable

_FEWEST_DAYS = 730  # by then every band has its most cosines
_FEWEST_ROWS = 8000  # with fewer, the sums are larger than the samples
_LEAST_SHARE = 0.8  # of each series' visits, since the cosines are laid over the settled ones


class Sums(NamedTuple):
    """Those of `SharedBasis.normal_equations`, then those of `Tapered`."""

    gram: Floats
    moments: Floats
    products: Floats
    kept: Floats


class SumsCache(Protocol):
    def __call__(self, compute: Callable[[], Sums], *inputs: Any) -> Sums:
        """What `compute` gives, or once gave for the same inputs. Each is like an array."""


class Split(NamedTuple):
    """A whole record's normal equations; and its `recent` rows, with what came `before` them."""

    gram: Floats
    moments: Floats
    recent: SharedBasis
    before: Tapered | None


def split_record(
    basis: SharedBasis,
    visit: Integers,
    visited: Booleans,
    days: float,
    novelty: Floats,
    cache: SumsCache | None,
) -> Split:
    """Rows before the last quarter of the calendar are settled, if there is a cache and enough.

    `visit` numbers the rows, and `visited` is (visit, series). `novelty` is as `separable` takes.
    """
    rows = int(np.searchsorted(basis.seconds, _quarter_start(basis.seconds[-1])))
    if cache is None or days < _FEWEST_DAYS or rows < _FEWEST_ROWS:
        return _unsplit(basis)
    visits = visited[: visit[rows]].sum(axis=0)
    if np.any(visits < _LEAST_SHARE * visited.sum(axis=0)):
        return _unsplit(basis)
    old, recent = basis.of(slice(rows)), basis.of(slice(rows, None))
    inputs = old.seconds, old.velocity, old.valid, old.names, old.lat, novelty
    sums = cache(lambda: _sums(old, visit[:rows], visits, novelty), *inputs)
    gram, moments = recent.normal_equations()
    return Split(gram + sums.gram, moments + sums.moments, recent, Tapered(*sums[2:]))


def _unsplit(basis: SharedBasis) -> Split:
    return Split(*basis.normal_equations(), basis, None)


def _quarter_start(seconds: float) -> float:
    month = np.datetime64(int(seconds // 1), "s").astype("datetime64[M]")
    return float(to_seconds(np.array(month - month.astype(int) % 3)))


def _sums(basis: SharedBasis, visit: Integers, visits: Integers, novelty: Floats) -> Sums:
    gram, moments = basis.normal_equations()
    every = np.ones((len(gram), len(novelty)), bool)
    used = columns_of(separable(gram, every, novelty, room_for(visits))[0], mean=True)
    residuals = basis.residuals(solve_subset(gram, moments, used)[0])
    tapers, fullest = Tapers(basis, visit, visit[-1] + 1, MOST_COSINES), gram[:, 0, 0].argmax()
    free = np.zeros(width := used.shape[1])
    kept = share_kept(
        tapers.grams(basis.valid[:, fullest]), gram[fullest], free, used[fullest], width
    )
    return Sums(gram, moments, tapers.products(residuals), kept)
