"""A gauge's water level, for its own analysis and for putting vessels on its datum."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tideatlas.archive.records import join_records
from tideatlas.science.arrays import (
    Floats,
    Times,
    interpolate_short_gaps,
    to_seconds,
    without_strays,
)
from tideatlas.science.qc.flags import Quality
from tideatlas.science.tides.fit import fit_tides
from tideatlas.site.deployments import Gauge
from tideatlas.site.model import Site
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks.results import Archive

_LONGEST_BRIDGE = 3700.0  # s; a straight line between hourly levels errs by 3% of the amplitude


@dataclass(frozen=True)
class GaugeLevels:
    name: str
    segments: list[Segment]
    lat: float
    datum_offset: float

    @classmethod
    def of(cls, site: Site, archive: Archive) -> Self:
        gauge = site.deployments[archive.name]
        assert isinstance(gauge, Gauge)
        bare = [each.bare() for each in archive.filled]
        return cls(archive.name, bare, gauge.lat, gauge.datum_offset)

    @property
    def key(self) -> str:
        archive = [segment.key for segment in self.segments]
        return content_key(name=self.name, archive=archive, offset=self.datum_offset)

    def observed(self, store: Store) -> tuple[Times, Floats]:
        """The good levels, in metres above the datum, in order of time."""
        records = join_records([segment.dataset(store) for segment in self.segments])
        good = records["qc_flag"].values == Quality.GOOD
        level = records["water_level"].values[good].astype(float)
        return records["time"].values[good], level + self.datum_offset

    def at(self, store: Store, time: Times) -> Floats:
        """As observed, else as predicted; NaN if the record is too short to predict from."""
        known_at, known = self.observed(store)
        level = interpolate_short_gaps(
            to_seconds(time), to_seconds(known_at), known, _LONGEST_BRIDGE
        )
        if (unseen := np.isnan(level)).any():
            kept = without_strays(known_at)
            fit = fit_tides(known_at[kept], known[kept, None], 0 * known[kept, None], self.lat)
            level[unseen] = fit.predict(time[unseen])[:, 0, 0]
        return level
