"""From raw files to units of ingest work, of bounded size and named by their content."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby, islice
from operator import attrgetter
from typing import Any

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.files import recognise
from tideatlas.instruments.format import Span
from tideatlas.instruments.raw_file import RawFile
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.tasks.ingest.sources import Source
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.packing import pack

# Raise when recognising or splitting files changes, so that they are all looked at again.
_SURVEY_VERSION = 3
_SEGMENT_BYTES = 64 * 2**20
_STILL_CHANGING = "It is still being written. The next run will look again."
_MONTH = attrgetter("month")


@dataclass(frozen=True)
class Survey:
    """What one look at a file found, as JSON values.

    `spans` are the fields of each `Span`, with the context in hexadecimal.
    """

    format: str = ""
    spans: tuple[tuple[int, int, str, str, str, str], ...] = ()
    problem: str | None = None
    problem_may_pass: bool = False


@dataclass(frozen=True)
class Piece:
    """A file, or a part of a large one. Its `month` is that in which the whole file starts.

    Its records lie roughly between the dates `first` and `last`, which are empty if unknown.
    """

    name: str
    file: RawFile
    format: str
    span: Span
    month: str
    first: str
    last: str
    stamp: str | None


@dataclass(frozen=True)
class Plan:
    segments: list[list[Piece]]
    set_aside: dict[str, str]


def plan_segments(
    run: Run, name: str, sources: list[Source], still_changing: Collection[str] = ()
) -> Plan:
    """Group by the month in which a file starts, so that a new or late file redoes one month."""
    still = [each for each in sources if each.file.url not in still_changing]
    surveyed = list(zip(still, _surveys(run, name, still), strict=True))
    surveyed += [
        (each, Survey(problem=_STILL_CHANGING))
        for each in sources
        if each.file.url in still_changing
    ]
    pieces = [piece for source, survey in surveyed for piece in _pieces(source, survey)]
    pieces.sort(key=_MONTH)
    segments: list[list[Piece]] = []
    for _, month in groupby(pieces, key=_MONTH):
        segments += pack(
            ((each, each.span.stop - each.span.start) for each in month), _SEGMENT_BYTES
        )
    return Plan(segments, {source.name: s.problem for source, s in surveyed if s.problem})


def _pieces(source: Source, survey: Survey) -> Iterator[Piece]:
    spans = [
        Span(start, stop, digest, bytes.fromhex(context), first, last)
        for start, stop, digest, context, first, last in survey.spans
    ]
    for span in spans:
        begins, ends = spans[0].first, spans[-1].last
        # With its own dates, a piece of a long file needs only its own part of a GPS track.
        dates = (span.first, span.last) if "" < span.first <= span.last else (begins, ends)
        month = begins[: len("2024-01")]
        yield Piece(source.name, source.file, survey.format, span, month, *dates, source.stamp)


def _surveys(run: Run, name: str, sources: list[Source]) -> list[Survey]:
    """Only files whose size or stamp is new are read. The store remembers the others."""
    remembered = {} if run.full else _remembered(run.store, name)
    keyed = {_survey_key(source): source for source in sources}
    surveys = {key: Survey(**remembered[key]) for key in keyed if key in remembered}
    fresh = [key for key in keyed if key not in surveys]
    surveys |= zip(fresh, _survey_files(run, name, [keyed[key].file for key in fresh]), strict=True)

    lasting = (key for key in keyed if keyed[key].stamp and not surveys[key].problem_may_pass)
    if run.writes:
        run.store.update_json(f"index/{name}.json", {key: vars(surveys[key]) for key in lasting})
    return [surveys[key] for key in keyed]


def unseen(store: Store, name: str, sources: list[Source]) -> list[Source]:
    """The files that no run has looked at since they last changed."""
    remembered = _remembered(store, name)
    return [each for each in sources if each.stamp and _survey_key(each) not in remembered]


def _remembered(store: Store, name: str) -> dict[str, Any]:
    return store.read_json(f"index/{name}.json", or_remake=True) or {}


def _survey_key(source: Source) -> str:
    # `asdict` would give the same, slowly.
    return content_key(version=_SURVEY_VERSION, **vars(source) | {"file": vars(source.file)})


def _survey_files(run: Run, name: str, files: list[RawFile]) -> list[Survey]:
    """A job takes many small files, or a part of a large one."""
    parts = [_parts(file) for file in files]
    sized = (((f, p), len(p)) for f, own in zip(files, parts, strict=True) for p in own)
    jobs = [partial(_survey_all, batch) for batch in pack(sized, _SEGMENT_BYTES)]
    found = chain.from_iterable(run.workers.run(f"Check {name}", jobs))
    return [_joined(list(islice(found, len(own)))) for own in parts]


def _parts(file: RawFile) -> list[range]:
    starts = range(0, max(file.size, 1), _SEGMENT_BYTES)
    return [range(start, min(start + _SEGMENT_BYTES, file.size)) for start in starts]


def _joined(parts: list[Survey]) -> Survey:
    whole = replace(parts[0], spans=tuple(span for part in parts for span in part.spans))
    return next((part for part in parts if part.problem), whole)


def _survey_all(parts: list[tuple[RawFile, range]]) -> list[Survey]:
    return [_survey(file, part) for file, part in parts]


def _survey(file: RawFile, part: range) -> Survey:
    try:
        file = file.held()
        format = recognise(file)
        spans = tuple(
            (s.start, s.stop, s.digest, s.context.hex(), s.first, s.last)
            for s in format.spans(file, part)
        )
    except UnreadableFileError as error:
        return Survey(problem=str(error))
    except (PermissionError, FileNotFoundError) as error:
        cause = "It may not be read" if isinstance(error, PermissionError) else "It is not there"
        remedy = "Check its permissions, and any link that leads to it."
        return Survey(problem=f"{cause}. {remedy}", problem_may_pass=True)
    return Survey(format.name, spans)
