"""Linear surface waves on a current. Lengths are metres, and heights are above the bed."""

import numpy as np

from tideatlas.science.arrays import Floats

GRAVITY = 9.81

_WAVENUMBERS = np.geomspace(1e-3, 30, 200)


def wavenumber(hertz: Floats, depth: Floats, following: Floats) -> Floats:
    """In rad/m, as (..., frequency), for waves that pass a fixed point at `hertz`.

    `depth` and the current's speed along the waves, `following`, are (...). It is NaN for waves
    that an opposing current stops.
    """
    seen = intrinsic_frequency(_WAVENUMBERS, depth[..., None]) + following[..., None] * _WAVENUMBERS
    seen, wanted = np.maximum.accumulate(seen, axis=-1), 2 * np.pi * hertz
    above = (seen[..., None, :] < wanted[:, None]).sum(axis=-1)
    below = (above - 1).clip(0, len(_WAVENUMBERS) - 2)
    low, high = (np.take_along_axis(seen, below + step, axis=-1) for step in (0, 1))
    share = (wanted - low) / np.where(above < len(_WAVENUMBERS), high - low, np.nan)
    return _WAVENUMBERS[below] + share * np.diff(_WAVENUMBERS)[below]


def intrinsic_frequency(k: Floats, depth: Floats) -> Floats:
    """In rad/s, as seen by one who drifts."""
    return np.sqrt(GRAVITY * k * np.tanh(k * depth))


def orbit_variances(k: Floats, depth: Floats, height: Floats) -> tuple[Floats, Floats]:
    """Of the horizontal and the vertical velocity, over that of the surface; in s⁻²."""
    rising, falling = _decays(k, depth, height)
    scale = intrinsic_frequency(k, depth) / -np.expm1(-2 * k * depth)
    return (scale * (rising + falling)) ** 2, (scale * (rising - falling)) ** 2


def head_variance(k: Floats, depth: Floats, height: Floats) -> Floats:
    """Of the pressure as metres of water, over that of the surface."""
    rising, falling = _decays(k, depth, height)
    return ((rising + falling) / (1 + np.exp(-2 * k * depth))) ** 2


def _decays(k: Floats, depth: Floats, height: Floats) -> tuple[Floats, Floats]:
    """The two halves of the hyperbolic functions, in a form that cannot overflow."""
    height = height.clip(0, depth)
    return np.exp(k * (height - depth)), np.exp(-k * (height + depth))
