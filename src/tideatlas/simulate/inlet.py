"""A channel like Admiralty Inlet whose flow is known exactly.

x runs across the channel from the south-west shore, y along it, and z up from a level surface. The
tide is NOAA CO-OPS's for station PUG1624, weaker and earlier towards the shores, under a 1/7-power
profile. It is synthesised by UTide, not by the code that analyses it.
"""

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import CubicSpline
from utide import constit_index_dict, ut_constants
from utide.harmonics import ut_E

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.gridding import RotatedFrame

FRAME = RotatedFrame(lat=48.10, lon=-122.76, x_bearing=42)
WIDTH = 8800.0
ACROSS = 1j * np.exp(-1j * np.radians(FRAME.x_bearing))  # x as east + i north
FLOOD_BEARING = 131.7
FLOOD = 1j * np.exp(-1j * np.radians(FLOOD_BEARING))  # as east + i north

KNOT = 1852 / 3600
# Amplitude in knots and Greenwich phase of the flood, under UTide's names. NOAA's M1 has no match.
PUG1624 = {
    "M2": (2.982, 296.1),
    "K1": (1.238, 194.6),
    "S2": (0.721, 322.9),
    "O1": (0.663, 172.5),
    "N2": (0.611, 263.8),
    "P1": (0.411, 198.1),
    "K2": (0.212, 329.8),
    "L2": (0.158, 347.5),
    "NU2": (0.121, 271.9),
    "Q1": (0.107, 162.2),
    "MO3": (0.101, 320.3),
    "MU2": (0.095, 175.6),
    "J1": (0.087, 228.3),
    "2N2": (0.078, 237.4),
    "LDA2": (0.053, 348.8),
    "MK3": (0.053, 327.6),
    "M6": (0.051, 81.8),
    "MS4": (0.047, 201.7),
    "M3": (0.034, 7.1),
    "OO1": (0.027, 186.2),
    "M4": (0.025, 89.1),
    "RHO1": (0.018, 127.9),
    "2Q1": (0.015, 221.0),
    "2SM2": (0.010, 173.9),
    "MN4": (0.009, 52.6),
    "S4": (0.009, 185.2),
    "M8": (0.005, 288.2),
}
_SHORE_LEAD = 1200.0  # s
_KNOT_SECONDS = 900.0


def bed_depth(x: Floats) -> Floats:
    return 30 + 80 * np.sin(np.pi * np.clip(x / WIDTH, 0, 1) ** 1.3) ** 2


def strength(x: Floats, z: Floats) -> Floats:
    """The tide as a share of PUG1624's."""
    return (0.6 + 0.45 * _midchannel(x)) * np.clip(1 + z / bed_depth(x), 0, None) ** (1 / 7)


def lead(x: Floats) -> Floats:
    """Seconds by which the tide comes before PUG1624's."""
    return _SHORE_LEAD * (1 - _midchannel(x))


def mean_flow(x: Floats, z: Floats) -> Floats:
    """Along the flood, in m/s: out at the surface and in at depth."""
    return -0.1 * np.cos(np.pi * np.clip(-z / bed_depth(x), 0, 1))


def _midchannel(x: Floats) -> Floats:
    return np.sin(np.pi * np.clip(x / WIDTH, 0, 1))


def synthesise(constants: Mapping[str, tuple[float, float]], seconds: Floats) -> Floats:
    """The sum of constituents with these amplitudes and Greenwich phases."""
    days = seconds / 86400 + 719163  # UTide counts from the year 1
    rows = np.array([constit_index_dict[name] for name in constants])
    frequencies = ut_constants.const.freq[rows]
    # UTide's nodal sums are slow, and change so slowly that one a week gives them to 1e-7.
    knots = np.arange(np.floor(days.min()) - 14, days.max() + 21, 7)
    exact = ut_E(knots, knots[0], frequencies, rows, FRAME.lat, [False] * 4, None)
    steady, at_knots = (
        np.exp(48j * np.pi * np.outer(each - knots[0], frequencies)) for each in (days, knots)
    )
    waves = CubicSpline(knots, exact / at_knots)(days) * steady
    amplitudes, phases = np.array(list(constants.values())).T
    return (waves @ (amplitudes * np.exp(-1j * np.radians(phases)))).real


class Tide:
    """The flow between two times, in seconds since 1970."""

    def __init__(self, start: float, end: float) -> None:
        seconds = np.arange(start - 3 * _SHORE_LEAD, end + 3 * _SHORE_LEAD, _KNOT_SECONDS)
        self._station = CubicSpline(seconds, KNOT * synthesise(PUG1624, seconds))

    def velocity(self, seconds: Floats, x: Floats, z: Floats) -> Complexes:
        """East + i north in m/s. The arguments broadcast together."""
        return FLOOD * (self._station(seconds + lead(x)) * strength(x, z) + mean_flow(x, z))
