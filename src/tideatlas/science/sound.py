"""The speed of sound in water."""

from tideatlas.science.arrays import Floats


def sound_speed(temperature: Floats, salinity: float, depth: Floats | float) -> Floats:
    """In m/s, from °C, g/kg and metres, by Mackenzie's (1981) equation."""
    t, salt = temperature, salinity - 35
    at_the_surface = 1448.96 + 4.591 * t - 5.304e-2 * t**2 + 2.374e-4 * t**3
    return at_the_surface + salt * (1.340 - 1.025e-2 * t) + 1.630e-2 * depth + 1.675e-7 * depth**2
