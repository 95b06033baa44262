"""How much an atlas holds, and the most that its site has held since a loss was last accepted."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tideatlas.store.ledger import Ledger
from tideatlas.store.root import Store
from tideatlas.store.versions import version_manifest
from tideatlas.tasks.results import Archive, Product

DEPLOYMENTS, GOOD_VALUES = "deployments", "good values"
_MOST_HELD = "most-held.json"

# The amount of each measure and the most that it could be, by deployment or product.
Coverage = dict[str, dict[str, list[int]]]
# The digests of each raw file's pieces, by deployment.
Files = dict[str, dict[str, list[str]]]


@dataclass(frozen=True)
class MostHeld:
    """What a new version is judged against. `missing` are files that it held, and holds no more."""

    coverage: Coverage = field(default_factory=dict)
    missing: Files = field(default_factory=dict)

    def save(self, store: Store, version: str) -> None:
        """Store this as of `version`, the latest. That version's manifest has the coverage too."""
        store.update_json(_MOST_HELD, {"version": version, **vars(self)})


def coverage(archives: Iterable[Archive], products: Iterable[Product]) -> Coverage:
    found = {}
    for summary in (each.summary() for each in archives):
        found[f"{DEPLOYMENTS}/{summary.name}"] = {GOOD_VALUES: [summary.good, 0]}
    for product in products:
        statuses = product.statuses
        cells = sum(statuses.values())
        found[product.group] = {
            "cells with data": [cells - statuses.get("no_data", 0), cells],
            "fitted cells": [
                min(statuses.get("fitted", 0) + sum(product.tied.values()), cells),
                cells,
            ],
        }
    return found


def coverage_of(manifest: Mapping[str, Any]) -> Coverage:
    """A version's. Manifests without `coverage` have the deployments' counts."""
    return manifest.get("coverage") or {
        f"{DEPLOYMENTS}/{name}": {GOOD_VALUES: [each["good"], 0]}
        for name, each in manifest["deployments"].items()
    }


def share_kept(before: Sequence[int], after: Sequence[int]) -> float:
    """The share of one measure of coverage that is left. Each side is its count and its total.

    Cells that only changed in size are not lost.
    """
    (had, old_total), (has, total) = before, after
    if not had:
        return 1.0
    return has / had * (max(1, old_total / total) if old_total and total else 1)


def greater(before: Coverage, after: Coverage) -> Coverage:
    """The parts of `after`, each with the larger of its two amounts of each measure."""
    found = {part: dict(measures) for part, measures in after.items()}
    for part, measures in found.items():
        for measure, earlier in before.get(part, {}).items():
            if measure in measures and share_kept(earlier, measures[measure]) < 1:
                measures[measure] = earlier
    return found


def most_held(store: Store, ledger: Ledger) -> MostHeld | None:
    """The most that the site has held, as of the latest version; None if too much is damaged."""
    if ledger.latest is None:
        return MostHeld()
    published = [each.version for each in ledger.published]
    if ledger.latest not in published:
        published.append(ledger.latest)
    position = published.index(ledger.latest)
    with contextlib.suppress(TypeError, KeyError, AttributeError):
        noted = store.read_json(_MOST_HELD, or_remake=True)
        # A later version that was not withdrawn was damaged, and is to be made again.
        if noted.pop("version") in published[position:]:
            return MostHeld(**noted)
    return _from_manifests(store, ledger, published[position::-1])


def _from_manifests(store: Store, ledger: Ledger, newest_first: list[str]) -> MostHeld | None:
    """After a rollback, or in a store of the first release, whose manifests have only their own."""
    most: Coverage | None = None
    for version in newest_first:
        if (manifest := version_manifest(store, version)) is None:
            if most is None:
                return None
            continue
        forced = bool((entry := ledger.find(version)) and entry.reasons)
        own = (not forced and manifest.get("most_held")) or coverage_of(manifest)
        most = own if most is None else greater(own, most)
        if forced or "most_held" in manifest:
            break
    return MostHeld(most or {})
