"""A fit's flow over a whole year, and what may move the figures that are taken from it."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, Integers, from_components, ratio, to_seconds
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.result import TidalFit

HOURS_PER_YEAR = 8766

_NODAL_YEARS = 18.613
_NODE_AT_EQUINOX = 2006.465  # when the longitude N of the Moon's ascending node was 0
_COSINES_OF_N = np.cos(np.linspace(0, 2 * np.pi, 24, endpoint=False))[:, None]

# From a (time, series) flow to one mean for each series, or for each rotor.
Measure = Callable[[Complexes], Floats]


class Observations(NamedTuple):
    """(time, series) averages of the samples, and of the fit at the same times."""

    observed: Complexes
    fitted: Complexes

    def unexplained_share(self, measure: Measure) -> Floats:
        """By what share the variance that the fit leaves out raises a measure.

        The residual is added with both signs, so that its chance likeness to the tide cancels.
        """
        both_ways = (measure(self.observed) + measure(2 * self.fitted - self.observed)) / 2
        return ratio(both_ways, measure(self.fitted)) - 1


class LongTerm:
    """`flow` is (time, series), in each hour of a calendar year; NaN where not fitted."""

    def __init__(self, fit: TidalFit, year: int) -> None:
        self._fit = fit
        self._basis = _basis(fit, _calendar_year(year))
        self.flow = _evaluate(fit, self._basis)
        self._nodal = [_evaluate(fit, _basis(fit, each)) for each in _nodal_years(year)]

    def over_nodal_cycle(self, measure: Measure) -> Floats:
        """A yearly measure at even steps through the 18.6-year cycle, as (step, …).

        Nodal factors are nearly polynomials in cos N, so three years fix a parabola in it.
        """
        first, middle, last = (measure(flow) for flow in self._nodal)
        slope, bend = (first - last) / 2, (first + last) / 2 - middle
        return middle + slope * _COSINES_OF_N + bend * _COSINES_OF_N**2

    def errors(self, gradient: Complexes, series: Integers | slice = slice(None)) -> Floats:
        """(series, draw) replicates of the error in the year's mean of a function of the flow.

        `gradient` is (time, series): its derivative by east, plus i times that by north. Series of
        one fit share their draws, so their errors may be added.
        """
        parts = np.ascontiguousarray(gradient, np.complex64).view(np.float32)
        by_column = (self._basis.T @ parts).reshape(self._basis.shape[1], gradient.shape[1], 2)
        draws = np.einsum("sdci,csi->sd", self._fit.replicates[series], by_column, optimize=True)
        return draws / max(len(gradient), 1)


def predicted_year(fit: Constants, year: int) -> Complexes:
    """As `LongTerm.flow`."""
    return _evaluate(fit, _basis(fit, _calendar_year(year)))


def _evaluate(fit: Constants, basis: Floats) -> Complexes:
    return from_components(fit.evaluate(basis))


def _calendar_year(year: int) -> tuple[float, float]:
    start, end = to_seconds(np.array([f"{year}", f"{year + 1}"], "datetime64[s]")).tolist()
    return start, end


def _nodal_years(year: int) -> list[tuple[float, float]]:
    """Years about N = 0, -90° and -180°, in the cycle that holds this one."""
    cycles = np.floor((year + 0.5 - _NODE_AT_EQUINOX) / _NODAL_YEARS) + np.array([0, 0.25, 0.5])
    length = HOURS_PER_YEAR * 3600
    starts = (_NODE_AT_EQUINOX + cycles * _NODAL_YEARS - 1970.5) * length
    return [(start, start + length) for start in starts.tolist()]


def _basis(fit: Constants, period: tuple[float, float]) -> Floats:
    """With no rows if there is nothing to predict."""
    if np.isnan(fit.mean).all():
        return np.zeros((0, fit.coefficients.shape[1]), np.float32)
    return _cached_basis(*period, tuple(fit.names), fit.lat)


@lru_cache(maxsize=12)
def _cached_basis(start: float, end: float, names: tuple[str, ...], lat: float) -> Floats:
    seconds = start + 3600.0 * np.arange(round((end - start) / 3600))
    return design_matrix(seconds, names, lat, np.float32)
