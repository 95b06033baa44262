"""Looking at each raw file once, to plan the work of ingest. The store remembers what was found."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

from tideatlas.archive.packing import pack
from tideatlas.archive.pieces import SEGMENT_BYTES, FileSurvey, Plan, plan_segments, survey_file
from tideatlas.archive.sources import Source
from tideatlas.instruments.raw_file import RawFile, fetched_ahead
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.tasks.recipes import FILE_SURVEY_VERSION
from tideatlas.tasks.run import Run

_STILL_CHANGING = FileSurvey(problem="It is still being written. The next run will look again.")


def plan_files(run: Run, name: str, sources: list[Source], still_changing: Collection[str]) -> Plan:
    """The files whose URLs are `still_changing` are set aside."""
    steady = [source for source in sources if source.file.stored_url not in still_changing]
    changing = [(s, _STILL_CHANGING) for s in sources if s.file.stored_url in still_changing]
    return plan_segments([*zip(steady, _surveys(run, name, steady), strict=True), *changing])


def _surveys(run: Run, name: str, sources: list[Source]) -> list[FileSurvey]:
    """Only files whose size or stamp is new are read. The store remembers the others."""
    remembered = {} if run.full else _remembered(run.store, name)
    keyed = {_survey_key(source): source for source in sources}
    surveys = {key: FileSurvey(**remembered[key]) for key in keyed if key in remembered}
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
    return content_key(version=FILE_SURVEY_VERSION, **vars(source) | {"file": vars(source.file)})


def _survey_files(run: Run, name: str, files: list[RawFile]) -> list[FileSurvey]:
    """A job takes many small files, or a part of a large one."""
    parts = [_parts(file) for file in files]
    sized = (((f, p), len(p)) for f, own in zip(files, parts, strict=True) for p in own)
    jobs = [partial(_survey_all, batch) for batch in pack(sized, SEGMENT_BYTES)]
    found = chain.from_iterable(run.workers.run(f"Check {name}", jobs))
    return [_joined(list(islice(found, len(own)))) for own in parts]


def _parts(file: RawFile) -> list[range]:
    starts = range(0, max(file.size, 1), SEGMENT_BYTES)
    return [range(start, min(start + SEGMENT_BYTES, file.size)) for start in starts]


def _joined(parts: list[FileSurvey]) -> FileSurvey:
    whole = replace(parts[0], spans=tuple(span for part in parts for span in part.spans))
    return next((part for part in parts if part.problem), whole)


def _survey_all(parts: list[tuple[RawFile, range]]) -> list[FileSurvey]:
    files = fetched_ahead([file for file, _ in parts])
    return [survey_file(file, part) for file, (_, part) in zip(files, parts, strict=True)]
