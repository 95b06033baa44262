"""A run's summary as Markdown, for Prefect to show."""

import re
from collections.abc import Iterable, Sequence

from tideatlas.tasks.results import IngestSummary, Product, RunSummary

_MOST_NOTES = 50


def markdown_summary(title: str, summary: RunSummary) -> str:
    notes = [*summary.notices, *summary.quiet.values()]
    for each in summary.deployments:
        notes += [f"{each.name}: set aside {file}: {why}" for file, why in each.set_aside.items()]
    notes += summary.notes
    if (more := len(notes) - _MOST_NOTES) > 0:
        notes[_MOST_NOTES:] = [f"The log has {more:,} more."]
    parts = [
        f"# {_plain(title)}",
        _plain(summary.verdict),
        _bullets(summary.reasons),
        _table(
            ("Deployment", "Files read", "Unchanged", "Set aside", "Records", "Kept by QC"),
            map(_deployment, summary.deployments),
        ),
        _table(("Product", "Outcome"), map(_product, summary.products)),
        f"## Notes\n\n{_bullets(notes)}" if notes else "",
    ]
    return "\n\n".join(filter(None, parts))


def _deployment(each: IngestSummary) -> list[str]:
    counts = (each.files_read, each.files_reused, len(each.set_aside), each.records)
    kept = f"{each.good / (each.in_water or 1):.1%}" if each.values else ""
    return [each.name, *(f"{count:,}" for count in counts), kept]


def _product(each: Product) -> list[str]:
    if each.is_survey:
        return [each.group, each.segment.report["lines"][0]]
    counts = (f"{count:,} {name.replace('_', ' ')}" for name, count in each.statuses.items())
    return [each.group, ", ".join(counts)]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *([_plain(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_plain(line)}" for line in lines)


def _plain(text: str) -> str:
    """Names come from users and files, so none may act as markup."""
    return re.sub(r"([\\`*_\[\]<>|&#~])", r"\\\1", " ".join(text.split()))
