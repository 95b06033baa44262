"""From raw files to units of ingest work, of bounded size and named by their content."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.files import recognise
from tideatlas.instruments.format import Format, ReadOptions, Span
from tideatlas.instruments.inspection import STAND_INS
from tideatlas.instruments.raw_file import RawFile
from tideatlas.science.arrays import Times
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.tasks.ingest.sources import Source
from tideatlas.tasks.run import Run

# Raise when recognising or splitting files changes, so that they are all looked at again.
_SURVEY_VERSION = 2
_SEGMENT_BYTES = 64 * 2**20
_DATING_BYTES = 2**16
_RESTLESS = "It is still being written. The next run will look again."

Item = TypeVar("Item")


@dataclass(frozen=True)
class Survey:
    """What one look at a file found, as JSON values.

    `first` and `last` are rough dates by its own clock, or empty. `spans` are the fields of each
    `Span`, with the context in hexadecimal.
    """

    format: str = ""
    first: str = ""
    last: str = ""
    spans: tuple[tuple[int, int, str, str], ...] = ()
    problem: str | None = None
    problem_may_pass: bool = False


@dataclass(frozen=True)
class Piece:
    """A file, or a part of a large one. `first` and `last` are the whole file's."""

    name: str
    file: RawFile
    format: str
    span: Span
    first: str
    last: str
    stamp: str | None


@dataclass(frozen=True)
class Plan:
    segments: list[list[Piece]]
    set_aside: dict[str, str]


def plan_segments(
    run: Run, name: str, sources: list[Source], restless: Collection[str] = ()
) -> Plan:
    """Group by the month in which a file starts, so that a new or late file redoes one month."""
    still = [each for each in sources if each.file.url not in restless]
    surveyed = list(zip(still, _surveys(run, name, still), strict=True))
    surveyed += [(each, Survey(problem=_RESTLESS)) for each in sources if each.file.url in restless]
    pieces = [
        Piece(
            source.name,
            source.file,
            s.format,
            Span(start, stop, digest, bytes.fromhex(context)),
            s.first,
            s.last,
            source.stamp,
        )
        for source, s in surveyed
        for start, stop, digest, context in s.spans
    ]
    pieces.sort(key=_month)
    segments: list[list[Piece]] = []
    for _, month in groupby(pieces, key=_month):
        segments += pack(
            ((each, each.span.stop - each.span.start) for each in month), _SEGMENT_BYTES
        )
    return Plan(segments, {source.name: s.problem for source, s in surveyed if s.problem})


def _month(piece: Piece) -> str:
    return piece.first[: len("2024-01")]


def pack(sized: Iterable[tuple[Item, int]], limit: int) -> Iterator[list[Item]]:
    """Consecutive items, in groups whose sizes add up to `limit` at most. A large one is alone."""
    group: list[Item] = []
    total = 0
    for item, size in sized:
        if group and total + size > limit:
            yield group
            group, total = [], 0
        group.append(item)
        total += size
    if group:
        yield group


def _surveys(run: Run, name: str, sources: list[Source]) -> list[Survey]:
    """Only files whose size or stamp is new are read. The store remembers the others."""
    remembered = {} if run.full else _remembered(run.store, name)
    keyed = {_survey_key(source): source for source in sources}
    surveys = {key: Survey(**remembered[key]) for key in keyed if key in remembered}
    fresh = [key for key in keyed if key not in surveys]
    batches = pack(((keyed[key].file, keyed[key].file.size) for key in fresh), _SEGMENT_BYTES)
    found = run.workers.run(f"Check {name}", [partial(_survey_all, b) for b in batches])
    surveys |= zip(fresh, (survey for batch in found for survey in batch), strict=True)

    lasting = (key for key in keyed if keyed[key].stamp and not surveys[key].problem_may_pass)
    run.store.update_json(f"index/{name}.json", {key: asdict(surveys[key]) for key in lasting})
    return [surveys[key] for key in keyed]


def unseen(store: Store, name: str, sources: list[Source]) -> list[Source]:
    """The files that no run has looked at since they last changed."""
    remembered = _remembered(store, name)
    return [each for each in sources if each.stamp and _survey_key(each) not in remembered]


def _remembered(store: Store, name: str) -> dict[str, Any]:
    return store.read_json(f"index/{name}.json", or_remake=True) or {}


def _survey_key(source: Source) -> str:
    return content_key(version=_SURVEY_VERSION, **asdict(source))


def _survey_all(files: list[RawFile]) -> list[Survey]:
    return [_survey(file) for file in files]


def _survey(file: RawFile) -> Survey:
    try:
        format, head = recognise(file)
        spans = tuple((s.start, s.stop, s.digest, s.context.hex()) for s in format.spans(file))
        with file.open() as content:
            tail = (
                b""
                if content.packed
                else content.between(max(file.size - _DATING_BYTES, 0), file.size)
            )
    except UnreadableFileError as error:
        return Survey(problem=str(error))
    except (PermissionError, FileNotFoundError) as error:
        cause = "It may not be read" if isinstance(error, PermissionError) else "It is not there"
        remedy = "Check its permissions, and any link that leads to it."
        return Survey(problem=f"{cause}. {remedy}", problem_may_pass=True)
    first, last = _dates(format, head[:_DATING_BYTES])[:1], _dates(format, tail)[-1:]
    return Survey(format.name, "".join(map(str, first)), "".join(map(str, last)), spans)


def _dates(format: Format, sample: bytes) -> Times:
    """The days, in order, of the records that a sample of a file shows."""
    try:
        streams = format.glimpse(sample, ReadOptions(**STAND_INS))
    except UnreadableFileError:
        streams = []
    days = np.concatenate(
        [np.zeros(0, "datetime64[ns]"), *(each["time"].values for each in streams)]
    )
    return np.sort(days[~np.isnat(days)]).astype("datetime64[D]")
