"""What keeps a new version from becoming the latest, and which lesser losses are only reported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tideatlas.schema.families import Family
from tideatlas.site.model import Site
from tideatlas.store.ledger import Ledger
from tideatlas.store.manifests import digests_of, sources_of
from tideatlas.store.versions import version_manifest
from tideatlas.tasks.notices import some_of
from tideatlas.tasks.publish import renaming
from tideatlas.tasks.publish.coverage import (
    DEPLOYMENTS,
    GOOD_VALUES,
    Coverage,
    Files,
    MostHeld,
    coverage,
    greater,
    most_held,
    share_kept,
)
from tideatlas.tasks.publish.upgrades import allowing_for_upgrade
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run

# Lesser losses go unremarked. Cells come and go at a grid's edge as its record grows.
_NOTABLE_LOSS_OF_VALUES, _NOTABLE_LOSS_OF_CELLS = 0.005, 0.1
_ACCEPT = "If that is as you meant, accept it with `tideatlas run --force`."


@dataclass(frozen=True)
class Judgement:
    """`losses` hold a version back, and `notices` do not. `most` holds once it is published."""

    losses: list[str]
    notices: list[str]
    most: MostHeld


def judge(
    run: Run, ledger: Ledger, archives: Sequence[Archive], products: Sequence[Product], force: bool
) -> Judgement:
    """Against the most that the site has held. With `force`, any loss is accepted from now on."""
    now = coverage(archives, products)
    if (most := most_held(run.store, ledger)) is None:
        unknown = (
            f"What {ledger.latest} held is no longer on record, so a loss cannot be ruled out."
        )
        return Judgement([unknown], [], MostHeld(now))
    latest = version_manifest(run.store, ledger.latest) if ledger.latest else None
    renamed = renaming.successors(run, most.coverage, archives)
    before = renaming.under_new_names(run, most.coverage, now, renamed)
    before, notices = allowing_for_upgrade(run, latest, before, now, archives, products)
    notices += [
        f"{name} is no longer in site.toml, so it leaves the atlas."
        for name, heirs in renamed.items()
        if not heirs
    ]
    too_much, missing = losses(run.site, before, now), _missing(most, latest, archives, renamed)
    lesser = [text for text in _notable(before, now) if text not in too_much]
    lesser += [f"{name} no longer has {some_of(files, 'file')}." for name, files in missing.items()]
    if force:
        return Judgement(too_much, notices + lesser, MostHeld(now))
    # Files that were only joined or repacked are named once, and then forgotten.
    missed = {name: files for name, files in missing.items() if _has_less(name, before, now)}
    notices += [f"{text} {_ACCEPT}" for text in lesser]
    return Judgement(too_much, notices, MostHeld(greater(before, now), missed))


def losses(site: Site, before: Coverage, after: Coverage) -> list[str]:
    """A sentence on each loss of coverage over the site's `max_coverage_loss`.

    What was taken out of site.toml is not lost.
    """
    reasons = []
    for part in before:
        kind, _, name = part.partition("/")
        if name in (site.grids if kind == Family.GRIDS else site.deployments):
            reasons += _loss(part, before, after, site.versions.max_coverage_loss)
    return reasons


def emptiness(archives: Sequence[Archive]) -> list[str]:
    """The reason against an atlas that its periods leave empty, which need not be a loss."""
    summaries = [each.summary() for each in archives]
    commonest = {rule for each in summaries for rule in list(each.rejected)[:1]}
    if any(each.good for each in summaries) or "outside_period" not in commonest:
        return []
    return ["Quality control kept no value at all. Most fail as: outside period."]


def _notable(before: Coverage, after: Coverage) -> list[str]:
    found = []
    for part in before:
        least = _NOTABLE_LOSS_OF_VALUES if part.startswith(DEPLOYMENTS) else _NOTABLE_LOSS_OF_CELLS
        found += _loss(part, before, after, least)
    return found


def _loss(part: str, before: Coverage, after: Coverage, limit: float) -> list[str]:
    """A part that is gone has lost its deployments' values, which is reported for them."""
    for measure, had in before[part].items():
        has = after.get(part, {}).get(measure, had)
        if (lost := 1 - share_kept(had, has)) > limit:
            name = part.removeprefix(f"{DEPLOYMENTS}/")
            return [f"{name} lost {lost:.0%} of its {measure} ({had[0]:,} before, {has[0]:,} now)."]
    return []


def _has_less(name: str, before: Coverage, after: Coverage) -> bool:
    part = f"{DEPLOYMENTS}/{name}"
    return part in before and after[part][GOOD_VALUES][0] < before[part][GOOD_VALUES][0]


def _missing(
    most: MostHeld,
    latest: Mapping[str, Any] | None,
    archives: Sequence[Archive],
    renamed: dict[str, list[str]],
) -> Files:
    """Files that were in use, and are now there neither by name nor by content."""
    used: Files = {name: dict(files) for name, files in most.missing.items()}
    for name, own in (latest["deployments"] if latest else {}).items():
        files = own.get("sources", {}) | own.get("track_sources", {})
        used.setdefault(name, {}).update(
            {file: digests for file, digests in files.items() if file not in own["set_aside"]}
        )
    present = {each.name: sources_of([*each.segments, *each.tracks]) for each in archives}
    digests = set[str]().union(*map(digests_of, present.values()))
    by_name, found = {each.name: each for each in archives}, Files()
    for old, files in used.items():
        name = next(iter(renamed.get(old, [])), old)
        if name in by_name:
            there = present[name].keys() | by_name[name].unrecognised.keys()
            gone = {f: own for f, own in files.items() if f not in there and not digests >= {*own}}
            found |= {name: gone} if gone else {}
    return found
