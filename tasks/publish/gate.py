"""What keeps a new version from becoming the latest."""

from collections.abc import Iterable, Mapping

from tideatlas.schema.families import Family
from tideatlas.site.model import Site
from tideatlas.tasks.results import Archive, Product

# The amount of each measure and the most that it could be, by deployment or product.
Coverage = dict[str, dict[str, list[int]]]


def coverage(archives: Iterable[Archive], products: Iterable[Product]) -> Coverage:
    found = {}
    for summary in (each.summary() for each in archives):
        found[f"deployments/{summary.name}"] = {"good values": [summary.good, 0]}
    for product in products:
        statuses = product.statuses
        cells = sum(statuses.values())
        found[product.group] = {
            "cells with data": [cells - statuses.get("no_data", 0), cells],
            "fitted cells": [statuses.get("fitted", 0), cells],
        }
    return found


def losses(site: Site, before: Coverage, after: Coverage) -> list[str]:
    """What was taken out of site.toml is not lost. Nor are cells that only changed in size."""
    reasons = []
    for part, measures in before.items():
        kind, _, name = part.partition("/")
        if name not in (site.grids if kind == Family.GRIDS else site.deployments):
            continue
        # A part that is gone has lost its deployments' values, which is reported for them.
        if lost := part in after and _loss(site, measures, after[part]):
            reasons.append(f"{name if kind == 'deployments' else part} {lost}")
    return reasons


def _loss(
    site: Site, before: Mapping[str, list[int]], after: Mapping[str, list[int]]
) -> str | None:
    for measure, (had, old_total) in before.items():
        has, total = after.get(measure, before[measure])
        kept = has / had if had else 1.0
        if old_total and total:
            kept *= max(1, old_total / total)
        if 1 - kept > site.versions.max_coverage_loss:
            return f"lost {1 - kept:.0%} of its {measure} ({had:,} before, {has:,} now)."
    return None
