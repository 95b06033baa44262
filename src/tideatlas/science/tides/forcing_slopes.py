"""How the speed that `friction`'s model gives along a channel changes with each of its unknowns.

Those are the lines' cosine and sine parts, then the weights of the overtides' cosines and sines, of
the envelope and of the mean, and last p. The first harmonic's weight is 1.
"""

from collections.abc import Iterator

import numpy as np

from tideatlas.science.arrays import Floats
from tideatlas.science.compiled import compiled
from tideatlas.science.tides.friction import HARMONICS, LINES, SOFTENING

WAVES = 2 * len(LINES)
UNKNOWNS = WAVES + 2 * (HARMONICS - 1) + 3


def by_line(basis: Floats) -> Floats:
    """A design matrix of `LINES` as (cosine or sine of a line, time)."""
    return np.ascontiguousarray(basis[:, 1:].T, np.float32)


def slopes_of_each(unknowns: Floats, lines: Floats, speeds: Floats) -> Iterator[Floats]:
    """For each row of `unknowns` and `speeds`: its (unknown, time) slopes, then its residuals."""
    for shape, forcing, speed in zip(*_forcings(unknowns, lines), speeds, strict=True):
        yield _slopes(shape, lines, forcing, speed)


def power_gradients(unknowns: Floats, lines: Floats) -> Floats:
    """As (series, unknown): the slopes of the power-weighted speed, as shares of it."""
    # The slopes by the parts of one steady line are those by the parts of the forcing itself.
    steady, still = np.zeros((2, lines.shape[1]), np.float32), np.zeros(lines.shape[1], np.float32)
    steady[0], gradients = 1, np.empty(unknowns.shape)
    each = zip(*_forcings(unknowns, lines), strict=True)
    slopes = np.stack([_slopes(shape, steady, forcing, still) for shape, forcing in each])
    weights = slopes[:, -1] * np.abs(slopes[:, -1])
    weights /= np.vecdot(slopes[:, -1], weights)[:, None]
    gradients[:, WAVES:] = np.matvec(slopes[:, 2:-1], weights)
    by_forcing = slopes[:, :2] * weights[:, None]
    parts = (by_forcing.reshape(-1, len(still)) @ lines.T).view(np.complex64)
    gradients[:, :WAVES] = (parts[::2] + 1j * parts[1::2]).view(np.float32)
    return gradients


def _forcings(unknowns: Floats, lines: Floats) -> tuple[Floats, Floats]:
    """The unknowns after the lines'; and as (series, 5, time): A's two parts, a, ln a and a^p."""
    unknowns = unknowns.astype(np.float32)
    waves = unknowns[:, :WAVES].view(np.complex64)
    mixing = np.stack([waves, 1j * waves], axis=1).view(np.float32).reshape(-1, WAVES)
    found = np.empty((len(unknowns), 5, lines.shape[1]), np.float32)
    found[:, :2] = (mixing @ lines).reshape(len(unknowns), 2, -1)
    real, imag, size, logarithm, envelope = found.swapaxes(0, 1)
    np.log(np.sqrt(real**2 + imag**2 + SOFTENING**2, out=size), out=logarithm)
    np.exp(unknowns[:, -1:] * logarithm, out=envelope)
    return unknowns[:, WAVES:], found


@compiled(*[np.float32] * 4)
def _slopes(shape: Floats, lines: Floats, forcing: Floats, speed: Floats) -> Floats:
    """Of the model a^p Re Σ Bₙ (A/a)ⁿ + mean. `shape` and `forcing` are from `_forcings`."""
    size, logarithm, envelope = forcing[2], forcing[3], forcing[4]
    first, count = len(lines), len(speed)
    b_envelope, mean, exponent = shape[-3], shape[-2], shape[-1]
    slopes = np.empty((first + len(shape) + 1, count), np.float32)
    cosine, sine = np.empty_like(size), np.empty_like(size)
    # The model less its mean, and the sum of n Bₙ a^p (A/a)ⁿ⁻¹.
    model, sum_real, sum_imag = np.empty_like(size), envelope.copy(), np.zeros_like(size)
    real, imag = np.empty_like(size), np.empty_like(size)
    for t in range(count):
        cosine[t], sine[t] = forcing[0, t] / size[t], forcing[1, t] / size[t]
    for t in range(count):
        real[t], imag[t] = envelope[t] * cosine[t], envelope[t] * sine[t]
        model[t] = real[t] + b_envelope * envelope[t]
    last_cos, last_sin = real, imag
    for at in range(0, len(shape) - 3, 2):
        n, b_cos, b_sin = np.float32(2 + at // 2), shape[at], shape[at + 1]
        by_cos, by_sin = slopes[first + at], slopes[first + at + 1]
        for t in range(count):
            sum_real[t] += n * (b_cos * last_cos[t] + b_sin * last_sin[t])
            sum_imag[t] += n * (b_cos * last_sin[t] - b_sin * last_cos[t])
        for t in range(count):
            by_cos[t] = last_cos[t] * cosine[t] - last_sin[t] * sine[t]
            by_sin[t] = last_cos[t] * sine[t] + last_sin[t] * cosine[t]
        for t in range(count):
            model[t] += b_cos * by_cos[t] + b_sin * by_sin[t]
        last_cos, last_sin = by_cos, by_sin
    for t in range(count):
        slopes[-4, t], slopes[-3, t] = envelope[t], 1.0
    for t in range(count):
        slopes[-2, t], slopes[-1, t] = model[t] * logarithm[t], speed[t] - model[t] - mean
    for t in range(count):
        growth = exponent * model[t] - (sum_real[t] * cosine[t] - sum_imag[t] * sine[t])
        # From here these are the derivatives by the real and imaginary parts of A.
        real[t] = (growth * cosine[t] + sum_real[t]) / size[t]
        imag[t] = (growth * sine[t] - sum_imag[t]) / size[t]
    for row in range(0, first, 2):
        cos_line, sin_line = lines[row], lines[row + 1]
        by_cos, by_sin = slopes[row], slopes[row + 1]
        for t in range(count):
            by_cos[t] = real[t] * cos_line[t] + imag[t] * sin_line[t]
            by_sin[t] = real[t] * sin_line[t] - imag[t] * cos_line[t]
    return slopes
