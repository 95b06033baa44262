"""The best model of the tide in some water columns: frictional where that tests well."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    Integers,
    Times,
    from_components,
    to_seconds,
)
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.constituents import frequencies
from tideatlas.science.tides.friction import LINES, FrictionalTide
from tideatlas.science.tides.periods import Period

_ROWS_AT_ONCE = 32_768


@dataclass(frozen=True)
class BestTide:
    """The `harmonic` constants stand in for each column that `friction` does not model.

    Their series are the levels of the first column, then those of the next.
    """

    harmonic: Constants
    friction: FrictionalTide

    @classmethod
    def of_column(cls, harmonic: Constants, friction: FrictionalTide | None = None) -> "BestTide":
        """That of one column, which may have no frictional model."""
        return cls(harmonic, friction or FrictionalTide.blank(1, len(harmonic.mean)))

    @property
    def predicts(self) -> Booleans:
        """Whether each series has a tide."""
        modelled = np.isfinite(self.friction.weights[..., 0, 0])
        harmonic = np.isfinite(self.harmonic.mean[:, 0]).reshape(modelled.shape)
        return np.where(self.friction.used[:, None], modelled, harmonic).ravel()

    def of_columns(self, columns: Integers) -> "BestTide":
        harmonic, levels = self.harmonic, self.friction.weights.shape[1]
        own = harmonic.coefficients[(columns[:, None] * levels + np.arange(levels)).ravel()]
        friction = FrictionalTide(*(each[columns] for each in vars(self.friction).values()))
        return BestTide(Constants(harmonic.names, harmonic.lat, own), friction)

    def delayed(self, seconds: Floats) -> "BestTide":
        """With each column so much later."""
        harmonic, friction = self.harmonic, self.friction
        waves, lines = (
            np.exp(2j * np.pi * np.outer(seconds / 3600, frequencies(names)))
            for names in (harmonic.names, LINES)
        )
        waves = harmonic.as_waves * waves.repeat(friction.weights.shape[1], axis=0)[..., None]
        return BestTide(
            Constants.of_waves(harmonic.names, harmonic.lat, harmonic.mean, waves),
            replace(friction, forcing=friction.forcing * lines),
        )

    def flow(self, time: Times) -> Complexes:
        """As (time, series): east + i north, in single precision; NaN where there is no fit."""
        seconds, flow = to_seconds(time), np.empty((len(time), len(self.harmonic.mean)), "c8")
        for first in range(0, len(time), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            basis_of = partial(
                design_matrix, seconds[rows], lat=self.harmonic.lat, dtype=np.float32
            )
            flow[rows] = self._at(basis_of, len(seconds[rows]))
        return flow

    def over(self, period: Period) -> Complexes:
        """As `flow`, at the times of a period. It has no rows if there is no fit at all."""
        if np.isnan(self.harmonic.mean).all() and not self.friction.used.any():
            return np.zeros((0, len(self.harmonic.mean)), np.complex64)
        return self._at(lambda names: period.basis(names, self.harmonic.lat), len(period.seconds))

    def _at(self, basis_of: Callable[[Sequence[str]], Floats], rows: int) -> Complexes:
        used, levels = self.friction.used, self.friction.weights.shape[1]
        if not used.any():
            return from_components(self.harmonic.evaluate(basis_of(self.harmonic.names)))
        flow, lines = np.empty((rows, len(used), levels), np.complex64), basis_of(LINES)
        # With a column's levels as one item, NumPy copies them whole.
        by_column = flow.view(f"V{flow.itemsize * levels}")[..., 0]
        for columns, own in self.friction.flows(lines):
            by_column[:, columns] = own.view(by_column.dtype)[..., 0].T
        if not used.all():
            whole = self.harmonic
            rest = Constants(whole.names, whole.lat, whole.coefficients[~used.repeat(levels)])
            others = from_components(rest.evaluate(basis_of(whole.names)))
            flow[:, ~used] = others.reshape(rows, -1, levels)
        return flow.reshape(rows, -1)
