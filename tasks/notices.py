"""Sentences on what needs an operator, the same in a run's summary, its notification and status."""

from collections.abc import Collection

from tideatlas.archive.summary import IngestSummary

_MOST_NAMED = 20


def ingest_notices(summary: IngestSummary) -> list[str]:
    """Notices of a deployment's data that was there to be had, and did not reach the atlas."""
    name, notices = summary.name, []
    if summary.set_aside:
        first = min(summary.set_aside)
        cause = f"{first}: " * (len(summary.set_aside) > 1) + summary.set_aside[first]
        notices.append(f"{name} sets aside {some_of(summary.set_aside, 'file')}. {cause}")
    if (summary.records or summary.set_aside) and not summary.good:
        notices.append(f"No good data came from {name}. Check its settings and the instrument.")
    if summary.strays:
        notices.append(
            f"{name} has stray dates, which were rejected, in {some_of(summary.strays, 'month')}. "
            "Check its clock, or set start and end to say when it was in use."
        )
    return notices


def some_of(names: Collection[str], noun: str) -> str:
    """Such as "2 files: a.csv, b.csv"."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    count = f"{len(names):,} {noun}{'' if len(names) == 1 else 's'}"
    return f"{count}: {', '.join(sorted(names)[:_MOST_NAMED])}{more}"
