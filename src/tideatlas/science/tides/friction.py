"""A tide with friction in it: the current as a function of a linear tide that drives it.

Where friction balances the head, speed grows more slowly than the tide's range, and each peak is
flattened. Let the forcing be A(t) = Σ cₖ Eₖ(t), over the diurnal and semidiurnal `LINES` with their
nodal factors; and let a = |A| and θ = arg A. Each component of the current is then a weighted sum
of `TERMS`: 1, a^p, a^p cos nθ and a^p sin nθ for n up to 6, and the diurnal part of A, which lets
that species have its own ellipse. A linear tide has p = 1; in a frictional channel it is ½ or less.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers
from tideatlas.science.compiled import compiled

# Amplitudes in the equilibrium tide (Cartwright and Edden 1973), as shares of K1's and of M2's.
DIURNAL = {
    **{"2Q1": 0.018, "SIG1": 0.0217, "Q1": 0.136, "RHO1": 0.0259, "O1": 0.711},
    **{"NO1": 0.0559, "P1": 0.331, "K1": 1.0, "J1": 0.0559, "OO1": 0.0306},
}
SEMIDIURNAL = {
    **{"EPS2": 0.0074, "2N2": 0.0253, "MU2": 0.0306, "N2": 0.1915, "NU2": 0.0364, "M2": 1.0},
    **{"LDA2": 0.0074, "L2": 0.0283, "T2": 0.0272, "S2": 0.465, "K2": 0.1265, "ETA2": 0.0071},
}
LINES = (*DIURNAL, *SEMIDIURNAL)
HARMONICS = 6
TERMS = (
    *("mean", "envelope"),
    *(f"{part}{n}" for n in range(1, HARMONICS + 1) for part in ("cos", "sin")),
    *("diurnal_cos", "diurnal_sin"),
)
# a is √(|A|² + this²), where A is about 1. Inertia rules the weakest tides, so they are linear.
SOFTENING = 0.3
_VALUES_IN_CACHE = 32_768  # of each term, over all the columns that are taken together


class ModelStatus(IntEnum):
    """Whether a column's tide is the frictional model's, or else why it is the harmonic fit's.

    Atlases store these values: add to them, never renumber.
    """

    FRICTIONAL = 1
    FRICTIONAL_UNTESTED = 2
    TESTED_WORSE = 3
    NOT_CONVERGED = 4
    TOO_FEW_SAMPLES = 5
    TURNED_OFF = 6
    NO_TIDAL_FIT = 7
    TIED = 8


class Forcing(NamedTuple):
    """As `FrictionalTide` has them for one column."""

    waves: Complexes
    exponent: float


@dataclass(frozen=True)
class FrictionalTide:
    """The model of some water columns, whose levels share their column's forcing.

    `forcing` is (column, line): amplitude × exp(i × Greenwich phase lag). `exponent` is each
    column's p, and NaN if it has no such model. `weights` is (column, level, term, 2), east and
    north in m/s.
    """

    forcing: Complexes
    exponent: Floats
    weights: Floats

    @classmethod
    def blank(cls, columns: int, levels: int) -> "FrictionalTide":
        forcing = np.full((columns, len(LINES)), complex(np.nan, np.nan))
        weights = np.full((columns, levels, len(TERMS), 2), np.nan)
        return cls(forcing, np.full(columns, np.nan), weights)

    @property
    def used(self) -> Booleans:
        """The columns that have one."""
        return np.isfinite(self.exponent)

    def parts_at(self, basis: Floats) -> Iterator[tuple[Integers, Floats]]:
        """The columns that have one, a few at a time, and their (column, level, 2, time) flow at a
        design matrix of `LINES`.
        """
        columns = np.flatnonzero(self.used)
        weights = self.weights[columns].swapaxes(2, 3).astype(np.float32, order="C")
        for some in in_cache(len(columns), len(basis)):
            terms = terms_of_each(basis, self.forcing[columns[some]], self.exponent[columns[some]])
            parts = weights[some].reshape(len(terms), -1, len(TERMS)) @ terms
            yield columns[some], parts.reshape(len(terms), weights.shape[1], 2, len(basis))


def in_cache(count: int, values_of_each: int = 1) -> list[slice]:
    """Runs of columns or times, so few that their terms stay in the processor's cache."""
    step = max(_VALUES_IN_CACHE // max(values_of_each, 1), 1)
    return [slice(first, first + step) for first in range(0, count, step)]


def terms_at(basis: Floats, forcing: Complexes, exponent: float) -> Floats:
    """As (time, term), for one column, at the rows of a design matrix of `LINES`."""
    return terms_of_each(basis, forcing[None], np.array([exponent]))[0].T


def terms_of_each(basis: Floats, forcing: Complexes, exponent: Floats) -> Floats:
    """As (column, term, time), in single precision. `forcing` is (column, line)."""
    # The real and imaginary parts of A, then those of its diurnal part.
    mixing = np.zeros((len(forcing), 4, 1 + 2 * len(LINES)), np.float32)
    for part, turned in enumerate((forcing, 1j * forcing)):
        mixing[:, part, 1::2], mixing[:, part, 2::2] = turned.real, turned.imag
    diurnal = slice(1 + 2 * len(DIURNAL))
    mixing[:, 2:, diurnal] = mixing[:, :2, diurnal]
    parts = (mixing.reshape(4 * len(forcing), -1) @ basis.T).reshape(len(forcing), 4, len(basis))
    square = parts[:, 0] ** 2 + parts[:, 1] ** 2 + np.float32(SOFTENING**2)
    return _terms(
        parts, square, np.exp((exponent[:, None] / 2).astype(np.float32) * np.log(square))
    )


@compiled(np.float32, np.float32, np.float32)
def _terms(parts: Floats, square: Floats, envelope: Floats) -> Floats:
    """From the parts of A, a² and a^p."""
    count = square.shape[1]
    terms = np.empty((len(parts), 4 + 2 * HARMONICS, count), np.float32)
    cosine, sine = np.empty(count, np.float32), np.empty(count, np.float32)
    for column in range(len(parts)):
        own, given, squared, size = terms[column], parts[column], square[column], envelope[column]
        for t in range(count):
            scale = np.float32(1) / np.sqrt(squared[t])
            cosine[t], sine[t] = given[0, t] * scale, given[1, t] * scale
        for t in range(count):
            own[0, t], own[1, t] = 1, size[t]
        for t in range(count):
            own[2, t], own[3, t] = size[t] * cosine[t], size[t] * sine[t]
        for t in range(count):
            own[-2, t], own[-1, t] = given[2, t], given[3, t]
        for n in range(2, 2 * HARMONICS, 2):
            real, imag, next_real, next_imag = own[n], own[n + 1], own[n + 2], own[n + 3]
            for t in range(count):
                next_real[t] = real[t] * cosine[t] - imag[t] * sine[t]
                next_imag[t] = real[t] * sine[t] + imag[t] * cosine[t]
    return terms
