"""Current ellipses and their intervals, from cosine and sine coefficients."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, ratio

Z_95 = 1.959964

# The anticlockwise and clockwise rotary amplitudes as sums of (u cos, v cos, u sin, v sin).
_ANTICLOCKWISE = np.array([1, 1j, -1j, 1]) / 2
_CLOCKWISE = np.array([1, 1j, 1j, -1]) / 2


class Ellipses(NamedTuple):
    """UTide's conventions. Intervals are 95% half-widths.

    Axes are m/s; a negative `semi_minor` turns clockwise. `inclination` is degrees anticlockwise
    from east, in [0, 180). `phase` is the Greenwich lag, in degrees, of the peak along it.
    """

    semi_major: Floats
    semi_minor: Floats
    inclination: Floats
    phase: Floats
    semi_major_ci: Floats
    semi_minor_ci: Floats
    inclination_ci: Floats
    phase_ci: Floats

    def signal_to_noise(self) -> Floats:
        """UTide's measure: the squared axes over their variances."""
        variance = (self.semi_major_ci**2 + self.semi_minor_ci**2) / Z_95**2
        return ratio(self.semi_major**2 + self.semi_minor**2, variance)


class Waves(NamedTuple):
    """Amplitude and Greenwich phase lag, in degrees, of one quantity, with 95% half-widths."""

    amplitude: Floats
    phase: Floats
    amplitude_ci: Floats
    phase_ci: Floats


def waves(coefficients: Floats, covariance: Floats, component: int) -> Waves:
    """Of east (0) or north (1) alone, from the arguments of `ellipses`."""
    cosine, sine = component, component + 2
    wave = coefficients[..., cosine] + 1j * coefficients[..., sine]
    # The gradients of the logarithm of its amplitude, and of its phase.
    relative = ratio(np.array([1, 1j]), wave[..., None])
    own = covariance[..., component::2, component::2]
    along, across = (_interval(gradient, own) for gradient in (relative.real, relative.imag))
    phase = np.angle(wave, deg=True) % 360
    phase = np.where(phase.astype(np.float32) == 360, 0, phase)
    return Waves(np.abs(wave), phase, along * np.abs(wave), np.degrees(across).clip(max=180))


def component_waves(
    semi_major: Floats, semi_minor: Floats, inclination: Floats, phase: Floats
) -> Complexes:
    """Ellipses as (..., 2) east and north amplitudes, times exp(i × phase lag)."""
    cos, sin = np.cos(np.radians(inclination)), np.sin(np.radians(inclination))
    east, north = semi_major * cos - 1j * semi_minor * sin, semi_major * sin + 1j * semi_minor * cos
    return np.stack([east, north], axis=-1) * np.exp(1j * np.radians(phase))[..., None]


def angle_differences(inclination: Floats, phase: Floats) -> tuple[Floats, Floats]:
    """Plain differences of two ellipses' angles, brought into [-90, 90) and [-180, 180)."""
    wrapped = (inclination + 90) % 180 - 90
    # An axis that is described from its other end has the opposite phase.
    return wrapped, (phase + inclination - wrapped + 180) % 360 - 180


def ellipses(coefficients: Floats, covariance: Floats) -> Ellipses:
    """From (..., 4) coefficients (u cos, v cos, u sin, v sin) and their (..., 4, 4) covariance."""
    forward, backward = coefficients @ _ANTICLOCKWISE, coefficients @ _CLOCKWISE
    # Rounded as stored, or 179.999999° would be published as 180°.
    inclination = np.angle(forward * backward, deg=True) / 2 % 180
    inclination = np.where(inclination.astype(np.float32) == 180, 0, inclination)
    phase = (inclination - np.angle(forward, deg=True)) % 360

    # d log(a) = d|a|/|a| + i d(arg a) gives the gradients of length and angle together.
    log_forward = ratio(_ANTICLOCKWISE, forward[..., None])
    log_backward = ratio(_CLOCKWISE, backward[..., None])
    forward_length = log_forward.real * np.abs(forward)[..., None]
    backward_length = log_backward.real * np.abs(backward)[..., None]

    interval = partial(_interval, covariance=covariance)
    return Ellipses(
        semi_major=np.abs(forward) + np.abs(backward),
        semi_minor=np.abs(forward) - np.abs(backward),
        inclination=inclination,
        phase=np.where(phase.astype(np.float32) == 360, 0, phase),
        semi_major_ci=interval(forward_length + backward_length),
        semi_minor_ci=interval(forward_length - backward_length),
        inclination_ci=np.degrees(interval((log_backward + log_forward).imag / 2)).clip(max=90),
        phase_ci=np.degrees(interval((log_backward - log_forward).imag / 2)).clip(max=180),
    )


def _interval(gradient: Floats, covariance: Floats) -> Floats:
    """The 95% half-width of a function of some coefficients, from its gradient by them."""
    variance = np.einsum("...i,...i", np.einsum("...ij,...j", covariance, gradient), gradient)
    return Z_95 * np.sqrt(variance.clip(min=0))
