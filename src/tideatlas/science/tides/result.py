"""What a tidal fit gives."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tideatlas.science.arrays import Booleans, Floats, Integers
from tideatlas.science.compiled import compiled
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.ellipses import Z_95, Ellipses, Waves, ellipses, waves


class FitStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    FITTED = 1
    NO_DATA = 2
    TOO_SHORT = 3
    TOO_FEW_SAMPLES = 4
    ALIASED = 5
    CONSTANT = 6
    DRIES = 7
    SPECIES = 8


class Resolution(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    FITTED = 1
    INFERRED = 2
    UNRESOLVED = 3
    SPECIES = 4


@dataclass(frozen=True)
class TidalFit(Constants):
    """Fits of several series, which lie on the first axis. What was not fitted is NaN.

    `replicates` is (series, draw, column, 2): the products of its draws sum to their covariance.
    `resolution` and `variance_inflation` are (series, constituent).
    `unseen_seasons` is the share of a seasonal cycle that a series' samples fail to average out,
    and `years` is `years_seen`. The first of its draws come from so many `cosines`; see `errors`.
    """

    status: Integers
    samples: Integers
    replicates: Floats
    resolution: Integers
    variance_inflation: Floats
    condition_number: Floats
    variance_explained: Floats
    unseen_seasons: Floats
    years: Floats
    cosines: Floats

    @classmethod
    def blank(cls, names: Sequence[str], lat: float, status: Integers, samples: Integers) -> Self:
        def unknown(*shape: int) -> Floats:
            return np.full((len(status), *shape), np.nan)

        columns = 1 + 2 * len(names)
        resolution = np.full((len(status), len(names)), Resolution.UNRESOLVED)
        return cls(
            names,
            lat,
            unknown(columns, 2),
            status,
            samples,
            unknown(1, columns, 2),
            resolution,
            unknown(len(names)),
            unknown(),
            unknown(),
            unknown(),
            unknown(),
            unknown(),
        )

    def filled(self, series: Integers, sound: Booleans, **results: NDArray[Any]) -> Self:
        """With the results of those of the numbered series that are sound."""
        whole: dict[str, Any] = dict(results)
        if len(series) == len(self.status) and sound.all():
            return replace(self, **whole)
        for name, values in results.items():
            fill = Resolution.UNRESOLVED if name == "resolution" else np.nan
            whole[name] = np.full_like(values, fill, shape=(len(self.status), *values.shape[1:]))
            whole[name][series[sound]] = values[sound]
        return replace(self, **whole)

    def withheld(self, series: Booleans, status: FitStatus) -> Self:
        """With no fit, but this status, for the marked series that had one."""
        series = series & (self.status == FitStatus.FITTED)
        if not series.any():
            return self
        results = {k: each for k, each in self._arrays().items() if k not in ("status", "samples")}
        fit = self.filled(np.arange(len(series)), ~series, **results)
        return replace(fit, status=np.where(series, status, self.status))

    def of(self, series: slice | Integers, replicates: bool = True) -> Self:
        """Of some series. Their `replicates` are most of a fit, and may be left out."""
        arrays = self._arrays()
        if not replicates:
            arrays["replicates"] = self.replicates[:, :0]
        return replace(self, **{name: each[series] for name, each in arrays.items()})

    def _arrays(self) -> dict[str, Any]:
        names = (each.name for each in fields(self))
        return {name: getattr(self, name) for name in names if name not in ("names", "lat")}

    @property
    def mean_ci(self) -> Floats:
        return Z_95 * np.sqrt((self.replicates[:, :, 0].astype(float) ** 2).sum(axis=1))

    def ellipses(self, first: int | None = None) -> Ellipses:
        """Each field is (series, constituent), for all the constituents or the `first` few."""
        return ellipses(*self.with_covariance(first))

    def waves(self, component: int) -> Waves:
        """Of east (0) or north (1) alone. Each field is (series, constituent)."""
        return waves(*self.with_covariance(), component)

    def with_covariance(self, first: int | None = None) -> tuple[Floats, Floats]:
        """Each (series, constituent)'s coefficients and their covariance, as `ellipses` takes."""
        series, count = len(self.status), len(self.names[:first])
        own = self.coefficients[:, 1 : 1 + 2 * count].reshape(series, count, 4)
        if self.replicates.shape[2] <= 2 * count:
            raise ValueError("a brief fit has the errors of only its first few constituents")
        return own, _covariances(self.replicates.transpose(1, 0, 3, 2), count)


@compiled(np.float32, int)
def _covariances(draws: Floats, count: int) -> Floats:
    """As (series, constituent, 4, 4), for so many, from (draw, series, 2, column) replicates."""
    found = np.empty((draws.shape[1], count, 4, 4))
    own = np.empty((2, 1 + 2 * count, len(draws)), np.float32)  # with the draws side by side
    for series in range(len(found)):
        for n in range(len(draws)):
            for component in range(2):
                for column in range(1 + 2 * count):
                    own[component, column, n] = draws[n, series, component, column]
        for k in range(count):
            # Sums of the products of its four coefficients' errors, a to d.
            aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = 0.0
            cosine, sine = np.uint64(1 + 2 * k), np.uint64(2 + 2 * k)
            for n in range(len(draws)):
                a, b = np.float64(own[0, cosine, n]), np.float64(own[1, cosine, n])
                c, d = np.float64(own[0, sine, n]), np.float64(own[1, sine, n])
                aa, ab, ac, ad, bb = aa + a * a, ab + a * b, ac + a * c, ad + a * d, bb + b * b
                bc, bd, cc, cd, dd = bc + b * c, bd + b * d, cc + c * c, cd + c * d, dd + d * d
            rows = (aa, ab, ac, ad), (ab, bb, bc, bd), (ac, bc, cc, cd), (ad, bd, cd, dd)
            for i in range(4):
                for j in range(4):
                    found[series, k, i, j] = rows[i][j]
    return found
