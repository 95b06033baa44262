"""The spectra in which waves and rocking are sought: those of a few layers, and of the pressure."""

from typing import NamedTuple, Self

import numpy as np

from tideatlas.science.arrays import Booleans, Floats, Integers, finite_mean, ratio
from tideatlas.science.turbulence.background import Measured, fit_background
from tideatlas.science.turbulence.moments import BANDS, TOTAL, Sampling, cosines_of, second_moments
from tideatlas.science.turbulence.range_cells import share_kept
from tideatlas.science.turbulence.samples import AlongBeams, Beams, Combined

_LAYERS = 4
_POOLED = 1.5  # independent series that several beams or components are worth
_SLOWEST = 0.05  # m/s


class Layers(NamedTuple):
    """Each burst's measured heights in equal groups, from the lowest.

    `weights` are (burst, layer, height), and average the heights. `of_height` is (burst, height).
    `upright` is each burst's share of vertical motion in the `spectra`.
    """

    spectra: Measured
    weights: Floats
    of_height: Integers
    upright: Floats

    @classmethod
    def of(
        cls, combined: Combined, along: AlongBeams | None, beams: Beams | None, sampling: Sampling
    ) -> Self:
        """Of the beams; else of a point's three components; else of w; else of u and v.

        The spread of a profiler's beams makes false peaks in u and v, so those come last.
        """
        step, pooled = np.zeros(len(combined.mean)), np.full(len(combined.mean), _POOLED)
        if beams and along:
            slots, white, step = along.variance, along.white, beams.step.mean(axis=1)
            upright = (beams.direction[..., 2] ** 2).mean(axis=1)
            slots, white = finite_mean(slots, axis=2), finite_mean(white, axis=2)
        else:
            each, white = np.einsum("...iis->...is", combined.stress).copy(), combined.white
            has_w = np.isfinite(each[:, :, 2, TOTAL]).any(axis=1)
            upright = has_w / 3
            if each.shape[1] > 1:
                each[has_w, :, :2], upright, pooled = np.nan, 1.0 * has_w, np.where(has_w, 1, 0.3)
            slots = finite_mean(each, axis=2)
        speed = np.hypot(*np.moveaxis(combined.mean[..., :2, TOTAL], -1, 0))
        known = np.isfinite(slots[..., -1] + speed)
        count = min(_LAYERS, known.shape[1])
        place = (np.cumsum(known, axis=1) - 0.5) / known.sum(axis=1, keepdims=True).clip(min=1)
        of_height = (count * place).astype(int).clip(min=0)
        member = known[:, None] & (of_height[:, None] == np.arange(count)[:, None])
        weights = ratio(member, member.sum(axis=-1, keepdims=True))
        slots, white = (weights @ np.nan_to_num(each) for each in (slots, white))
        speed, samples = (
            np.vecdot(weights, np.nan_to_num(each)[:, None]) for each in (speed, combined.samples)
        )
        speed = sweeping_speed(speed, slots[..., TOTAL])
        kept = share_kept(sampling.centres, speed, step[:, None], 0 * speed)
        freedom = (pooled[:, None] * np.nan_to_num(samples))[..., None] * sampling.white[BANDS]
        shapes = sampling.inertial * kept, white[..., BANDS]
        spectra = Measured(slots[..., BANDS], freedom, *shapes, sampling.centres, speed)
        return cls(spectra, weights, of_height, upright)

    def knee_of(self, variance: Floats, hidden: Booleans) -> Floats:
        """The `level` of the background of other (burst, height, band) variances."""
        known = np.isfinite(variance[..., -1])[:, None] * np.nan_to_num(self.weights)
        weights = ratio(known, known.sum(axis=-1, keepdims=True))
        spectra = self.spectra._replace(variance=weights @ np.nan_to_num(variance))
        clear = (spectra.freedom >= 1) & (weights @ hidden == 0)
        return fit_background(spectra, clear).level[np.arange(len(known))[:, None], self.of_height]


def sweeping_speed(speed: Floats, variance: Floats) -> Floats:
    """That at which eddies pass. Near slack water, waves and larger eddies carry them."""
    return np.sqrt(speed**2 + 2 * np.nan_to_num(variance)).clip(min=_SLOWEST)


def pressure_spectra(depth: Floats, layers: Measured, sampling: Sampling) -> Measured:
    """Of (burst, time) depths, as one layer. It is NaN for a sensor that never changes."""
    changes = depth - np.fmin.reduce(depth, axis=1, keepdims=True)
    changes[~(changes > 0).any(axis=1)] = np.nan
    changes -= finite_mean(changes, axis=1)[:, None]
    changes = changes[:, None].astype(np.float32)
    bands = second_moments(changes, cosines_of(changes), sampling)[:, 0, :, BANDS]
    freedom = sampling.white[BANDS] * depth.shape[1] + 0 * np.nan_to_num(bands)
    speed = np.fmin.reduce(layers.speed, axis=1, keepdims=True)
    return Measured(bands, freedom, sampling.inertial, sampling.white[BANDS], layers.hertz, speed)
