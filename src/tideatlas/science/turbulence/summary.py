"""Means of burst statistics by class, from sums that add across parts of a record."""

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, ratio

TO_THE_90TH_PERCENTILE = 1.29  # standard deviations, as Thomson et al. (2012) have it


class ClassMeans:
    """The mean and spread of named (burst, height, …) values in each class, at each height."""

    def __init__(self) -> None:
        self._sums: dict[str, Floats] = {}
        self._greatest: dict[str, Floats] = {}

    def add(self, member: Booleans, values: dict[str, Floats]) -> None:
        """`member` is (burst, height, class). A burst may be in several classes, or in none."""
        by_height = member.transpose(1, 2, 0).astype(float)
        for name, each in values.items():
            columns = each.reshape(*each.shape[:2], -1).swapaxes(0, 1).astype(float)
            known, columns = np.isfinite(columns), np.nan_to_num(columns)
            sums = np.stack([by_height @ power for power in (known, columns, columns**2)])
            sums = sums.swapaxes(1, 2).reshape(3, member.shape[2], *each.shape[1:])
            self._sums[name] = self._sums.get(name, 0) + sums

    def add_greatest(self, member: Booleans, values: dict[str, Floats]) -> None:
        """As `add`, for (burst, height) values whose greatest is wanted."""
        for name, each in values.items():
            greatest = np.fmax.reduce(np.where(member, each[..., None], np.nan), axis=0).T
            self._greatest[name] = np.fmax(self._greatest.get(name, np.nan), greatest)

    def greatest(self, name: str) -> Floats:
        return self._greatest[name]

    def characteristic(self, name: str) -> Floats:
        """The 90th percentile, if the values are normal."""
        return self.mean(name) + TO_THE_90TH_PERCENTILE * self.deviation(name)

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
