"""`tideatlas versions`, `diff` and `rollback`."""

import json
from collections.abc import Mapping
from dataclasses import asdict

from tideatlas.cli.console import counted, detail, heading, notes, out
from tideatlas.cli.stores import existing_store, store_named
from tideatlas.errors import StoreError
from tideatlas.store.filesystems import reaching
from tideatlas.store.ledger import Entry, Ledger
from tideatlas.upkeep.difference import FileChanges, Pairs, Rankings, ValueChange, compare_versions
from tideatlas.upkeep.rollback import roll_back
from tideatlas.upkeep.wording import from_old_to_new, setting_change

_MOST_NAMED = 5
_FIGURES = {
    "annual_energy_p50": ("P50", "MW h"),
    "annual_energy_p90": ("P90", "MW h"),
    "power_density": ("power", "W m-2"),
}


def print_versions(store_or_site: str, as_json: bool) -> None:
    store = existing_store(store_named(store_or_site))
    with reaching(store.location, StoreError):
        ledger = Ledger(store)
    entries = ledger.entries[::-1]
    if as_json:
        listed = [asdict(each) | {"latest": each.version == ledger.latest} for each in entries]
        print(json.dumps(listed, indent=1))
        return
    for entry in entries:
        latest = entry.version == ledger.latest
        out.print(f"{entry.version}  {_state(entry, latest)}", style="bold" if latest else None)
        for reason in entry.reasons:
            detail(reason, "yellow")
    if not entries:
        out.print(f"{store} has no version yet.")


def print_difference(store_or_site: str, old: str | None, new: str | None, as_json: bool) -> None:
    store = existing_store(store_named(store_or_site))
    with reaching(store.location, StoreError):
        ledger = Ledger(store)
        after = ledger.named(new or (ledger.entries[-1].version if ledger.entries else "latest"))
        before = ledger.named(old) if old else ledger.published_before(after)
        if before is None:
            raise StoreError(
                f"No published version comes before {after.version}, so there is nothing to "
                "compare it with. Name two of the versions that `tideatlas versions` lists."
            )
        found = compare_versions(store, before.version, after.version)
    if as_json:
        print(json.dumps(asdict(found), indent=1))
        return
    out.print(f"From {found.old} to {found.new}", style="bold")
    print_file_changes(found.files)
    _print_pairs("Settings", found.settings)
    _print_pairs("Code", found.code)
    _print_pairs("Coverage", found.coverage)
    if found.variables == []:
        heading("Values", "the same")
    else:
        count = f"{len(found.variables):,}" if found.variables else "some"
        heading("Values", f"changed in {count} of the variables")
    for path, change in found.values.items():
        detail(f"{path}: {_change(change)}")
    for name, rankings in found.rankings.items():
        _print_rankings(name, rankings)


def roll_store_back(store_or_site: str, version: str | None, pin: bool) -> None:
    store = existing_store(store_named(store_or_site), listed=True)
    with reaching(store.location, StoreError):
        latest, withdrawn = roll_back(store, version, pin, notes.print)
    out.print(f"The latest version is now {latest}", style="bold")
    if withdrawn:
        detail(f"Withdrawn, but still stored: {_some(withdrawn)}")
    if pin:
        detail("Later versions are held back until `tideatlas run --force`.")
    elif withdrawn:
        detail("Runs publish again once a file or setting changes. To stop that, add --pin.")


def print_file_changes(files: Mapping[str, FileChanges]) -> None:
    for name, changes in files.items():
        kinds = {kind: names for kind, names in asdict(changes).items() if names}
        heading(name, ", ".join(f"{counted(len(n), 'file')} {kind}" for kind, n in kinds.items()))
        for kind, names in kinds.items():
            detail(f"{kind.capitalize()}: {_some(names)}")


def _state(entry: Entry, latest: bool) -> str:
    held = {"held": "held back", "unpublished": "never published"}
    words = ["latest" if latest else held.get(entry.state, entry.state)]
    words += ["pinned"] * entry.pinned + ["may be damaged"] * entry.damaged
    words += ["forced"] * (entry.state not in held and bool(entry.reasons))
    return ", ".join(words)


def _print_pairs(title: str, pairs: Pairs) -> None:
    if pairs:
        out.print(title, style="bold")
    for key, (old, new) in pairs.items():
        detail(f"{key}: {setting_change(old, new)}")


def _change(change: ValueChange) -> str:
    parts = [f"{change.gained:,} gained"] * bool(change.gained)
    parts += [f"{change.lost:,} lost"] * bool(change.lost)
    if change.largest and change.old is not None and change.new is not None:
        moved = from_old_to_new(change.old, change.new, change.units)
        where = f" at {change.at}, the most; by {change.mean:+.3g} on average" if change.at else ""
        parts.insert(0, moved + where)
    return "; ".join(parts) or ("no values in either" if change.largest is None else "the same")


def _print_rankings(name: str, rankings: Rankings) -> None:
    heading(f"Ranking by {name}", "changed" if rankings.changed else "the same")
    before = {each.place: (rank, each.figures) for rank, each in enumerate(rankings.old, 1)}
    for rank, each in enumerate(rankings.new if rankings.changed else rankings.new[:1], 1):
        was, figures = before.pop(each.place, (None, {}))
        moved = "" if was == rank else f" (was {was})" if was else " (new among these)"
        values = (
            f"{_FIGURES[key][0]} {from_old_to_new(figures.get(key), value, _FIGURES[key][1])}"
            for key, value in each.figures.items()
        )
        detail(f"{rank}. {each.place}{moved}: {'; '.join(values)}")
    if rankings.changed and before:
        detail(f"No longer among these: {', '.join(before)}")


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
