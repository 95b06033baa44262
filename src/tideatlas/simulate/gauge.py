"""A tide gauge beside the simulated inlet, with NOAA CO-OPS's constants for Port Townsend.

The simulated currents keep to a level surface, so the vessels do not take their datum from it.
"""

import numpy as np

from tideatlas.science.arrays import Floats, from_seconds
from tideatlas.simulate import inlet

LAT, LON = 48.1112, -122.7597
MEAN_LEVEL = 1.52  # m
# Amplitude in metres and Greenwich phase.
PORT_TOWNSEND = {
    "M2": (0.681, 349.9),
    "S2": (0.169, 13.1),
    "N2": (0.144, 320.4),
    "K1": (0.767, 270.5),
    "O1": (0.445, 249.8),
    "Q1": (0.074, 241.7),
    "P1": (0.241, 269.7),
    "K2": (0.051, 16.7),
}
_STEP_SECONDS = 360
_NOISE = 0.02  # m


def water_level(seconds: Floats) -> Floats:
    """Metres above the datum."""
    return MEAN_LEVEL + inlet.synthesise(PORT_TOWNSEND, seconds)


def gauge_table(start: float, end: float, random: np.random.Generator) -> str:
    """CSV text between two times in seconds since 1970."""
    seconds = np.arange(start, end, _STEP_SECONDS)
    levels = water_level(seconds) + random.normal(0, _NOISE, len(seconds))
    times = np.datetime_as_string(from_seconds(seconds), "m")
    rows = (f"{time},{level:.3f}\n" for time, level in zip(times, levels, strict=True))
    return "time (UTC),water level (m)\n" + "".join(rows)
