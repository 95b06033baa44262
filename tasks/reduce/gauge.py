"""A gauge's archive, as the steps that need its water level are given it."""

from dataclasses import dataclass
from typing import Self

from tideatlas.analysis.reduce.water_level import WaterLevels
from tideatlas.archive.records import join_records
from tideatlas.site.deployments import Gauge
from tideatlas.site.model import Site
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks.recipes import FIT_VERSION
from tideatlas.tasks.results import Archive
from tideatlas.tasks.steps import Digested


@dataclass(frozen=True)
class StoredGauge(Digested):
    """A gauge's archive segments, and the settings that turn them into water levels.

    Its gaps are filled by a tidal fit, so the `fit_version` is part of its key.
    """

    name: str
    archive: list[Segment[None]]
    lat: float
    datum_offset: float
    fit_version: int = FIT_VERSION

    @classmethod
    def of(cls, site: Site, archive: Archive) -> Self:
        gauge = site.deployments[archive.name]
        assert isinstance(gauge, Gauge)
        return cls(archive.name, archive.stored, gauge.lat, gauge.datum_offset)

    def read(self, store: Store) -> WaterLevels:
        records = join_records([segment.dataset(store) for segment in self.archive])
        return WaterLevels.of(records, self.name, self.lat, self.datum_offset)
