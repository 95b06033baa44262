"""The reports on a deployment's archive, as one summary for its user."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from tideatlas.archive.health import in_water
from tideatlas.archive.refits import between_refits, calibration_notes
from tideatlas.schema.reports import ArchiveReport, Calibration


@dataclass(frozen=True)
class IngestSummary:
    """What became of one deployment's files. `set_aside` is file: reason.

    `warnings` is message: files. `values` are (record, bin) pairs, and `rejected` counts them under
    every rule that they fail, where `causes` puts each down to one. `ship_reference` counts
    records. `strays` are the months, such as "1970-01", whose dates were rejected. A vessel has a
    `calibration` for each time between refits.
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
    strays: list[str] = field(default_factory=list)
    calibration: list[Calibration] = field(default_factory=list)
    causes: dict[str, int] = field(default_factory=dict)

    @property
    def in_water(self) -> int:
        """The values that are not of bins under the bed or over the surface."""
        return in_water(self.values, self.causes)


def summarise_ingest(
    name: str,
    reports: Sequence[ArchiveReport],
    unrecognised: Mapping[str, str],
    fresh: Collection[str] = (),
    stale: bool = False,
) -> IngestSummary:
    """`unrecognised` files were never opened, and `fresh` ones were read just now.

    An archive is `stale` if it was made with other settings than the site has now.
    """
    pieces = [piece for report in reports for piece in report["pieces"]]
    used, set_aside = {piece["file"] for piece in pieces if piece["used"]}, dict(unrecognised)
    warnings = defaultdict(set)
    skipped: Counter[str] = Counter()
    for piece in pieces:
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
    counts = _total(report.get("counts") for report in reports)
    if counts["conflicts"]:
        clashing = (report for report in reports if report.get("counts", {}).get("conflicts"))
        warnings[
            f"{counts['conflicts']:,} records repeat a time with other values, and only the "
            "first of each is used. Check that the files are of one instrument and depth, and "
            "that their times have kept their seconds."
        ] = {piece["file"] for report in clashing for piece in report["pieces"] if piece["used"]}
    calibration = between_refits(reports)
    if stale:
        warnings["It was ingested with other settings or by an older release. Run it again."] = used
    return IngestSummary(
        name=name,
        files_read=len(used.intersection(fresh)),
        files_reused=len(used.difference(fresh)),
        set_aside=dict(sorted(set_aside.items())),
        bytes_skipped=skipped.total(),
        records=counts["records"],
        repeats=counts["repeats"],
        values=counts["values"],
        good=counts["good"],
        rejected=dict(_total(report.get("rejected") for report in reports).most_common()),
        ship_reference=dict(_total(report.get("ship_reference") for report in reports)),
        warnings=_one_of_each(warnings)
        | {text: sorted(used) for text in calibration_notes(calibration)},
        calibration=calibration,
        causes=dict(
            _total(own for each in reports for own in each.get("causes", {}).values()).most_common()
        ),
        strays=sorted({month for report in reports for month in report.get("strays", [])}),
    )


def _total(counts: Iterable[Mapping[str, int] | None]) -> Counter[str]:
    return sum((Counter(own or {}) for own in counts), Counter[str]())


def _one_of_each(warnings: dict[str, set[str]]) -> dict[str, list[str]]:
    """Messages that differ only in their numbers become the one that the most files gave."""
    kinds: dict[str, tuple[str, set[str]]] = {}
    for text, files in sorted(warnings.items(), key=lambda item: (-len(item[1]), item[0])):
        kinds.setdefault(re.sub(r"-?\d+", "", text), (text, set()))[1].update(files)
    return {text: sorted(files) for text, files in kinds.values()}
