"""Three-dimensional turbulence with a known spectrum, stresses and dissipation rate.

It is isotropic, with von Kármán's spectrum, plus large eddies that are the same everywhere and
carry the anisotropy. The whole is frozen, and swept along x by the mean flow. So beams that lie
apart see different small eddies, as real ones do.
"""

from dataclasses import dataclass, field

import numpy as np

from tideatlas.science.arrays import Floats

KOLMOGOROV = 0.69 * 55 / 24
_WAVES_PER_FREQUENCY = 6
_LARGE_EDDY_HERTZ = 0.025


def seen_in_cells(waves: Floats, cells: Floats | None) -> Floats:
    """The share of each (..., 3) wavevector's amplitude that range cells keep, as (..., point).

    `cells` are (point, 3) vectors from each cell to the next along its beam. A cell's weight falls
    from its own centre to nothing at the next. None is for points.
    """
    if cells is None:
        return np.ones((*waves.shape[:-1], 1), np.float32)
    distinct, which = np.unique(cells, axis=0, return_inverse=True)
    return (np.sinc(waves @ distinct.T / (2 * np.pi)) ** 2).astype(np.float32)[..., which.ravel()]


@dataclass(frozen=True)
class Eddies:
    """`dissipation` is in W/kg and `length` in metres. `large` is the large eddies' covariance in
    the flow's axes: along it, to its left, and up.
    """

    dissipation: float = 5e-5
    length: float = 20.0
    large: Floats = field(
        default_factory=lambda: np.array(
            [[0.02, 0.002, -0.005], [0.002, 0.008, 0], [-0.005, 0, 0.002]]
        )
    )

    def stresses(self, speed: float, samples: int, interval: float) -> Floats:
        """The expected covariance about the mean of a burst."""
        k, step = self._wavenumbers(speed, samples, interval)
        along = 18 / 55 * self._energy * (1 + k**2) ** (-5 / 6) * step
        across = along / 2 * (1 + 5 / 3 * k**2 / (1 + k**2))
        return self.large + np.diag([along.sum(), across.sum(), across.sum()])

    def burst(
        self,
        speed: float,
        points: Floats,
        samples: int,
        interval: float,
        random: np.random.Generator,
        cells: Floats | None = None,
    ) -> Floats:
        """Fluctuations as (time, point, 3), at (point, 3) positions in metres.

        `cells` are as in `seen_in_cells`.
        """
        k, step = self._wavenumbers(speed, samples, interval)
        shape, reach = (len(k), _WAVES_PER_FREQUENCY), 1 + k[:, None] ** 2
        # Wavenumbers across the flow are drawn from nearly the spectrum, and weighted for the rest.
        across = np.sqrt(reach * ((1 - random.random(shape)) ** -1.2 - 1))
        angle = random.uniform(0, 2 * np.pi, shape)
        waves = np.stack(
            [k[:, None] + 0 * angle, across * np.cos(angle), across * np.sin(angle)], -1
        )
        size = (waves**2).sum(axis=-1)
        variance = 1.2 * self._energy * reach ** (-5 / 6) * size / (1 + size) * step / shape[1]
        amplitude = np.cross(waves, random.normal(size=(*shape, 3)))
        amplitude *= (np.sqrt(2 * variance) / np.linalg.norm(amplitude, axis=-1))[..., None]
        phase = waves @ points.T / self.length + random.uniform(0, 2 * np.pi, (*shape, 1))
        phase = (phase % (2 * np.pi)).astype(np.float32).swapaxes(1, 2)
        seen = seen_in_cells(waves / self.length, cells).swapaxes(1, 2)
        small = (seen * np.cos(phase)) @ amplitude - 1j * ((seen * np.sin(phase)) @ amplitude)
        cosines = small + self._large_eddies(len(k), samples * interval, random)[:, None]
        return np.fft.irfft(
            np.pad(cosines, [(1, 0), (0, 0), (0, 0)]) * samples / 2, samples, axis=0
        )

    @property
    def _energy(self) -> float:
        return KOLMOGOROV * (self.dissipation * self.length) ** (2 / 3)

    def _wavenumbers(self, speed: float, samples: int, interval: float) -> tuple[Floats, float]:
        """Along the flow, in radians per `length`, for each frequency below the Nyquist."""
        step = 2 * np.pi * self.length / (speed * samples * interval)
        return step * np.arange(1, (samples + 1) // 2), step

    def _large_eddies(self, count: int, seconds: float, random: np.random.Generator) -> np.ndarray:
        share = np.exp(-((np.arange(1, count + 1) / seconds / _LARGE_EDDY_HERTZ) ** 2))
        waves = np.sqrt(2 * share / share.sum())[:, None] * np.exp(
            2j * np.pi * random.random((count, 3))
        )
        values, vectors = np.linalg.eigh(self.large)
        return waves @ (vectors * np.sqrt(values.clip(min=0))).T
