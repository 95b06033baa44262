"""Tidal constants, and the flow that they predict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, Times, from_components, to_seconds
from tideatlas.science.tides import constituents
from tideatlas.science.tides.basis import design_matrix

_ROWS_PER_PREDICTION = 32_768


@dataclass(frozen=True)
class Constants:
    """`coefficients` is (series, column, 2), east and north, for `design_matrix`'s columns.

    A constituent that is NaN is left out. A series whose mean is NaN predicts NaN.
    """

    names: Sequence[str]
    lat: float
    coefficients: Floats

    @staticmethod
    def of_waves(names: Sequence[str], lat: float, mean: Floats, waves: Complexes) -> "Constants":
        """From a (series, 2) mean, and (series, constituent, 2) amplitudes × exp(i × phase lag)."""
        pairs = np.stack([waves.real, waves.imag], axis=2).reshape(len(waves), 2 * len(names), 2)
        return Constants(names, lat, np.concatenate([mean[:, None], pairs], axis=1))

    @property
    def as_waves(self) -> Complexes:
        """The inverse of `of_waves`."""
        return self.coefficients[:, 1::2] + 1j * self.coefficients[:, 2::2]

    @property
    def mean(self) -> Floats:
        """The mean flow, as (series, 2)."""
        return self.coefficients[:, 0]

    def evaluate(self, matrix: Floats) -> Floats:
        """The flow at the rows of a design matrix, as (time, series, 2)."""
        weights = np.nan_to_num(self.coefficients)
        weights[np.isnan(self.mean[:, 0])] = np.nan
        flat = weights.swapaxes(0, 1).reshape(matrix.shape[1], -1).astype(matrix.dtype)
        return (matrix @ flat).reshape(len(matrix), len(self.mean), 2)

    @property
    def fast_columns(self) -> Booleans:
        """The columns of the diurnal and faster tides."""
        return np.r_[False, np.repeat(~constituents.is_long_period(self.names), 2)]

    def predict(self, time: Times, fast_only: bool = False) -> Floats:
        """As (time, series, 2): the whole flow, or only its diurnal and faster tides."""
        chosen = self.part(self.fast_columns) if fast_only else self
        return chosen._at(time, np.float64)

    def flow(self, time: Times) -> Complexes:
        """As (time, series): east + i north, in single precision."""
        return from_components(self._at(time, np.float32))

    def part(self, columns: Booleans) -> "Constants":
        """With only these columns. The mean stays NaN where there is no fit."""
        names = [name for name, kept in zip(self.names, columns[1::2], strict=True) if kept]
        coefficients = self.coefficients[:, np.r_[True, columns[1:]]]
        coefficients[:, 0] *= columns[0]
        return Constants(names, self.lat, coefficients)

    def _at(self, time: Times, dtype: type[np.floating[Any]]) -> Floats:
        seconds, flow = to_seconds(time), np.empty((len(time), len(self.mean), 2), dtype)
        for start in range(0, len(time), _ROWS_PER_PREDICTION):
            rows = slice(start, start + _ROWS_PER_PREDICTION)
            flow[rows] = self.evaluate(design_matrix(seconds[rows], self.names, self.lat, dtype))
        return flow
