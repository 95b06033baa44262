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
from tideatlas.science.qc.flags import Quality
from tideatlas.science.tides.fit import fit_tides

_LONGEST_BRIDGE = 3700.0  # s; a straight line between hourly levels errs by 3% of the amplitude


class WaterLevels(NamedTuple):
    """The good levels of the gauge with this name, in metres above the datum, in order of time."""

    name: str
    lat: float
    time: Times
    level: Floats

    @classmethod
    def of(cls, records: xr.Dataset, name: str, lat: float, datum_offset: float) -> Self:
        """From its archive records."""
        good = records["qc_flag"].values == Quality.GOOD
        level = records["water_level"].values[good].astype(float)
        return cls(name, lat, records["time"].values[good], level + datum_offset)

    def at(self, time: Times) -> Floats:
        """As observed, else as predicted; NaN if the record is too short to predict from."""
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
