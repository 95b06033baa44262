"""Which archive segments make up each deployment."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from tideatlas.schema.reports import ArchiveReport
from tideatlas.store.filesystems import list_objects
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment


@dataclass(frozen=True)
class Manifest:
    """`settings` are those that the segments were made with, QC thresholds included.

    `tracks` are the keys of the GPS segments behind them. It is `damaged` from a repair until the
    next ingest. `set_aside` are the files that reached no segment, each with its reason.
    """

    settings: dict[str, Any]
    segments: list[Segment[ArchiveReport]]
    tracks: list[str] = field(default_factory=list)
    damaged: bool = False
    set_aside: dict[str, str] = field(default_factory=dict)


def write_manifest(store: Store, deployment: str, manifest: Manifest) -> None:
    # `asdict` would copy years of reports.
    document = vars(manifest) | {"segments": [vars(each) for each in manifest.segments]}
    store.update_json(f"deployments/{deployment}.json", document)


def read_manifest(store: Store, deployment: str) -> Manifest | None:
    """As of the last ingest; None if there was none."""
    if (document := store.read_json(f"deployments/{deployment}.json")) is None:
        return None
    try:
        return Manifest(**document | {"segments": [Segment(**s) for s in document["segments"]]})
    except (TypeError, KeyError):
        raise store.damaged(f"deployments/{deployment}.json", "it lists no segments") from None


def corrections(reports: Iterable[ArchiveReport]) -> list[str]:
    """Each kind of correction that was made to some of the records."""
    return sorted({text for report in reports for text in report["corrections"]})


def sources_of(segments: list[Segment[ArchiveReport]]) -> dict[str, list[str]]:
    """The digests of each raw file's pieces."""
    sources: dict[str, list[str]] = {}
    for piece in (piece for segment in segments for piece in segment.report["pieces"]):
        sources.setdefault(piece["file"], []).append(piece["digest"])
    return sources


def digests_of(sources: Mapping[str, list[str]]) -> set[str]:
    return {digest for own in sources.values() for digest in own}


def by_month(segments: list[Segment[ArchiveReport]]) -> dict[str, dict[str, Any]]:
    """For each month, such as "2024-03": its `records`, `values` and `good` values, and the
    `causes` of the others, by rule.
    """
    totals: defaultdict[str, Counter[str]] = defaultdict(Counter)
    causes: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for segment in segments:
        for month, counts in segment.report.get("months", {}).items():
            totals[month].update(dict(zip(("records", "values", "good"), counts, strict=True)))
            causes[month].update(segment.report.get("causes", {}).get(month, {}))
    return {month: {**totals[month], "causes": dict(causes[month])} for month in sorted(totals)}


def last_good_time(segments: list[Segment[ArchiveReport]]) -> str | None:
    """UTC. Segments that end in the future have a wrong clock, and do not count."""
    ends = (segment.report.get("last_good") for segment in segments)
    tomorrow = f"{datetime.now(UTC) + timedelta(days=1):%Y-%m-%dT%H:%M:%SZ}"
    return max((end for end in ends if end and end < tomorrow), default=None)


def ingested_deployments(store: Store) -> list[str]:
    names = list_objects(store.url("deployments"))
    return sorted(name.removesuffix(".json") for name in names if name.endswith(".json"))
