"""The equilibrium tide's phase and nodal factor for every constituent, by Foreman's (1977) method.

Its constants are UTide's, and tests hold it to UTide's results. Angles are in cycles.
"""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from tideatlas.science.arrays import Complexes, Floats
from tideatlas.science.tides.utide_tables import tables

_DAYS_BEFORE_1970 = 25567.5  # from noon on the last day of 1899
# Degrees, by powers of 10,000 days from then (Explanatory Supplement to the Ephemeris, 1961).
_MEAN_LONGITUDES = {
    "moon": (270.434164, 131763.965268, -0.0000850, 0.000000039),
    "sun": (279.696678, 9856.473354, 0.00002267, 0),
    "lunar perigee": (334.329556, 1114.040803, -0.0007739, -0.00000026),
    "lunar node, negated": (-259.183275, 529.539222, -0.0001557, -0.000000050),
    "solar perigee": (281.220844, 0.470684, 0.0000339, 0.000000070),
}
# A third-degree satellite's size against its constituent's diverges at the equator.
_LOWEST_LATITUDE = 5.0


def equilibrium_waves(days: Floats, lat: float) -> Complexes:
    """f exp(2πi (V + u)) at days since 1970, as (time, row of UTide's table of constituents)."""
    const, parents = tables().const, _parents()
    by_power = np.array([*_MEAN_LONGITUDES.values()]).T / 360
    # Whole turns are kept, or M7, which is 3½ times M2, would change its sign with each.
    longitudes = polyval((days + _DAYS_BEFORE_1970) / 1e4, by_power).T
    lunar_time = days + longitudes[:, 1] - longitudes[:, 0]
    arguments = np.c_[lunar_time, longitudes] @ const["doodson"].T + const["semi"]
    factors = _nodal_factors(longitudes[:, 2:], lat)
    phases = np.nan_to_num(arguments) + np.angle(factors) / (2 * np.pi)
    return np.exp(np.log(np.abs(factors)) @ np.abs(parents) + 2j * np.pi * (phases @ parents % 1))


def _nodal_factors(slow_longitudes: Floats, lat: float) -> Complexes:
    """Each astronomical constituent and its satellites, over that constituent alone."""
    sat, count = tables().sat, len(tables().const["freq"])
    sine = np.sin(np.radians(np.copysign(max(abs(lat), _LOWEST_LATITUDE), lat)))
    by_latitude = np.array([1, 0.36309 * (1 - 5 * sine**2) / sine, 2.59808 * sine])
    waves = np.exp(2j * np.pi * (slow_longitudes @ sat["deldood"].T + sat["phcorr"]))
    belongs = sat["iconst"][:, None] == 1 + np.arange(count)
    return 1 + waves @ (belongs * (sat["amprat"] * by_latitude[sat["ilatfac"]])[:, None])


@cache
def _parents() -> Floats:
    """As (astronomical constituent, any constituent): how many times the first is in the second."""
    shallow, is_astronomical = tables().shallow, np.isnan(tables().const["ishallow"])
    parents = np.diag(is_astronomical.astype(float))
    parents[shallow["iname"] - 1, shallow["iconst"] - 1] = shallow["coef"]
    return parents
