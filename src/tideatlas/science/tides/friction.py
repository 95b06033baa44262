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

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats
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
_COLUMNS_AT_ONCE = 16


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

    def flows(self, basis: Floats) -> Iterator[tuple[int, Complexes]]:
        """Each column that has one, and its (time, level) flow at a design matrix of `LINES`."""
        columns = np.flatnonzero(self.used)
        weights = self.weights[columns].swapaxes(1, 2).astype(np.float32, order="C")
        all_terms = terms_of_each(basis, self.forcing[columns], self.exponent[columns])
        for column, own, terms in zip(columns.tolist(), weights, all_terms, strict=True):
            yield column, (terms.T @ own.reshape(len(TERMS), -1)).view(np.complex64)


def terms_at(basis: Floats, forcing: Complexes, exponent: float) -> Floats:
    """As (time, term), for one column, at the rows of a design matrix of `LINES`."""
    return next(terms_of_each(basis, forcing[None], np.array([exponent]))).T


def terms_of_each(basis: Floats, forcing: Complexes, exponent: Floats) -> Iterator[Floats]:
    """As (term, time), for each column in turn. `forcing` is (column, line)."""
    # The real and imaginary parts of A, then those of its diurnal part.
    mixing = np.zeros((len(forcing), 4, 1 + 2 * len(LINES)), np.float32)
    for part, turned in enumerate((forcing, 1j * forcing)):
        mixing[:, part, 1::2], mixing[:, part, 2::2] = turned.real, turned.imag
    diurnal = slice(1 + 2 * len(DIURNAL))
    mixing[:, 2:, diurnal] = mixing[:, :2, diurnal]
    for first in range(0, len(forcing), _COLUMNS_AT_ONCE):
        own = mixing[first : first + _COLUMNS_AT_ONCE]
        products = (own.reshape(4 * len(own), -1) @ basis.T).reshape(len(own), 4, -1)
        for parts, power in zip(products, exponent[first:].astype(np.float32), strict=False):
            size = np.sqrt(parts[0] ** 2 + parts[1] ** 2 + np.float32(SOFTENING**2))
            yield _terms(parts, size, np.exp(power * np.log(size)))


@compiled(np.float32, np.float32, np.float32)
def _terms(parts: Floats, size: Floats, envelope: Floats) -> Floats:
    terms = np.empty((4 + 2 * HARMONICS, len(size)), np.float32)
    cosine, sine = parts[0] / size, parts[1] / size
    for t in range(len(size)):
        terms[0, t], terms[1, t] = 1, envelope[t]
        terms[2, t], terms[3, t] = envelope[t] * cosine[t], envelope[t] * sine[t]
        terms[-2, t], terms[-1, t] = parts[2, t], parts[3, t]
    for n in range(2, 2 * HARMONICS, 2):
        real, imag, next_real, next_imag = terms[n], terms[n + 1], terms[n + 2], terms[n + 3]
        for t in range(len(size)):
            next_real[t] = real[t] * cosine[t] - imag[t] * sine[t]
            next_imag[t] = real[t] * sine[t] + imag[t] * cosine[t]
    return terms
