"""Pointing readers at another version."""

from collections.abc import Callable

from tideatlas.errors import StoreError
from tideatlas.store.ledger import Entry, Ledger
from tideatlas.store.lock import StoreLock
from tideatlas.store.root import Store
from tideatlas.store.versions import swap_latest
from tideatlas.upkeep.verify import version_damage


def roll_back(
    store: Store, version: str | None, pin: bool, waiting: Callable[[str], None]
) -> tuple[str, list[str]]:
    """Returns the new latest version, and the later ones that were withdrawn for it."""
    with StoreLock(store, "a rollback") as lock:
        lock.acquire(waiting)
        ledger = Ledger(store)
        target = _target(store, ledger, version)
        if damage := version_damage(store, target.version):
            raise StoreError(f"{target.version} is damaged: {damage}. Name another version.")
        later = ledger.entries[ledger.entries.index(target) + 1 :]
        withdrawn = [each.version for each in later if each.state == "published"]
        for entry in ledger.entries:
            state = "withdrawn" if entry.version in withdrawn else entry.state
            ledger.change(entry.version, state=state, pinned=False)
        ledger.change(target.version, state="published", pinned=pin)
        lock.confirm()
        ledger.save()
        if not swap_latest(store, ledger.latest, target.version):
            raise StoreError(f"Another version was published in {store} meanwhile. Try again.")
    return target.version, withdrawn


def _target(store: Store, ledger: Ledger, version: str | None) -> Entry:
    if version:
        target = ledger.named(version)
        if target.state in ("held", "dropped"):
            raise StoreError(
                f"{version} was held back: {' '.join(target.reasons)} To publish what the files "
                "now give, use `tideatlas run --force`."
            )
        return target
    if earlier := ledger.published_before(ledger.named("latest")):
        return earlier
    raise StoreError(f"{store} has no published version before the latest to go back to.")
