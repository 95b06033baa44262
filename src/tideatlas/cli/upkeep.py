"""`tideatlas verify` and `gc`."""

from tideatlas.cli.console import counted, detail, notes, out
from tideatlas.cli.stores import existing_store, site_named, store_named
from tideatlas.errors import StoreError
from tideatlas.store.filesystems import reaching
from tideatlas.store.ledger import Ledger
from tideatlas.store.lock import StoreLock
from tideatlas.store.root import Store
from tideatlas.upkeep.collect import find_garbage, remove_garbage
from tideatlas.upkeep.repair import repair
from tideatlas.upkeep.verify import names_its_format, verify


def verify_store(store_or_site: str, version: str | None, mend: bool) -> None:
    store = _store_in_any_state(store_named(store_or_site))
    with reaching(store.location, StoreError), StoreLock(store, "a repair") as lock:
        if mend:
            lock.acquire(notes.print)
        findings = verify(store, version)
        damage, stand_in = findings.damage, None
        if mend and damage:
            lock.confirm()
            stand_in = repair(store, findings)
    checked = counted(findings.checked_versions, "version")
    checked += "" if version else f" and {counted(findings.checked_segments, 'segment')}"
    sound = "no new damage" if findings.retired else "all whole"
    out.print(f"Checked {checked}: {f'{len(damage):,} damaged' if damage else sound}")
    if findings.unchecked:
        detail(f"{findings.unchecked:,} have no checksums, and were only looked for.", "yellow")
    for name, what in damage.items():
        detail(f"{name}: {what}", "red")
    for name, what in findings.retired.items():
        detail(f"{name} is known to be damaged, and stays until `gc --keep`: {what}", "yellow")
    if damage and not mend:
        raise StoreError(f"{store} is damaged. Add --repair, and then run the site.")
    if findings.documents:
        out.print(f"Written again from what remained: {', '.join(findings.documents)}")
    if stand_in:
        out.print(f"For now readers get {stand_in}, the newest version that is whole.")
    if damage.keys() - findings.documents.keys():
        out.print("The next run makes again what the atlas needs. Old versions cannot be remade.")


def _store_in_any_state(location: str) -> Store:
    """One that has lost the file that marks it as a store is known by its versions."""
    store = Store.at(location)
    with reaching(store.location, StoreError):
        if not (store.is_on_web or names_its_format(store)) and Ledger(store).entries:
            return store
    return existing_store(location, listed=True)


def collect_garbage(store_or_site: str, keep: int | None, dry_run: bool) -> None:
    site_file = site_named(store_or_site)
    store = existing_store(site_file.store.location if site_file else store_or_site, listed=True)
    keep = keep or (site_file.site.versions.keep if site_file else None)
    with reaching(store.location, StoreError), StoreLock(store, "a clean-up") as lock:
        if not dry_run:
            lock.acquire(notes.print)
        garbage = find_garbage(store, keep)
        if not dry_run:
            remove_garbage(store, garbage, lock)
    out.print(
        f"{'Would remove' if dry_run else 'Removed'} {counted(len(garbage.versions), 'version')}, "
        f"{counted(garbage.segments, 'unused segment')} and "
        f"{counted(garbage.unfinished, 'leftover')}: {garbage.size / 1e6:,.1f} MB",
        style="bold",
    )
    for version in garbage.versions:
        detail(version)
    if garbage.spared:
        detail(
            f"{garbage.spared} stays, as the newest version that is whole. Run `tideatlas verify`.",
            "red",
        )
    if keep is None:
        detail("Every published version is kept. To remove old ones, give --keep N.")
