"""A gauge's water level, for its own analysis and for putting vessels on its datum."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from tideatlas.archive.records import optional
from tideatlas.science.arrays import (
    Floats,
    Times,
    interpolate_short_gaps,
    to_seconds,
    without_strays,
)
from tideatlas.science.qc.datum import departures
from tideatlas.science.qc.flags import Quality
from tideatlas.science.tides.fit import fit_tides

_LEAST_JUMP = 1.0  # m
_LONGEST_BRIDGE = 3700.0  # s; a straight line between hourly levels errs by 3% of the amplitude


class WaterLevels(NamedTuple):
    """The good levels of the gauge with this name, in metres above the datum, in order of time.

    `notes` tell of any that were left out.
    """

    name: str
    lat: float
    time: Times
    level: Floats
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, records: xr.Dataset, name: str, lat: float, datum_offset: float) -> Self:
        """The good levels among a gauge's archive records, with `datum_offset` metres added."""
        good = records["qc_flag"].values == Quality.GOOD
        level = records["water_level"].values[good].astype(float)
        return cls.on_one_datum(name, lat, records["time"].values[good], level + datum_offset)

    @classmethod
    def on_one_datum(cls, name: str, lat: float, time: Times, level: Floats) -> Self:
        """These levels in metres, less any that a step has put far from the datum of most."""
        off, jumps = departures(to_seconds(time), level, _LEAST_JUMP)
        if not off.any():
            return cls(name, lat, time, level)
        at = next(each for each in jumps if off[each] != off[each - 1])
        note = (
            f"Its level steps by {level[at] - level[at - 1]:+.1f} m at "
            f"{np.datetime_as_string(time[at], 'm').replace('T', ' ')}. The {off.sum():,} levels "
            "that lie off the datum of most were left out. To use them, give them a deployment "
            "with its own datum_offset."
        )
        return cls(name, lat, time[~off], level[~off], (note,))

    def at(self, time: Times) -> Floats:
        """The level in metres at each time: as observed, or else as predicted.

        It is NaN where neither is had, because the record is too short to predict from.
        """
        level = interpolate_short_gaps(
            to_seconds(time), to_seconds(self.time), self.level, _LONGEST_BRIDGE
        )
        if (unseen := np.isnan(level)).any():
            kept = without_strays(self.time)
            known = self.level[kept, None]
            fit = fit_tides(self.time[kept], known, 0 * known, self.lat)
            level[unseen] = fit.predict(time[unseen])[:, 0, 0]
        return level


def surface_level(records: xr.Dataset, gauge: WaterLevels | None) -> tuple[Floats, str]:
    """The height of the surface at each of a vessel's records, and what it is measured from."""
    if gauge:
        return gauge.at(records["time"].values), f"datum of {gauge.name}"
    if np.isfinite(own := optional(records, "water_level")).any():
        return own, "datum of the files"
    return np.zeros(len(own)), "surface"
