"""Raw files as pieces of bounded size, named by their content."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from tideatlas.archive.packing import pack
from tideatlas.archive.sources import Source
from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.files import recognise
from tideatlas.instruments.format import WHOLE, Span
from tideatlas.instruments.raw_file import RawFile

SEGMENT_BYTES = 64 * 2**20
_MONTH = attrgetter("month")


@dataclass(frozen=True)
class FileSurvey:
    """What one look at a file found, as JSON values.

    `spans` are the fields of each `Span`, with the context in hexadecimal.
    """

    format: str = ""
    spans: tuple[tuple[Any, ...], ...] = ()
    problem: str | None = None
    problem_may_pass: bool = False


@dataclass(frozen=True)
class Piece:
    """A file, or a part of a large one. Its `month` is that in which the whole file starts.

    Its records lie roughly between the dates `first` and `last`, which are empty if unknown.
    `clock_set` is the day on which its instrument's clock was set, where that decides its zone.
    """

    name: str
    file: RawFile
    format: str
    span: Span
    month: str
    first: str
    last: str
    stamp: str | None
    clock_set: str = ""


class Plan(NamedTuple):
    """The pieces that make each segment of an archive, and why each other file was `set_aside`."""

    segments: list[list[Piece]]
    set_aside: dict[str, str]


def plan_segments(surveyed: list[tuple[Source, FileSurvey]]) -> Plan:
    """Group the pieces of surveyed files into archive segments of up to `SEGMENT_BYTES`.

    Files go by the month in which they start, so that a new or late file redoes one month.
    """
    pieces = [piece for source, survey in surveyed for piece in _pieces(source, survey)]
    pieces.sort(key=_MONTH)
    segments: list[list[Piece]] = []
    for _, month in groupby(pieces, key=_MONTH):
        segments += pack(
            ((each, each.span.stop - each.span.start) for each in month), SEGMENT_BYTES
        )
    return Plan(segments, {source.name: s.problem for source, s in surveyed if s.problem})


def _pieces(source: Source, survey: FileSurvey) -> Iterator[Piece]:
    spans = [
        Span(start, stop, digest, bytes.fromhex(context), *rest)
        for start, stop, digest, context, *rest in survey.spans
    ]
    for span in spans:
        begins, ends = spans[0].first, spans[-1].last
        # With its own dates, a piece of a long file needs only its own part of a GPS track.
        dates = (span.first, span.last) if "" < span.first <= span.last else (begins, ends)
        month = begins[: len("2024-01")]
        yield Piece(source.name, source.file, survey.format, span, month, *dates, source.stamp)


def survey_file(file: RawFile, part: range = WHOLE) -> FileSurvey:
    """The format of a file, and the spans that begin in this range of its bytes."""
    try:
        file = file.held()
        format = recognise(file)
        spans = tuple(
            (s.start, s.stop, s.digest, s.context.hex(), s.first, s.last, s.crc)
            for s in format.spans(file, part)
        )
    except UnreadableFileError as error:
        return FileSurvey(problem=str(error))
    except (PermissionError, FileNotFoundError) as error:
        cause = "It may not be read" if isinstance(error, PermissionError) else "It is not there"
        remedy = "Check its permissions, and any link that leads to it."
        return FileSurvey(problem=f"{cause}. {remedy}", problem_may_pass=True)
    return FileSurvey(format.name, spans)
