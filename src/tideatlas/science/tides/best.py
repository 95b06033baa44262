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
    to_seconds,
)
from tideatlas.science.parts import paired
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.constants import Constants, joined_in_time, row_blocks
from tideatlas.science.tides.constituents import frequencies
from tideatlas.science.tides.friction import LINES, FrictionalTide
from tideatlas.science.tides.periods import Period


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
        seconds, lat = to_seconds(time), self.harmonic.lat
        parts = (
            self._at(partial(design_matrix, own, lat=lat, dtype=np.float32), len(own))
            for own in (seconds[rows] for rows in row_blocks(len(time)))
        )
        return joined_in_time(paired(each).T for each in parts)

    def over(self, period: Period) -> Complexes:
        """As `flow`, at the times of a period. It has no rows if there is no fit at all."""
        return paired(self.parts_over(period)).T

    def parts_over(self, period: Period) -> Floats:
        """The same as `parts`."""
        if np.isnan(self.harmonic.mean).all() and not self.friction.used.any():
            return np.zeros((len(self.harmonic.mean), 2, 0), np.float32)
        return self._at(lambda names: period.basis(names, self.harmonic.lat), len(period.seconds))

    def _at(self, basis_of: Callable[[Sequence[str]], Floats], rows: int) -> Floats:
        used, levels = self.friction.used, self.friction.weights.shape[1]
        if not used.any():
            return self.harmonic.parts_at(basis_of(self.harmonic.names))
        parts = np.empty((len(used), levels, 2, rows), np.float32)
        for columns, own in self.friction.parts_at(basis_of(LINES)):
            parts[columns] = own
        if not used.all():
            whole = self.harmonic
            rest = Constants(whole.names, whole.lat, whole.coefficients[~used.repeat(levels)])
            harmonic = rest.parts_at(basis_of(whole.names))
            parts[~used] = harmonic.reshape((~used).sum(), levels, 2, rows)
        return parts.reshape(len(used) * levels, 2, rows)
