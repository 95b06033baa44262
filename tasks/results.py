"""What stages hand to each other, and to the user at the end."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tideatlas.schema.families import Family
from tideatlas.store.segments import Segment


@dataclass(frozen=True)
class IngestSummary:
    """One deployment. `set_aside` is file: reason, and `warnings` is message: files.

    `values` are (record, bin) pairs. `rejected` counts them under every rule that they fail.
    `ship_reference` counts records.
    """

    name: str
    files_read: int
    files_reused: int
    set_aside: dict[str, str]
    bytes_skipped: int
    records: int
    repeats: int
    values: int
    good: int
    rejected: dict[str, int]
    ship_reference: dict[str, int]
    warnings: dict[str, list[str]]


@dataclass(frozen=True)
class Archive:
    """One deployment's segments; the keys of those made in this run; and files never opened.

    `settings` are those that it was ingested with. It is `stale` if site.toml now has others.
    `tracks` are the segments of its GPS tables.
    """

    name: str
    segments: list[Segment]
    made: set[str] = field(default_factory=set)
    unrecognised: dict[str, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    stale: bool = False
    tracks: list[Segment] = field(default_factory=list)

    @property
    def filled(self) -> list[Segment]:
        return [segment for segment in self.segments if segment.data]

    def pieces(self) -> list[dict[str, Any]]:
        return [piece for segment in self.segments for piece in segment.report["pieces"]]

    def summary(self) -> IngestSummary:
        used = {piece["file"] for piece in self.pieces() if piece["used"]}
        fresh = {p["file"] for s in self.segments if s.key in self.made for p in s.report["pieces"]}
        set_aside = dict(self.unrecognised)
        warnings = defaultdict(set)
        skipped: Counter[str] = Counter()
        for piece in self.pieces():
            file, problem = piece["file"], piece["problem"]
            if file in used:
                skipped[file] += piece["bytes_skipped"]
                for text in piece["warnings"]:
                    warnings[text].add(file)
                if problem:
                    warnings[f"Part of it was left out. {problem}"].add(file)
            elif problem:
                set_aside.setdefault(file, problem)
        if damaged := +skipped:
            warnings["Bytes outside any valid record were skipped."] = set(damaged)
        counts = self._total("counts")
        if counts["conflicts"]:
            warnings[
                f"{counts['conflicts']:,} records repeat a time with other values, and only the "
                "first of each is used. Check that the files are of one instrument and depth, and "
                "that their times have kept their seconds."
            ] = {
                p["file"]
                for s in self.filled
                if s.report["counts"]["conflicts"]
                for p in s.report["pieces"]
                if p["used"]
            }
        if self.stale:
            warnings[
                "It was ingested with other settings or by an older release. Run it again."
            ] = used
        return IngestSummary(
            name=self.name,
            files_read=len(used & fresh),
            files_reused=len(used - fresh),
            set_aside=dict(sorted(set_aside.items())),
            bytes_skipped=skipped.total(),
            records=counts["records"],
            repeats=counts["repeats"],
            values=counts["values"],
            good=counts["good"],
            rejected=dict(self._total("rejected").most_common()),
            ship_reference=dict(self._total("ship_reference")),
            warnings=_one_of_each(warnings),
        )

    def _total(self, entry: str) -> Counter[str]:
        return sum((Counter(segment.report.get(entry)) for segment in self.filled), Counter())


def _one_of_each(warnings: dict[str, set[str]]) -> dict[str, list[str]]:
    """Messages that differ only in their numbers become the one that the most files gave."""
    kinds: dict[str, tuple[str, set[str]]] = {}
    for text, files in sorted(warnings.items(), key=lambda item: (-len(item[1]), item[0])):
        kinds.setdefault(re.sub(r"-?\d+", "", text), (text, set()))[1].update(files)
    return {text: sorted(files) for text, files in kinds.values()}


class Tiles(NamedTuple):
    """Segments that are each one chunk long on `dim`, and together span `size`."""

    segments: tuple[Segment, ...]
    dim: str
    size: int


@dataclass(frozen=True)
class Product:
    """The analyses of one grid, station, survey or model, and the deployments behind them.

    `more` are segments with further groups, and `tiles` hold groups too large for one.
    """

    group: str
    segment: Segment
    deployments: list[str]
    more: tuple[Segment, ...] = ()
    tiles: Tiles | None = None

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
    def warnings(self) -> list[str]:
        return [text for each in (self.segment, *self.more) for text in each.report["warnings"]]


@dataclass(frozen=True)
class RunSummary:
    """`version` is the latest, unless it is `held` back. This run made it so if it is `published`.

    `reasons` are the gate's, which `force` may have overruled. `quiet` has a sentence on each
    deployment that has gone quiet.
    """

    deployments: list[IngestSummary]
    products: list[Product]
    version: str
    atlas: str
    published: bool
    held: bool = False
    reasons: list[str] = field(default_factory=list)
    quiet: dict[str, str] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        if self.held:
            return f"Version {self.version} was held back, so readers do not get it."
        outcome = "Published" if self.published else "Nothing new. The atlas is still"
        return f"{outcome} {self.atlas}"
