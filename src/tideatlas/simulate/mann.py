"""Turbulence that a uniform shear has stretched, by Mann's (1994) spectral tensor.

Its eddies are anisotropic at every size, and less so the smaller they are. They reach beyond the
Nyquist frequency, so that samples hold aliases, as single pings do.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import hyp2f1

from tideatlas.science.arrays import Floats, Integers
from tideatlas.simulate.turbulence import KOLMOGOROV, seen_in_cells

_FOLDS = 3  # times the Nyquist frequency
_MODES_AT_THE_LOWEST_FREQUENCY, _FEWEST_MODES = 400, 6
_DRAWS_FOR_THE_TRUTH = 40


@dataclass(frozen=True)
class ShearedEddies:
    """`dissipation` is in W/kg, and `length` in metres. A `distortion` (Γ) of 0 is isotropic."""

    dissipation: float = 1e-4
    length: float = 10.0
    distortion: float = 3.9

    def stresses(self, speed: float, samples: int, interval: float) -> Floats:
        """The expected covariance at a point, about the mean of a burst."""
        return _expected(self, speed, samples, interval)

    def burst(
        self,
        speed: float,
        points: Floats,
        samples: int,
        interval: float,
        random: np.random.Generator,
        cells: Floats | None = None,
    ) -> Floats:
        """As `Eddies.burst`."""
        starts, waves, response = self._modes(speed, samples, interval, random)
        amplitude = (response @ random.normal(size=(len(waves), 3, 2))).view(complex)[..., 0]
        phase = (waves @ points.T % (2 * np.pi)).astype(np.float32)
        field = (np.cos(phase) - 1j * np.sin(phase)) * seen_in_cells(waves, cells)
        modes = field[..., None] * amplitude[:, None].astype(np.complex64)
        cosines = np.pad(np.add.reduceat(modes, starts), [(1, 0), (0, 0), (0, 0)])
        return np.fft.irfft(cosines * _FOLDS * samples / 2, _FOLDS * samples, axis=0)[::_FOLDS]

    def _modes(
        self, speed: float, samples: int, interval: float, random: np.random.Generator
    ) -> tuple[Integers, Floats, Floats]:
        """Where each frequency's modes start, their wavevectors in rad/m, and for each a matrix
        whose product with its own transpose is the covariance that the mode stands for.
        """
        step = 2 * np.pi * self.length / (speed * samples * interval)
        harmonic = np.arange(1, (_FOLDS * samples + 1) // 2)
        counts = (_MODES_AT_THE_LOWEST_FREQUENCY // harmonic).clip(min=_FEWEST_MODES)
        starts, among = np.cumsum(counts) - counts, counts.repeat(counts)
        k1 = step * harmonic.repeat(counts)
        # Wavenumbers across the flow are spread evenly in their logarithm, and weighted by area.
        lowest, highest = k1 / 20, 50 * k1 + 100
        place = (np.arange(len(k1)) - starts.repeat(counts) + random.random(len(k1))) / among
        across, angle = lowest * (highest / lowest) ** place, random.uniform(0, 2 * np.pi, len(k1))
        area = 2 * np.pi * across**2 * np.log(highest / lowest) / among
        waves = np.column_stack([k1, across * np.cos(angle), across * np.sin(angle)])
        scale = KOLMOGOROV * (self.dissipation * self.length) ** (2 / 3) * 2 * step * area
        return starts, waves / self.length, np.sqrt(scale)[:, None, None] * self._tensor_root(waves)

    def _tensor_root(self, waves: Floats) -> Floats:
        """Isotropic eddies, distorted for as long as those of each size live."""
        k1, k2, k3 = waves.T
        size, level = (waves**2).sum(axis=1), k1**2 + k2**2
        life = self.distortion * size ** (-1 / 3) / np.sqrt(hyp2f1(1 / 3, 17 / 6, 4 / 3, -1 / size))
        k30 = k3 + life * k1
        size0, zero = level + k30**2, 0 * k1
        c1 = life * k1**2 * (size0 - 2 * k30**2 + life * k1 * k30) / (size * level)
        turn = np.arctan2(life * k1 * np.sqrt(level), size0 - k30 * k1 * life)
        c2 = k2 * size0 * level**-1.5 * turn
        distortion = np.tile(np.eye(3), (len(k1), 1, 1))
        distortion[:, :, 2] = np.column_stack([c1 - k2 / k1 * c2, k2 / k1 * c1 + c2, size0 / size])
        curl = np.array([[zero, k30, -k2], [-k30, zero, k1], [k2, -k1, zero]]).transpose(2, 0, 1)
        return distortion @ curl * np.sqrt((1 + size0) ** (-17 / 6) / (4 * np.pi))[:, None, None]


@lru_cache(maxsize=64)
def _expected(eddies: ShearedEddies, speed: float, samples: int, interval: float) -> Floats:
    random = np.random.default_rng(0)
    draws = (eddies._modes(speed, samples, interval, random) for _ in range(_DRAWS_FOR_THE_TRUTH))
    return np.mean([np.einsum("mik,mjk->ij", root, root) for *_, root in draws], axis=0)
