"""A mooring's archive into its series, one step for each archive segment."""

from dataclasses import dataclass

from tideatlas.analysis.mooring import MooringSeries, mooring_series
from tideatlas.analysis.reduce.mooring import SeriesPart, reduce_records
from tideatlas.archive.levels import choose_levels
from tideatlas.schema.reports import SeriesReport
from tideatlas.science.gridding import Levels
from tideatlas.site.deployments import Mooring
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Digested


@dataclass(frozen=True)
class StoredSeries(Digested):
    """A mooring's series on `levels` above the `reference`, and the keys that place it."""

    segments: list[Segment[SeriesReport]]
    levels: Levels
    reference: str
    mooring: Mooring

    @property
    def reports(self) -> list[SeriesReport]:
        return [segment.report for segment in self.segments]

    def read(self, store: Store) -> MooringSeries:
        parts = [segment.outcome(store) for segment in self.segments]
        return mooring_series(parts, self.levels, self.reference, self.mooring)


def reduce_mooring(run: Run, archive: Archive, mooring: Mooring) -> StoredSeries:
    """Choose a mooring's heights, and put each archive segment's good velocities on them."""
    found = [layout for segment in archive.filled for layout in segment.report["layouts"]]
    levels, reference = choose_levels(archive.name, found)
    seconds = run.site.turbulence.burst_seconds
    steps = [
        recipes.MOORING_SERIES.step(_reduce, archive=segment, centres=levels.centres, burst=seconds)
        for segment in archive.stored
    ]
    placing = mooring.only("lat", "lon", "instrument_height", "water_depth", "depth_averaged")
    return StoredSeries(run.ensure(f"Average {archive.name}", steps), levels, reference, placing)


def _reduce(
    store: Store, archive: Segment[None], centres: tuple[float, ...], burst: float
) -> SeriesPart:
    return reduce_records(archive.dataset(store), Levels(centres), burst)
