"""A river like the Kvichak, with a cross-flow turbine whose wake is known exactly.

x runs downstream from the turbine, y to its left, and z up from the surface. The wake is a shape
that was chosen to look like the thesis's, and solves no equation of motion.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tideatlas.science.arrays import Floats
from tideatlas.science.gridding import RotatedFrame
from tideatlas.simulate.turbulence import Eddies

FRAME = RotatedFrame(lat=59.32492, lon=-155.91483, x_bearing=197)
DEPTH, HUB, WIDTH, HEIGHT = 6.2, -2.75, 11.5, 1.5
INFLOW = 2.3  # m/s at the hub

# Small eddies of unit dissipation, to be scaled from place to place, and large ones.
SMALL = Eddies(dissipation=1, length=3, large=np.zeros((3, 3)))
LARGE = Eddies(
    dissipation=0, large=np.array([[0.008, 0, -0.002], [0, 0.004, 0], [-0.002, 0, 0.001]])
)


@dataclass(frozen=True)
class River:
    """`drag` is the greatest deficit over the inflow, and `stirring` the W/kg that the turbine adds
    at most. `tide` scales the whole flow; if it is negative, the river runs backwards.
    """

    drag: float = 0.0
    stirring: float = 0.0
    tide: float = 1.0

    def u(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The mean flow along x, in m/s. It has no other component."""
        shear = ((DEPTH + z).clip(min=0) / (DEPTH + HUB)) ** (1 / 7) * (1 + y / 250 - (y / 90) ** 2)
        return self.tide * INFLOW * (shear - self.drag * self._shape(x, y, z, fading=45))

    def dissipation(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """In W/kg."""
        ambient = 5e-4 * (0.5 - z / DEPTH)
        return abs(self.tide) ** 3 * (ambient + self.stirring * self._shape(x, y, z, fading=30))

    def _shape(self, x: Floats, y: Floats, z: Floats, fading: float) -> Floats:
        downstream = np.sign(self.tide) * x
        behind = downstream.clip(min=0)
        across = expit((WIDTH / 2 - np.abs(y)) / (1 + behind / 60))
        vertical = np.exp(-0.5 * ((z - HUB) / (1.1 + behind / 60)) ** 2)
        return expit(downstream / 2) * np.exp(-behind / fading) * across * vertical


CONDITIONS = {"no-turbine": River(), "braked": River(0.4, 0.003), "operating": River(0.55, 0.007)}
