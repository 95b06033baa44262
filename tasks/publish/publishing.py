"""Deciding whether a run has a new version, and whether that becomes the latest."""

from dataclasses import replace
from functools import partial
from typing import Any

from tideatlas.atlas.metadata.stac import write_catalogue
from tideatlas.atlas.page import write_latest_page
from tideatlas.errors import StoreError, TideatlasError
from tideatlas.store import versions
from tideatlas.store.keys import content_key
from tideatlas.store.ledger import Entry, Ledger
from tideatlas.store.lock import StoreLock
from tideatlas.tasks.publish import barring, gate, shoreline
from tideatlas.tasks.publish.write_version import write_version
from tideatlas.tasks.recipes import ATLAS_VERSION
from tideatlas.tasks.results import Archive, Product, RunSummary
from tideatlas.tasks.run import Run
from tideatlas.tasks.running import progress
from tideatlas.upkeep.verify import version_damage


def publish(
    run: Run,
    lock: StoreLock,
    archives: list[Archive],
    products: list[Product],
    previous: str | None,
    force: bool,
) -> RunSummary:
    """Write the products as a new version, and make it the latest unless the gate holds it back.

    Nothing is written if the latest has this content, unless the run is `full`. `previous` is the
    version that was latest when the run began. `force` overrules the gate.
    """
    if not products:
        raise TideatlasError(_nothing_to_publish(archives))
    content, ledger = content_of(run, archives, products), Ledger(run.store)
    latest, judged = ledger.find(ledger.latest), gate.judge(run, ledger, archives, products, force)
    summary = partial(_summary, run, archives, products, judged, force)
    if latest and holds(latest, content) and not run.full:
        if force:
            ledger.accept(latest.version)
        if ledger.entries[-1].state == "held":
            ledger.change(ledger.entries[-1].version, state="unpublished")
        judged.most.save(run.store, latest.version)
        _announce(run, ledger)
        # If the run began with another, an earlier attempt of this stage published it.
        return summary(latest.version, published=latest.version != previous)
    withdrawn = barring.barred_version(run, ledger, archives, content)
    if latest and withdrawn and not force:
        return summary(latest.version, published=False, reasons=[barring.reason(withdrawn)])

    progress.report("Publish", 0, 1)
    entry, flaws = _candidate(run, ledger, archives, products, content, judged)
    reasons = [*judged.losses, *flaws, *pinning(latest, content)]
    held = bool(reasons) and not force
    lock.confirm()
    ledger.change(entry.version, state="held" if held else "unpublished", reasons=reasons)
    ledger.save()
    if not (held or versions.swap_latest(run.store, previous, entry.version)):
        raise StoreError(
            f"Another run published {versions.latest_version(run.store)} in {run.store} meanwhile, "
            "and it was left in place. Run again: the work of this run is kept."
        )
    if not held:
        ledger.accept(entry.version, pinned=bool(latest and latest.pinned and not force))
        if withdrawn:
            ledger.change(withdrawn.version, barred=False)
        judged.most.save(run.store, entry.version)
    _announce(run, ledger)
    progress.report("Publish", 1, 1)
    return summary(entry.version, published=not held, held=held, reasons=reasons)


def content_of(run: Run, archives: list[Archive], products: list[Product]) -> str:
    """A digest that is the same for two runs only if they would give the same atlas."""
    return content_key(
        version=ATLAS_VERSION,
        name=run.site.name,
        **shoreline.identity(run),
        metadata=run.site.metadata.model_dump(mode="json"),
        warnings={each.name: sorted(each.summary().warnings) for each in archives if each.filled},
        products={
            each.group: [each.segment.key, each.deployments, [s.key for s in each.more]]
            + [s.key for s in (each.tiles.segments + each.tiles.amendments if each.tiles else ())]
            for each in products
        },
    )


def holds(entry: Entry, content: str) -> bool:
    return entry.content == content and not entry.damaged


def pinning(latest: Entry | None, content: str | None = None) -> list[str]:
    """A pinned version that is damaged may be made again, with the same `content`."""
    if latest and latest.pinned and not (latest.damaged and latest.content == content):
        return [f"{latest.version} was pinned by a rollback."]
    return []


def left_behind(run: Run, ledger: Ledger, content: str) -> dict[str, Any] | None:
    """The manifest of a whole version with this content that a held or killed run wrote."""
    if run.full or not (ledger.entries and holds(ledger.entries[-1], content)):
        return None
    version = ledger.entries[-1].version
    whole = not version_damage(run.store, version)
    return versions.version_manifest(run.store, version) if whole else None


def _announce(run: Run, ledger: Ledger) -> None:
    ledger.save()
    write_latest_page(run.store)
    write_catalogue(run.store, ledger)


def _candidate(
    run: Run,
    ledger: Ledger,
    archives: list[Archive],
    products: list[Product],
    content: str,
    judged: gate.Judgement,
) -> tuple[Entry, list[str]]:
    """A version with this content, and its flaws."""
    if (manifest := left_behind(run, ledger, content)) is None:
        manifest = write_version(run, archives, products, content, judged, ledger.latest)
        ledger.entries.append(Entry.of(manifest))
    return ledger.entries[-1], manifest.get("flaws", [])


def _summary(
    run: Run,
    archives: list[Archive],
    products: list[Product],
    judged: gate.Judgement,
    force: bool,
    version: str,
    published: bool,
    held: bool = False,
    reasons: list[str] | None = None,
) -> RunSummary:
    atlas = f"{run.store}/{versions.zarr_path(version)}"
    deployments = [each.summary() for each in archives]
    summary = RunSummary(deployments, products, version, atlas, published, held, reasons or [])
    # A loss that was published under a looser limit is still one to be told of.
    noticed = [text for text in judged.losses if text not in summary.reasons] + judged.notices
    return replace(summary, warnings=noticed) if force else replace(summary, notices=noticed)


def _nothing_to_publish(archives: list[Archive]) -> str:
    reasons = [
        f"{archive.name}: {file}: {reason}"
        for archive in archives
        for file, reason in list(archive.summary().set_aside.items())[:5]
    ]
    return "\n".join(["Nothing was published, because every file was set aside.", *reasons])
