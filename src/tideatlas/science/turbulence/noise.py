"""The Doppler noise in a batch of bursts: estimated from their spectra, or given."""

from typing import NamedTuple, Self

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.turbulence.samples import AlongBeams, Beams, Combined, Options
from tideatlas.science.turbulence.separation import Separation

_MOST_RATIO = 10.0


class Noise(NamedTuple):
    """The variance of Doppler noise, in m²/s². By chance, an estimate may be negative.

    `combined` is the (burst, height, 3, 3) covariance in the combined velocities, and `along` is
    the (burst, height, beam) variance along any beams.
    """

    combined: Floats
    along: Floats | None

    @classmethod
    def of(
        cls,
        combined: Combined,
        along: AlongBeams | None,
        beams: Beams | None,
        separation: Separation,
        options: Options,
    ) -> Self:
        """Either noise, if given, fixes the other by the geometry of the beams.

        A fifth beam's noise, or that of a velocimeter's w, keeps its estimated ratio to it.
        """
        horizontal, beam = options.horizontal_noise, options.beam_noise
        noise = separation.noise(combined.stress, combined.white[:, :, None, None])
        own = separation.noise(along.variance, along.white) if along else None
        if beams and own is not None and beams.slanted:
            # Opposite beams share one noise, or eddies taken for noise would leave the stress too.
            slanted = beams.direction[:, None, : beams.slanted]
            own[..., : beams.slanted] = shared = own[..., : beams.slanted].mean(-1, keepdims=True)
            if (horizontal, beam) != (None, None):
                # The gain of noise is the same both ways across the instrument, and least along it.
                gain = 1 / np.linalg.eigvalsh(slanted[0, 0].T @ slanted[0, 0])[0]
                beam = (horizontal or 0) / np.sqrt(gain) if beam is None else beam
                unmixing = combined.axes @ np.linalg.pinv(slanted)
                noise = beam**2 * unmixing @ unmixing.swapaxes(-1, -2)
                own = beam**2 * _relative(own, shared)
        elif own is not None and beam is not None:
            own = np.full(own.shape, beam**2)
        if horizontal is not None:
            estimated = (noise[..., :1, :1] + noise[..., 1:2, 1:2]) / 2
            noise = horizontal**2 * np.where(estimated > 0, _relative(noise, estimated), 0)
            noise[..., :2, :2] = horizontal**2 * np.eye(2)
        return cls(noise, own)

    def not_negative(self) -> "Noise":
        combined = np.where(np.eye(3), self.combined.clip(min=0), self.combined)
        return Noise(combined, None if self.along is None else self.along.clip(min=0))

    def deviations(self, speed: Floats) -> dict[str, Floats]:
        """The noise's standard deviations in m/s, named as in the atlas; NaN with no `speed`."""
        combined, along = self.not_negative()
        variances = {
            "doppler_noise": combined[..., 0, 0],
            "vertical_noise": combined[..., 2, 2],
            "beam_noise": np.nan if along is None else along[..., 0],
        }
        return {name: np.sqrt(each) + 0 * speed for name, each in variances.items()}


def _relative(noise: Floats, to: Floats) -> Floats:
    """The ratio of two estimates, within reason; 1 where it is unknown."""
    share = ratio(noise, np.where(to > 0, to, 0))
    return np.nan_to_num(share, nan=1).clip(-_MOST_RATIO, _MOST_RATIO)
