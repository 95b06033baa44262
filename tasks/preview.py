"""What a run would do. It makes the run's own look-ups, and stops each chain where work begins."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from tideatlas.site.load import SiteFile
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import read_manifest, sources_of
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks.analyse.by_kind import analyse, gauge_name, gauge_of
from tideatlas.tasks.analyse.grid import analyse_grid
from tideatlas.tasks.analyse.ratios import default_ratios, station_ratios
from tideatlas.tasks.compare.models import with_skill
from tideatlas.tasks.compare.moorings import with_comparisons
from tideatlas.tasks.compare.turbulence import with_grid_turbulence
from tideatlas.tasks.ingest.archiving import Work, ingest, last_ingested, plan_ingest
from tideatlas.tasks.order import analyses_of
from tideatlas.tasks.publish import publishing
from tideatlas.tasks.reduce.vessel import grid_vessel
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run
from tideatlas.upkeep.difference import FileChanges, file_changes

Result = TypeVar("Result")


@dataclass
class Preview:
    """`steps` has, for each stage with work to do, what is known of its size."""

    files: dict[str, FileChanges] = field(default_factory=dict)
    set_aside: dict[str, dict[str, str]] = field(default_factory=dict)
    steps: dict[str, str] = field(default_factory=dict)
    verdict: str = ""


class _WorkNeeded(Exception):
    pass


class _Untouched(Store):
    def write_file(self, path: str, data: bytes) -> None:
        pass


class _Here:
    """New files are read, to tell what they hold."""

    def run(self, label: str, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        return [job() for job in jobs]


class _Rehearsal(Run):
    def __init__(self, site_file: SiteFile, full: bool) -> None:
        super().__init__(site_file, _Here(), full)
        self.store, self.preview = _Untouched(self.store.location), Preview()

    def existing(self, stage: str, key: str) -> Segment:
        if (found := super().existing(stage, key)) is None:
            raise _WorkNeeded("")
        return found

    def ensure(
        self, label: str, stage: str, jobs: Mapping[str, Callable[[], Segment]]
    ) -> tuple[list[Segment], set[str]]:
        found = list(filter(None, self.look_up(stage, jobs).values()))
        if missing := len(jobs) - len(found):
            raise _WorkNeeded(f"{missing:,} of {len(jobs):,} segments" if len(jobs) > 1 else "")
        return found, set()

    def attempt(self, step: str, work: Callable[[], Result], ready: bool = True) -> Result | None:
        """Its result if the store has it. Otherwise it is noted as a step."""
        try:
            if ready:
                return work()
            self.preview.steps[step] = ""
        except _WorkNeeded as needed:
            self.preview.steps[step] = str(needed)
        return None


def preview_run(site_file: SiteFile, deployment: str | None, full: bool, force: bool) -> Preview:
    run = _Rehearsal(site_file, full)
    found = {
        name: _ingest(run, name) if deployment in (None, name) else last_ingested(run, name)
        for name in run.site.deployments
    }
    pending = {name for name, archive in found.items() if archive is None}
    archives = list(filter(None, found.values()))
    products = _analyse(run, {each.name: each for each in archives if each.filled}, pending)
    run.preview.verdict = _verdict(run, archives, products, force)
    return run.preview


def _ingest(run: _Rehearsal, name: str) -> Archive | None:
    work = run.attempt(f"ingest the track of {name}", partial(plan_ingest, run, name))
    if work is None:
        run.preview.steps[f"ingest {name}"] = "the files that its new track covers"
        return None
    manifest = read_manifest(run.store, name)
    run.preview.files[name] = file_changes(
        sources_of(manifest.segments if manifest else []), _sources(work)
    )
    run.preview.set_aside[name] = work.set_aside
    missing = [key for key, found in run.look_up("archive", work.segments).items() if not found]
    if not missing:
        return ingest(run, name)
    pieces = [piece for key in missing for piece in work.segments[key][0]]
    size = sum(piece.span.stop - piece.span.start for piece in pieces)
    run.preview.steps[f"ingest {name}"] = (
        f"{len(missing):,} of {len(work.segments):,} segments, from {size / 1e6:,.1f} MB in "
        f"{len({piece.name for piece in pieces}):,} of {len(_sources(work)):,} files"
    )
    return None


def _sources(work: Work) -> dict[str, list[str]]:
    sources: dict[str, list[str]] = {}
    for piece in (piece for pieces, _ in work.segments.values() for piece in pieces):
        sources.setdefault(piece.name, []).append(piece.span.digest)
    return sources


def _analyse(run: _Rehearsal, archives: dict[str, Archive], pending: set[str]) -> list[Product]:
    """`pending` are deployments that are still to be ingested."""
    order, ratios = analyses_of(run.site, {*archives, *pending}), default_ratios(run.site)

    def gauge(name: str) -> Archive | None:
        return gauge_of(run, name, archives)

    def ingested(name: str) -> bool:
        return not pending & {name, gauge_name(run, name)}

    def product(name: str, ready: bool) -> Product | None:
        step, ready = f"analyse {name}", ready and ingested(name)
        return run.attempt(step, lambda: analyse(run, archives[name], ratios, gauge(name)), ready)

    def gridded(name: str, grid: str) -> list[Segment] | None:
        step, ready = f"grid {name}", ingested(name)
        return run.attempt(step, lambda: grid_vessel(run, archives[name], grid, gauge(name)), ready)

    first = product(order.reference, True) if order.reference else None
    if run.site.reference_station:
        ratios = station_ratios(run, run.site.reference_station, first)
    known = bool(first or not order.reference)
    products = [first, *(product(name, known) for name in order.alone)]
    for grid, vessels in order.grids.items():
        found = {name: gridded(name, grid) for name in vessels}
        cells = {name: segments for name, segments in found.items() if segments}
        work = partial(analyse_grid, run, grid, cells, ratios)
        products.append(run.attempt(f"analyse {grid}", work, known and cells == found))
    return sorted(filter(None, products), key=lambda each: each.group)


def _verdict(run: _Rehearsal, archives: list[Archive], products: list[Product], force: bool) -> str:
    whole = None
    if not run.preview.steps:
        whole = run.attempt(
            "compare products",
            lambda: with_skill(run, with_grid_turbulence(run, with_comparisons(run, products))),
        )
    if whole == []:
        return "It would publish nothing, because every file is set aside."
    ledger = Ledger(run.store)
    latest = ledger.find(ledger.latest)
    reasons = publishing.pinning(latest)
    if whole:
        content = publishing.content_of(run, archives, whole)
        if latest and publishing.holds(latest, content):
            return f"Nothing to do. The atlas would still be {latest.version}."
        if (withdrawn := publishing.withdrawal(ledger, content)) and not force:
            return f"Nothing to do. {withdrawn}"
        reasons += (publishing.left_behind(run, ledger, content) or {}).get("flaws", [])
    reasons += publishing.coverage_losses(run, latest, archives, products)
    if reasons and not force:
        return " ".join(["The new version would be held back.", *reasons])
    return f"It would publish a new version{'' if force else ', if that passes the gate'}."
