"""A gauge or a mooring as the reference of short records, in one step."""

from collections.abc import Callable

import xarray as xr

from tideatlas.analysis.reference import reference_of
from tideatlas.analysis.tie import Reference
from tideatlas.schema.reports import NoReport, Outcome
from tideatlas.science.arrays import as_flow
from tideatlas.site.deployments import Mooring
from tideatlas.store.bundles import bundle, unbundle
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.reduce.gauge import StoredGauge
from tideatlas.tasks.reduce.mooring import StoredSeries, reduce_mooring
from tideatlas.tasks.results import Archive
from tideatlas.tasks.run import Run

StoredReference = Segment[NoReport] | None
# It is asked for only by a record that needs it, so that no other key depends on it.
AskReference = Callable[[], StoredReference]


def make_reference(run: Run, name: str, archive: Archive | None) -> Segment[NoReport]:
    """Fit the named gauge or mooring as a reference. `archive` is None if it has no data."""
    deployment = run.site.deployments[name]
    source: StoredSeries | StoredGauge | None = None
    if archive and isinstance(deployment, Mooring):
        source = reduce_mooring(run, archive, deployment)
    elif archive:
        source = StoredGauge.of(run.site, archive)
    step = recipes.REFERENCE.step(_make, name=name, source=source)
    return run.ensure_one(f"Fit {name} as a reference", step)


def read_reference(store: Store, segment: StoredReference) -> Reference | None:
    return Reference.of_fields(unbundle(segment.dataset(store))) if segment else None


def _make(
    store: Store, name: str, source: StoredSeries | StoredGauge | None
) -> Outcome[xr.Dataset, NoReport]:
    if source is None:
        reference = Reference(name, why_not="It has no data.")
    elif isinstance(source, StoredGauge):
        gauge = source.read(store)
        reference = reference_of(name, gauge.time, gauge.level[:, None] + 0j, gauge.lat, True)
    else:
        samples, record, *_ = source.read(store)
        reference = reference_of(name, samples.time, as_flow(samples.u, samples.v), record.lat)
    return Outcome(bundle(reference.fields), {})
