"""How a site stands, from its store and a listing of its files. No raw file is read."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from tideatlas.archive.sources import list_sources
from tideatlas.errors import StoreError, TideatlasError
from tideatlas.site.load import SiteFile
from tideatlas.store import lock
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import (
    ingested_deployments,
    last_good_time,
    read_manifest,
    sources_of,
)
from tideatlas.store.root import Store
from tideatlas.tasks.check.preflight import count_unseen
from tideatlas.tasks.results import Archive
from tideatlas.upkeep.health import last_failure, quiet_deployments


@dataclass
class DeploymentStatus:
    """`files` is None before its first ingest. The last three need site.toml."""

    files: int | None = None
    records: int = 0
    last_good: str | None = None
    set_aside: dict[str, str] = field(default_factory=dict)
    new_or_changed: int = 0
    removed: int = 0
    settings_changed: bool = False


@dataclass(frozen=True)
class Status:
    """`problems` is empty when nothing needs an operator."""

    latest: str | None
    versions: int
    running: str | None
    problems: list[str]
    deployments: dict[str, DeploymentStatus]


def site_status(store: Store, site_file: SiteFile | None) -> Status:
    ledger, claim = Ledger(store), lock.holder(store)
    problems = list(_problems(store, ledger))
    running = lock.describe(claim) if claim and lock.is_live(store, claim) else None
    if claim and not running:
        problems.append(f"It was left by {lock.describe(claim)}. The next run takes over.")
    deployments = {}
    for name in site_file.site.deployments if site_file else ingested_deployments(store):
        deployments[name] = status = DeploymentStatus()
        try:
            _fill(status, store, site_file, name)
        except TideatlasError as error:
            problems.append(str(error))
    with contextlib.suppress(StoreError):  # a damaged list has just been reported
        problems += quiet_deployments(site_file).values() if site_file else []
    return Status(ledger.latest, len(ledger.entries), running, problems, deployments)


def _problems(store: Store, ledger: Ledger) -> Iterator[str]:
    if failure := last_failure(store):
        yield f"The last run failed at {failure['at']}: {failure['cause']}"
    if ledger.entries and (newest := ledger.entries[-1]).state == "held":
        yield " ".join([f"{newest.version} is held back.", *newest.reasons])
    since = takewhile(lambda each: each.version != ledger.latest, reversed(ledger.entries))
    if barred := next((each for each in since if each.barred), None):
        yield f"{barred.version} was rolled back, and nothing has replaced it since."
    if (latest := ledger.find(ledger.latest)) and latest.pinned:
        yield "The latest version is pinned, so no other replaces it until `tideatlas run --force`."


def _fill(status: DeploymentStatus, store: Store, site_file: SiteFile | None, name: str) -> None:
    manifest = read_manifest(store, name)
    if manifest:
        summary = Archive(name, manifest.segments, unrecognised=manifest.set_aside).summary()
        status.files, status.records = summary.files_reused, summary.records
        status.set_aside = summary.set_aside
        status.last_good = last_good_time(manifest.segments)
    if site_file is None:
        return
    status.new_or_changed = count_unseen(site_file, name)
    if manifest:
        sources = list_sources(site_file, name)
        status.removed = len(sources_of(manifest.segments).keys() - {s.name for s in sources})
        settings = site_file.site.deployments[name].ingest_settings()
        status.settings_changed = manifest.settings != settings
