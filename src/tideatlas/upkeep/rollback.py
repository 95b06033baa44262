"""Pointing readers at another version."""

from collections.abc import Callable

from tideatlas.atlas.metadata.stac import write_catalogue
from tideatlas.errors import StoreError
from tideatlas.store.ledger import Entry, Ledger
from tideatlas.store.lock import StoreLock
from tideatlas.store.root import Store
from tideatlas.upkeep.verify import version_damage


def roll_back(
    store: Store, version: str | None, pin: bool, waiting: Callable[[str], None]
) -> tuple[str, list[str]]:
    """Returns the new latest version, and the later ones that were withdrawn for it."""
    # Chosen before the wait: "the one before" must not come to mean the one that is to go.
    version = _target(store, Ledger(store), version).version
    with StoreLock(store, "a rollback") as lock:
        lock.acquire(waiting)
        ledger = Ledger(store)
        target = _target(store, ledger, version)
        if damage := version_damage(store, target.version):
            raise StoreError(f"{target.version} is damaged: {damage}. Name another version.")
        later = ledger.entries[ledger.entries.index(target) + 1 :]
        withdrawn = [each.version for each in later if each.state == "published"]
        for each in withdrawn:
            ledger.change(each, state="withdrawn", barred=True)
        ledger.accept(target.version, pin)
        lock.confirm()
        ledger.save()
        ledger.point_at(target.version)
        write_catalogue(store, ledger)
    return target.version, withdrawn


def _target(store: Store, ledger: Ledger, version: str | None) -> Entry:
    if version:
        target = ledger.named(version)
        if target.state in ("held", "unpublished"):
            raise StoreError(
                " ".join([f"{version} was never published.", *target.reasons])
                + " To publish what the files now give, use `tideatlas run --force`."
            )
        return target
    if earlier := ledger.published_before(ledger.named("latest")):
        return earlier
    remedy = (
        "To choose another, name one that `tideatlas versions` lists."
        if any(each.state == "withdrawn" for each in ledger.entries)
        else "To replace the latest, mend the files or settings and use `tideatlas run`."
    )
    raise StoreError(
        f"{store} has no published version before the latest to go back to. {remedy} To keep "
        "runs from replacing it, use `tideatlas rollback STORE latest --pin`."
    )
