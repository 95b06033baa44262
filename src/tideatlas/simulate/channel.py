"""A channel whose flow is driven by a difference in level and held back by friction.

Its current is no sum of constituents, so it can fault a harmonic fit. With du/dt = gΔh/L - k u|u|,
speed grows as the square root of the head where friction rules, and in proportion where inertia
does (Garrett and Cummins 2005).
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from tideatlas.science.arrays import Floats
from tideatlas.science.compiled import compiled
from tideatlas.simulate.inlet import synthesise

# A semidiurnal head: metres and Greenwich phase. Its lines follow a tide that is 1.2 days old.
HEAD = {
    **{"M2": (0.60, 100.0), "S2": (0.16, 131.0), "N2": (0.125, 82.0), "K2": (0.044, 133.0)},
    **{"NU2": (0.024, 85.0), "MU2": (0.018, 68.0), "L2": (0.016, 116.0), "2N2": (0.017, 65.0)},
    **{"K1": (0.09, 40.0), "O1": (0.06, 18.0), "P1": (0.03, 38.0), "Q1": (0.011, 7.0)},
}

_GRAVITY = 9.81
_STEP = 120.0  # s
_SPIN_UP = 86400.0


@dataclass(frozen=True)
class Channel:
    """`length` and `depth` are metres, and `drag` is the bed's quadratic coefficient."""

    length: float = 5000.0
    depth: float = 25.0
    drag: float = 0.005

    def velocity(self, seconds: Floats, head: Floats) -> Floats:
        """In m/s along it, from the fall in level at these ascending times. It starts from rest."""
        steps = np.arange(seconds[0], seconds[-1] + 2 * _STEP, _STEP)
        push = _GRAVITY / self.length * CubicSpline(seconds, head)(steps + _STEP / 2)
        return np.interp(seconds, steps, _integrated(push, self.drag / self.depth))

    def tidal_velocity(self, seconds: Floats) -> Floats:
        """The velocity in m/s at these times, under the tidal `HEAD` and long after it began."""
        knots = np.arange(seconds[0] - _SPIN_UP, seconds[-1] + 7200, 3600.0)
        fine = np.arange(knots[0], knots[-1], _STEP)
        flow = self.velocity(fine, CubicSpline(knots, synthesise(HEAD, knots))(fine))
        return np.interp(seconds, fine, flow)


@compiled(np.float64, float)
def _integrated(push: Floats, friction: float) -> Floats:
    """Friction is taken half before a step and half after, which is stable and of second order."""
    speed = np.zeros(len(push))
    for n in range(len(push) - 1):
        free = speed[n] + _STEP * (push[n] - friction / 2 * speed[n] * abs(speed[n]))
        speed[n + 1] = 2 * free / (1 + np.sqrt(1 + 2 * _STEP * friction * abs(free)))
    return speed
