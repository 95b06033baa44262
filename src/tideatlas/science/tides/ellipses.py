"""Current ellipses and their intervals, from cosine and sine coefficients."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Complexes, Floats, as_flow, ratio
from tideatlas.science.compiled import compiled
from tideatlas.science.frames import wrapped_angle

Z_95 = 1.959964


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


class Waves(NamedTuple):
    """Amplitude and Greenwich phase lag, in degrees, of one quantity, with 95% half-widths."""

    amplitude: Floats
    phase: Floats
    amplitude_ci: Floats
    phase_ci: Floats


def waves(coefficients: Floats, covariance: Floats, component: int) -> Waves:
    """Of east (0) or north (1) alone, from the arguments of `ellipses`."""
    cosine, sine = component, component + 2
    # Copies lie in one piece of memory, which makes the arithmetic quicker.
    x, y = coefficients[..., cosine].copy(), coefficients[..., sine].copy()
    xx, xy, yy = (
        covariance[..., i, j].copy() for i, j in combinations_with_replacement((cosine, sine), 2)
    )
    square = x * x + y * y
    along = ratio(x * x * xx + 2 * x * y * xy + y * y * yy, square)
    lag = np.degrees(_interval(ratio(xx + yy - along, square))).clip(max=180)
    phase = wrapped_angle(np.degrees(np.arctan2(y, x)), 360)
    return Waves(np.sqrt(square), phase, _interval(along), lag)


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
    forward, backward = _rotary(coefficients)
    inclination = wrapped_angle(np.angle(forward * backward, deg=True) / 2, 180)
    major, minor, turn, lag = _interval(_variances(forward, backward, covariance))
    return Ellipses(
        semi_major=np.abs(forward) + np.abs(backward),
        semi_minor=np.abs(forward) - np.abs(backward),
        inclination=inclination,
        phase=wrapped_angle(inclination - np.angle(forward, deg=True), 360),
        semi_major_ci=major,
        semi_minor_ci=minor,
        inclination_ci=np.degrees(turn).clip(max=90),
        phase_ci=np.degrees(lag).clip(max=180),
    )


def signal_to_noise(coefficients: Floats, covariance: Floats) -> Floats:
    """UTide's measure, from the arguments of `ellipses`: the squared axes over their variances."""
    major, minor = _variances(*_rotary(coefficients), covariance)[:2].clip(min=0)
    return ratio(np.einsum("...i,...i", coefficients, coefficients), major + minor)


def _rotary(coefficients: Floats) -> tuple[Complexes, Complexes]:
    """The amplitudes of the anticlockwise and the clockwise circle."""
    u_cos, v_cos, u_sin, v_sin = np.moveaxis(coefficients, -1, 0) / 2
    return as_flow(u_cos + v_sin, v_cos - u_sin), as_flow(u_cos - v_sin, v_cos + u_sin)


def _interval(variance: Floats) -> Floats:
    return Z_95 * np.sqrt(variance.clip(min=0))


def _variances(forward: Complexes, backward: Complexes, covariance: Floats) -> Floats:
    """Of the two axes, and of the inclination and the phase in radians, on a new first axis."""
    each = (
        np.broadcast_to(covariance, (*forward.shape, 4, 4)) if covariance.ndim == 2 else covariance
    )
    found = _propagated(forward.ravel(), backward.ravel(), each.reshape(forward.size, 4, 4))
    return found.reshape(4, *forward.shape)


@compiled(np.complex128, np.complex128, np.float64)
def _propagated(forward: Complexes, backward: Complexes, covariance: Floats) -> Floats:
    """Each is a sum or a difference of the two circles' lengths, or of their angles."""

    def variance(x: float, y: float, p: float, q: float, own: Floats) -> float:
        """Of what has these gradients by the circles' parts, (x, y) and (p, q)."""
        a, b, c, d = x + p, y + q, q - y, x - p
        squares = a * a * own[0, 0] + b * b * own[1, 1] + c * c * own[2, 2] + d * d * own[3, 3]
        with_a = a * (b * own[0, 1] + c * own[0, 2] + d * own[0, 3])
        return squares + 2 * (with_a + b * (c * own[1, 2] + d * own[1, 3]) + c * d * own[2, 3])

    variances = np.empty((4, len(forward)))
    for n in range(len(forward)):
        f, b = forward[n], backward[n]
        by_f, by_b = 1 / np.sqrt(f.real**2 + f.imag**2), 1 / np.sqrt(b.real**2 + b.imag**2)
        x, y, p, q = f.real * by_f, f.imag * by_f, b.real * by_b, b.imag * by_b
        own = covariance[n]
        variances[0, n] = variance(x, y, p, q, own) / 4
        variances[1, n] = variance(x, y, -p, -q, own) / 4
        variances[2, n] = variance(-y * by_f, x * by_f, -q * by_b, p * by_b, own) / 16
        variances[3, n] = variance(y * by_f, -x * by_f, -q * by_b, p * by_b, own) / 16
    return variances
