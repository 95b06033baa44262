"""Tidal constants, and the flow that they predict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, Times, to_seconds
from tideatlas.science.parts import paired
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

    @property
    def squared_amplitudes(self) -> Floats:
        """As (series, constituent): the sums of those of east and north; 0 for one left out."""
        waves = self.coefficients[:, 1:].reshape(len(self.mean), len(self.names), 4)
        return np.fmax(np.einsum("sck,sck->sc", waves, waves), 0)

    def evaluate(self, matrix: Floats) -> Floats:
        """The flow at the rows of a design matrix, as (time, series, 2)."""
        weights = np.nan_to_num(self.coefficients)
        weights[np.isnan(self.mean[:, 0])] = np.nan
        flat = weights.swapaxes(0, 1).reshape(matrix.shape[1], -1).astype(matrix.dtype)
        return (matrix @ flat).reshape(len(matrix), len(self.mean), 2)

    def parts_at(self, matrix: Floats) -> Floats:
        """The same as `parts`: (series, 2, time), in single precision."""
        weights = self.coefficients.mT.astype(np.float32, order="C")
        unfitted, waves = np.isnan(weights), matrix.T
        weights[unfitted] = 0
        weights[unfitted[:, 0, 0]] = np.nan
        if waves.flags.c_contiguous:  # so it costs little to leave out those that no series has
            used = ~unfitted.all(axis=(0, 1)) | (np.arange(len(waves)) == 0)
            weights, waves = weights.compress(used, axis=2), waves[used]
        return (weights.reshape(-1, len(waves)) @ waves).reshape(len(weights), 2, len(matrix))

    def flow_at(self, matrix: Floats) -> Complexes:
        """The same as (time, series) east + i north, which lies `by_series`."""
        return paired(self.parts_at(matrix)).T

    @property
    def fast_columns(self) -> Booleans:
        """The columns of the diurnal and faster tides."""
        return np.r_[False, np.repeat(~constituents.is_long_period(self.names), 2)]

    def predict(self, time: Times, fast_only: bool = False) -> Floats:
        """As (time, series, 2): the whole flow, or only its diurnal and faster tides."""
        chosen = self.part(self.fast_columns) if fast_only else self
        seconds, flow = to_seconds(time), np.empty((len(time), len(self.mean), 2))
        for rows in row_blocks(len(time)):
            flow[rows] = chosen.evaluate(design_matrix(seconds[rows], chosen.names, self.lat))
        return flow

    def flow(self, time: Times) -> Complexes:
        """As `flow_at`, at any times."""
        seconds = to_seconds(time)
        return joined_in_time(
            self.flow_at(design_matrix(seconds[rows], self.names, self.lat, np.float32))
            for rows in row_blocks(len(time))
        )

    def part(self, columns: Booleans) -> "Constants":
        """With only these columns. The mean stays NaN where there is no fit."""
        names = [name for name, kept in zip(self.names, columns[1::2], strict=True) if kept]
        coefficients = self.coefficients[:, np.r_[True, columns[1:]]]
        coefficients[:, 0] *= columns[0]
        return Constants(names, self.lat, coefficients)


def row_blocks(rows: int) -> list[slice]:
    """At least one, each of so few times that its design matrix is small."""
    return [slice(n, n + _ROWS_PER_PREDICTION) for n in range(0, rows or 1, _ROWS_PER_PREDICTION)]


def joined_in_time(flows: Iterable[Complexes]) -> Complexes:
    """(time, series) flows end to end, still lying `by_series`."""
    first, *rest = (flow.T for flow in flows)
    return (np.concatenate([first, *rest], axis=1) if rest else first).T
