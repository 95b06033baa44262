"""Means of burst statistics by class, from sums that add across parts of a record."""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, ratio


class ClassMeans:
    """The mean and spread of named (burst, height, …) values in each class, at each height."""

    def __init__(self) -> None:
        self._sums: dict[str, Floats] = {}

    def add(self, member: Booleans, values: dict[str, Floats]) -> None:
        """`member` is (burst, height, class). A burst may be in several classes, or in none."""
        by_height = member.transpose(1, 2, 0).astype(float)
        for name, each in values.items():
            columns = each.reshape(*each.shape[:2], -1).swapaxes(0, 1).astype(float)
            known, columns = np.isfinite(columns), np.nan_to_num(columns)
            sums = np.stack([by_height @ power for power in (known, columns, columns**2)])
            sums = sums.swapaxes(1, 2).reshape(3, member.shape[2], *each.shape[1:])
            self._sums[name] = self._sums.get(name, 0) + sums

    def count(self, name: str) -> Floats:
        """As (class, height, …), like the others."""
        return self._sums[name][0]

    def mean(self, name: str) -> Floats:
        return ratio(self._sums[name][1], self.count(name))

    def deviation(self, name: str) -> Floats:
        """NaN for fewer than two bursts."""
        count, total, squares = self._sums[name]
        return np.sqrt(
            ratio((squares - total * self.mean(name)).clip(min=0), (count - 1).clip(min=0))
        )
