"""Water columns, and the samples of their flow."""

from typing import NamedTuple, Self

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Times


class WaterColumns(NamedTuple):
    """The usual heights of some columns, in metres on one upward axis; NaN where unknown.

    `centres` is (column, level), and `bounds` adds each level's bottom and top. The rest have one
    value for each column.
    """

    centres: Floats
    bounds: Floats
    bed: Floats
    surface: Floats
    low_water: Floats

    @property
    def is_depth_average(self) -> Booleans:
        """Whether each column has one level, which reaches from its bed to its surface."""
        ends = np.column_stack([self.bed, self.surface])
        return np.isclose(self.bounds[:, 0], ends).all(axis=1) & (self.centres.shape[1] == 1)

    def of(self, columns: slice) -> "WaterColumns":
        return WaterColumns(*(heights[columns] for heights in self))

    def without_boundaries(self) -> Self:
        """These columns with the bed, the surface and low water unknown."""
        unknown = np.full(len(self.bed), np.nan)
        return self._replace(bed=unknown, surface=unknown, low_water=unknown)


class Samples(NamedTuple):
    """(time, series) velocities in m/s, in order of time, with NaN for gaps.

    The series are the levels of `water`'s first column, then those of the next. `bed` and `surface`
    are (time, column), with NaN where only the usual ones are known. A column that `dries` is
    not fitted. Empty levels may be left off both ends; the first that is given is `lowest`.
    Those of a `passing` vessel are each a few seconds of the flow.
    """

    time: Times
    u: Floats
    v: Floats
    water: WaterColumns
    bed: Floats | float = np.nan
    surface: Floats | float = np.nan
    dries: Booleans | bool = False
    lowest: int = 0
    passing: bool = False
