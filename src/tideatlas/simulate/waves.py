"""Linear surface waves with a JONSWAP spectrum, spread in direction and carried by a current."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats

_GRAVITY = 9.81
_COMPONENTS = 400
_PEAKEDNESS = 3.3


class WaveField(NamedTuple):
    """The (time, point, 3) `velocity`, and the (time) pressure at the origin as a `head` in m."""

    velocity: Floats
    head: Floats


@dataclass(frozen=True)
class Sea:
    """The significant `height` is in metres. The peak `period` is in seconds, as seen by one who
    drifts. The waves run towards `heading`, in degrees anticlockwise from the current, with a
    standard deviation of `spread`.
    """

    height: float = 1.5
    period: float = 8.0
    heading: float = 30.0
    spread: float = 25.0

    def field(
        self,
        speed: float,
        depth: float,
        points: Floats,
        seconds: Floats,
        random: np.random.Generator,
    ) -> WaveField:
        """At (point, 3) metres from an origin on the bed, along the current, left and up."""
        ratio = np.geomspace(0.6, 4, _COMPONENTS) * random.uniform(0.998, 1.002, _COMPONENTS)
        width = np.where(ratio < 1, 0.07, 0.09)
        energy = ratio**-4 * np.exp(-1.25 * ratio**-4)
        energy *= _PEAKEDNESS ** np.exp(-((ratio - 1) ** 2) / (2 * width**2))
        amplitude = self.height / 4 * np.sqrt(2 * energy / energy.sum())
        intrinsic = 2 * np.pi * ratio / self.period
        k = intrinsic**2 / _GRAVITY
        for _ in range(60):
            k = np.sqrt(k * intrinsic**2 / (_GRAVITY * np.tanh(k * depth)))
        angle = np.radians(random.normal(self.heading, self.spread, _COMPONENTS))
        towards = np.array([np.cos(angle), np.sin(angle)])
        turning = np.outer(seconds - seconds[0], intrinsic + k * speed * towards[0])
        surface = amplitude * np.exp(1j * (random.uniform(0, 2 * np.pi, _COMPONENTS) - turning))

        z = points[:, 2:].clip(0, depth)
        rising, falling = np.exp(k * (z - depth)), np.exp(-k * (z + depth))
        orbit = (
            intrinsic / (1 - np.exp(-2 * k * depth)) * np.exp(1j * k * (points[:, :2] @ towards))
        )
        parts = [*(orbit * (rising + falling) * each for each in towards)]
        parts.append(-1j * orbit * (rising - falling))
        velocity = np.stack([(surface @ each.T).real for each in parts], axis=-1)
        at_the_bed = 2 * np.exp(-k * depth) / (1 + np.exp(-2 * k * depth))
        return WaveField(velocity, (surface @ at_the_bed).real)
