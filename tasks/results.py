"""What stages hand to each other, and to the user at the end."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from tideatlas.archive.summary import IngestSummary, summarise_ingest
from tideatlas.schema.families import Family
from tideatlas.schema.reports import ArchiveReport, PartReport, ProductReport
from tideatlas.store.segments import Segment

__all__ = ["Archive", "IngestSummary", "Product", "RunSummary", "Tiles"]


@dataclass(frozen=True)
class Archive:
    """One deployment's archive segments. `made` has the keys of those that this run made.

    `unrecognised` are its files that were never opened. `settings` are those that it was ingested
    with, and it is `stale` if site.toml now has others. `tracks` hold its GPS fixes.
    """

    name: str
    segments: list[Segment[ArchiveReport]]
    made: set[str] = field(default_factory=set)
    unrecognised: dict[str, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    stale: bool = False
    tracks: list[Segment[ArchiveReport]] = field(default_factory=list)

    @property
    def filled(self) -> list[Segment[ArchiveReport]]:
        """The segments that hold records."""
        return [segment for segment in self.segments if segment.data]

    @property
    def stored(self) -> list[Segment[None]]:
        """The segments that hold records, without their reports, to give to a job."""
        return [segment.bare() for segment in self.filled]

    def summary(self) -> IngestSummary:
        return self._summary

    @cached_property
    def _summary(self) -> IngestSummary:
        reports = [segment.report for segment in self.segments]
        fresh = {p["file"] for s in self.segments if s.key in self.made for p in s.report["pieces"]}
        return summarise_ingest(self.name, reports, self.unrecognised, fresh, self.stale)


class Tiles(NamedTuple):
    """Segments that are each one chunk long on `dim`, and together span `size`.

    Each may have one of the `amendments`, whose variables take the place of its own.
    """

    segments: tuple[Segment[Any], ...]
    dim: str
    size: int
    amendments: tuple[Segment[Any], ...] = ()


@dataclass(frozen=True)
class Product:
    """The analyses of one grid, station, survey or model, and the deployments behind them.

    `more` are segments with further groups, and `tiles` hold groups too large for one. `notes`
    are on its settings, and `attributes` are added to its group's.
    """

    group: str
    segment: Segment[ProductReport]
    deployments: list[str]
    more: tuple[Segment[PartReport], ...] = ()
    tiles: Tiles | None = None
    notes: tuple[str, ...] = ()
    attributes: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of the product's grid, map or deployment."""
        return self.group.partition("/")[2]

    @property
    def family(self) -> Family:
        return Family.of(self.group)

    @property
    def is_model(self) -> bool:
        return self.family is Family.MODELS

    @property
    def is_survey(self) -> bool:
        return self.family is Family.SURVEYS

    @property
    def statuses(self) -> dict[str, int]:
        """The number of cells with each fit status."""
        return dict(self.segment.report["statuses"])

    @property
    def tied(self) -> dict[str, int]:
        """The number of cells that were tied to a reference, by its name."""
        return self.segment.report.get("tied", {})

    @property
    def warnings(self) -> list[str]:
        reports = (each.report for each in (self.segment, *self.more))
        return [*(text for report in reports for text in report["warnings"]), *self.notes]


@dataclass(frozen=True)
class RunSummary:
    """What a run did. `version` is the latest, unless it is `held` back.

    This run made it the latest if it is `published`. `reasons` are the gate's, which `force` may
    have overruled. `quiet` has a sentence on each deployment that has gone quiet. `notices` are
    all else that needs an operator, and `warnings` are on the run itself, and need no one.
    """

    deployments: list[IngestSummary]
    products: list[Product]
    version: str
    atlas: str
    published: bool
    held: bool = False
    reasons: list[str] = field(default_factory=list)
    quiet: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def outcome(self) -> Literal["published", "unchanged", "held"]:
        return "held" if self.held else "published" if self.published else "unchanged"

    @property
    def needs_attention(self) -> bool:
        return bool(self.notices or self.quiet or (self.reasons and not self.published))

    @property
    def notes(self) -> list[str]:
        """Every warning on the run, its deployments and its products."""
        notes = [f"{each.name}: {text}" for each in self.deployments for text in each.warnings]
        notes += [f"{each.group}: {text}" for each in self.products for text in each.warnings]
        return self.warnings + notes

    @property
    def verdict(self) -> str:
        if self.held:
            return f"Version {self.version} was held back, so readers do not get it."
        outcome = "Published" if self.published else "Nothing new. The atlas is still"
        return f"{outcome} {self.atlas}"
