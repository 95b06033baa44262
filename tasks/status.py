"""How a site stands, from its store and a listing of its files. No raw file is read."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from tideatlas.archive.sources import list_sources
from tideatlas.errors import ForeignStoreError, StoreError, TideatlasError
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
from tideatlas.tasks.check.ownership import owner_of, require_own_store
from tideatlas.tasks.check.preflight import count_unseen
from tideatlas.tasks.notices import ingest_notices
from tideatlas.tasks.results import Archive
from tideatlas.upkeep.health import last_failure, quiet_deployments, why_unwritable
from tideatlas.upkeep.repair import checked_ledger
from tideatlas.upkeep.stamps import Stamp, last_stamp, missed_run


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
    """`problems` is empty when nothing needs an operator. A `missed_run` is when it was due."""

    latest: str | None
    versions: int
    running: str | None
    problems: list[str]
    deployments: dict[str, DeploymentStatus]
    last_run: Stamp | None = None
    missed_run: str | None = None
    writable: bool = True
    damaged: bool = False


def site_status(store: Store, site_file: SiteFile | None) -> Status:
    (ledger, damage), claim, stamp = checked_ledger(store), lock.holder(store), last_stamp(store)
    problems = [*_problems(store, ledger)]
    problems += [f"{fault} Run `tideatlas verify --repair`." for fault in damage]
    running = lock.describe(claim) if claim and lock.is_live(store, claim) else None
    if claim and not running:
        problems.append(f"It was left by {lock.describe(claim)}. The next run takes over.")
    schedule = site_file.site.schedule if site_file else None
    missed = missed_run(stamp, schedule, running=bool(running)) if stamp else None
    if missed:
        problems.append(
            f"A scheduled run was missed: it was due at {missed}. Check that `tideatlas serve` or "
            "the work pool is up. If the site is run by hand, run it."
        )
    if unwritable := why_unwritable(store):
        problems.append(f"The store cannot be written, so runs will fail. {unwritable}")
    try:
        if site_file:
            require_own_store(site_file, ledger)
    except ForeignStoreError as error:
        problems.append(str(error))
    problems += stamp.notices if stamp else []
    deployments, owner = {}, owner_of(store, ledger)
    for name in site_file.site.deployments if site_file else ingested_deployments(store):
        deployments[name] = status = DeploymentStatus()
        try:
            notices = _fill(status, store, name)
            problems += notices if site_file or not owner or name in owner.deployments else []
            if site_file:
                _fill_waiting(status, site_file, name)
        except TideatlasError as error:
            problems.append(str(error))
    with contextlib.suppress(StoreError):  # a damaged list has just been reported
        problems += quiet_deployments(site_file).values() if site_file else []
    return Status(
        ledger.latest,
        len(ledger.entries),
        running,
        list(dict.fromkeys(problems)),
        deployments,
        stamp,
        missed,
        writable=not unwritable,
        damaged=bool(damage),
    )


def _problems(store: Store, ledger: Ledger) -> Iterator[str]:
    if failure := last_failure(store):
        yield f"The last run failed at {failure['at']}: {failure['cause']}"
    if ledger.entries and (newest := ledger.entries[-1]).state == "held":
        yield " ".join([f"{newest.version} is held back.", *newest.reasons])
    since = list(takewhile(lambda each: each.version != ledger.latest, reversed(ledger.entries)))
    if barred := next((each for each in since if each.barred), None):
        yield f"{barred.version} was rolled back, and nothing has replaced it since."
    if damaged := next((e for e in since if e.damaged and e.state == "published"), None):
        yield f"{damaged.version} is damaged, so readers get an earlier version. Run the site."
    if (latest := ledger.find(ledger.latest)) and latest.pinned:
        yield "The latest version is pinned, so no other replaces it until `tideatlas run --force`."


def _fill(status: DeploymentStatus, store: Store, name: str) -> list[str]:
    """Returns what its last ingest noticed."""
    if (manifest := read_manifest(store, name)) is None:
        return []
    summary = Archive(name, manifest.segments, unrecognised=manifest.set_aside).summary()
    status.files, status.records = summary.files_reused, summary.records
    status.set_aside, status.last_good = summary.set_aside, last_good_time(manifest.segments)
    return ingest_notices(summary)


def _fill_waiting(status: DeploymentStatus, site_file: SiteFile, name: str) -> None:
    status.new_or_changed = count_unseen(site_file, name)
    if manifest := read_manifest(site_file.store, name):
        sources = list_sources(site_file, name)
        status.removed = len(sources_of(manifest.segments).keys() - {s.name for s in sources})
        settings = site_file.site.deployments[name].ingest_settings()
        status.settings_changed = manifest.settings != settings
