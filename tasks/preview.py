"""What a run would do: the pipeline on a store that it cannot change, stopped where work begins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar

from tideatlas.site.load import SiteFile
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import read_manifest, sources_of
from tideatlas.store.root import ReadOnlyStore
from tideatlas.tasks.check.ownership import require_own_store
from tideatlas.tasks.pipeline import make_products
from tideatlas.tasks.publish import barring, gate, publishing
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run, Size
from tideatlas.tasks.running.runners import InlineRunner, InlineWorkers, Pending, Started
from tideatlas.tasks.steps import Step
from tideatlas.upkeep.difference import FileChanges, file_changes
from tideatlas.upkeep.repair import checked_ledger

Result = TypeVar("Result")

_HELD = "The new version would be held back."
_IDLE = "Nothing to do."


@dataclass
class Preview:
    """What a run would do. `steps` has each stage with work to do, and what is known of its size.

    `files` and `set_aside` are by deployment.
    """

    files: dict[str, FileChanges] = field(default_factory=dict)
    set_aside: dict[str, dict[str, str]] = field(default_factory=dict)
    steps: dict[str, str] = field(default_factory=dict)
    verdict: str = ""
    notices: list[str] = field(default_factory=list)

    @property
    def held(self) -> bool:
        return self.verdict.startswith(_HELD)

    @property
    def is_idle(self) -> bool:
        """Whether a run would have nothing to make, to publish or to mend."""
        return self.verdict.startswith(_IDLE) and not (self.steps or self.notices)


def preview_run(site_file: SiteFile, deployment: str | None, full: bool, force: bool) -> Preview:
    """New files are read, to tell what they hold. Nothing is analysed or written."""
    preview = Preview()
    run = _DryRun(site_file, full, preview)
    ledger, preview.notices = checked_ledger(run.store)
    if not force:
        require_own_store(site_file, ledger)
    archives, products = make_products(run, _PreviewRunner(preview), deployment)
    judged = gate.judge(run, ledger, archives, products, force)
    preview.notices += judged.notices
    preview.verdict = _verdict(run, ledger, archives, products, judged, not preview.steps, force)
    return preview


class _DryRun(Run):
    """A run that finds what the store holds, and raises `Pending` for the rest."""

    writes = False

    def __init__(self, site_file: SiteFile, full: bool, preview: Preview) -> None:
        super().__init__(site_file, InlineWorkers(), full)
        self.store, self._preview = ReadOnlyStore(self.store.location), preview

    def _make(self, label: str, steps: Sequence[Step[Any]], size: Size) -> None:
        raise Pending(size(steps))

    def note_plan(
        self, deployment: str, sources: dict[str, list[str]], set_aside: dict[str, str]
    ) -> None:
        manifest = read_manifest(self.store, deployment)
        before = sources_of(manifest.segments if manifest else [])
        self._preview.files[deployment] = file_changes(before, sources)
        self._preview.set_aside[deployment] = set_aside


class _NotDone:
    """A stage that a run would have to do."""

    def wait(self) -> None:
        pass

    def result(self) -> NoReturn:
        raise Pending


class _PreviewRunner(InlineRunner):
    """Lists each stage that lacks a segment, or that needs the result of one that does."""

    def __init__(self, preview: Preview) -> None:
        self._preview = preview

    def call(self, kind: str, name: str, work: Callable[[], Result]) -> Started[Result]:
        try:
            return super().call(kind, name, work)
        except Pending as size:
            self._preview.steps[name] = str(size)
            return _NotDone()


def _verdict(
    run: Run,
    ledger: Ledger,
    archives: list[Archive],
    products: list[Product],
    judged: gate.Judgement,
    complete: bool,
    force: bool,
) -> str:
    """Unless they are `complete`, the archives and products are only those that need no work."""
    if complete and not products:
        return "It would publish nothing, because every file is set aside."
    latest = ledger.find(ledger.latest)
    reasons = publishing.pinning(latest)
    if complete:
        content = publishing.content_of(run, archives, products)
        if latest and publishing.holds(latest, content):
            return f"{_IDLE} The atlas would still be {latest.version}."
        if (withdrawn := barring.barred_version(run, ledger, archives, content)) and not force:
            return f"{_IDLE} {barring.reason(withdrawn)}"
        reasons += (publishing.left_behind(run, ledger, content) or {}).get("flaws", [])
    reasons += judged.losses
    if reasons and not force:
        return " ".join([_HELD, *reasons])
    return f"It would publish a new version{'' if force else ', if that passes the gate'}."
