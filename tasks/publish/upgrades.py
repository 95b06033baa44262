"""Telling what a new release rejects from what a site has lost."""

from collections.abc import Mapping, Sequence
from typing import Any

from tideatlas.store.manifests import sources_of
from tideatlas.tasks.publish import provenance
from tideatlas.tasks.publish.coverage import DEPLOYMENTS, Coverage, coverage_of, share_kept
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.code_version import code_digest

_WITHOUT_EFFECT_ON_COVERAGE = ("name", "metadata", "turbines")


def allowing_for_upgrade(
    run: Run,
    latest: Mapping[str, Any] | None,
    most: Coverage,
    now: Coverage,
    archives: Sequence[Archive],
    products: Sequence[Product],
) -> tuple[Coverage, list[str]]:
    """The `most` coverage, less what other code than the `latest` manifest's rejects; and on that.

    A loss is put down to the code only as far as files and settings cannot account for it.
    """
    if latest is None or latest.get("code", {}).get("digest") == code_digest():
        return most, []
    then, lowered, notices = coverage_of(latest), {p: dict(m) for p, m in most.items()}, []
    for part, input_kept in _input_kept(run, latest, archives, products).items():
        for measure, (had, total) in most.get(part, {}).items():
            if not (input_kept and measure in then.get(part, {})):
                continue
            kept = share_kept(then[part][measure], now[part][measure]) / input_kept
            if kept < 1:
                lowered[part][measure] = [int(had * kept), total]
                name = part.removeprefix(f"{DEPLOYMENTS}/")
                notices.append(
                    f"This release of tideatlas rejects {1 - kept:.1%} of the {measure} that "
                    f"{name} had. See `tideatlas diff`."
                )
    return lowered, notices


def _input_kept(
    run: Run, latest: Mapping[str, Any], archives: Sequence[Archive], products: Sequence[Product]
) -> dict[str, float]:
    """For each part whose settings are as they were, the share of its raw data that remains."""
    shares = {}
    for archive in archives:
        then = latest["deployments"].get(archive.name)
        # A release may change a default, so only what site.toml states is compared.
        stated = provenance.inputs_of(run.site, archive, with_defaults=False)
        if (
            then
            and provenance.is_within(stated["settings"], then["settings"])
            and then.get("track_sources", {}).keys() <= stated["track_sources"].keys()
        ):
            shares[archive.name] = _data_kept(then, archive)
    found = {f"{DEPLOYMENTS}/{name}": share for name, share in shares.items()}
    settings = provenance.site_settings(run.site, with_defaults=False)
    settings = {k: each for k, each in settings.items() if k not in _WITHOUT_EFFECT_ON_COVERAGE}
    if provenance.is_within(settings, latest.get("settings")):
        for product in (each for each in products if shares.keys() >= {*each.deployments}):
            found[product.group] = min(shares[name] for name in product.deployments)
    return found


def _data_kept(then: Mapping[str, Any], archive: Archive) -> float:
    if provenance.is_within(then["sources"], sources_of(archive.segments)):
        return 1.0
    had, has = (
        each["values"] - each["rejected"].get("no_value", 0)
        for each in (then, vars(archive.summary()))
    )
    return min(1.0, has / had) if had else 1.0
