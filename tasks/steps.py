"""A step: the job that makes one segment, under a key that digests all that the job is given."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from datetime import datetime
from functools import cached_property, partial
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import numpy as np
import xarray as xr
from pydantic import BaseModel

from tideatlas.archive.pieces import Piece
from tideatlas.schema.reports import Outcome
from tideatlas.store.giving_way import giving_way
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Draft, Segment, Stage, draft_segment

Inputs = ParamSpec("Inputs")
Report = TypeVar("Report")
Held = TypeVar("Held")
Report_co = TypeVar("Report_co", covariant=True)
Content = xr.Dataset | xr.DataTree | None
Chunks = Mapping[str, int]


@dataclass(frozen=True)
class Recipe:
    """One kind of segment: its `stage`'s folder, and the `versions` of the code that makes it.

    `chunks` caps the length of a chunk by dimension, or finds that from the content. A job that is
    not `on_worker` is done by the run itself, so that no cluster starts for it. A `codec` takes the
    place of its stage's.
    """

    stage: Stage
    versions: Mapping[str, int]
    chunks: Chunks | Callable[[Any], Chunks] = field(default_factory=dict)
    on_worker: bool = True
    codec: str | None = None

    def step(
        self,
        job: Callable[Concatenate[Store, Inputs], Outcome[Content, Report]],
        /,
        *unnamed: Inputs.args,
        **inputs: Inputs.kwargs,
    ) -> "Step[Report]":
        """`job` is a function of a module, and `inputs` are all that it gets beside the store."""
        if unnamed:
            raise TypeError("the inputs of a step are digested by name, so each needs one")
        key = content_key(**self.versions, **{name: _plain(each) for name, each in inputs.items()})
        return Step(self, key, partial(job, **inputs))


@dataclass(frozen=True)
class Step(Generic[Report_co]):
    """A segment that a run needs, and the job that makes it if the store lacks it.

    A `sequel` gives, from that segment, a step that the same worker goes on to. The segment is
    not yet stored then, so the sequel takes its content, and what it read, by a `Handover`. It
    can have no sequel of its own.
    """

    recipe: Recipe
    key: str
    job: Callable[[Store], Outcome[Content, Report_co]]
    sequel: Callable[[Segment[Any]], "Step[Any]"] | None = None

    @property
    def folder(self) -> str:
        return f"{self.recipe.stage}/{self.key}"

    def then(self, sequel: Callable[[Segment[Any]], "Step[Any]"]) -> "Step[Report_co]":
        return replace(self, sequel=sequel)

    def make_with_sequel(self, store: Store) -> dict[str, Segment[Any]]:
        """Do its job and any sequel's. Returns their stored segments, by their folders."""
        drafts: list[Draft[Any]] = []
        try:
            drafts.append(self._draft(store))
            if self.sequel:
                drafts.append(self.sequel(drafts[0].segment)._draft(store))
        finally:  # what is finished is kept, even if the sequel fails
            with giving_way():
                for draft in drafts:
                    draft.write(store)
        return {draft.folder: draft.segment for draft in drafts}

    def _draft(self, store: Store) -> Draft[Report_co]:
        (content, report), chunks = self.job(store), self.recipe.chunks
        if callable(chunks):
            chunks = {} if content is None else chunks(content)
        stage, codec = self.recipe.stage, self.recipe.codec
        return draft_segment(store, stage, self.key, content, report, chunks, codec)


class Handover(Generic[Held]):
    """What a job has read and made, kept in memory until its sequel takes it."""

    def __init__(self) -> None:
        self._held: Held | None = None

    def leave(self, held: Held) -> None:
        self._held = held

    def take(self) -> Held | None:
        """None if the job before did not have to run."""
        held, self._held = self._held, None
        return held


class Digested:
    """A dataclass that many steps are given, and whose fields are digested only once."""

    @cached_property
    def key(self) -> str:
        return content_key(**_fields_of(self))


def _plain(value: object) -> Any:
    """A step's input as JSON values. One that could not be told from another is a `TypeError`."""
    match value:
        case None | str() | int() | float():
            return value
        case Segment() | Digested():
            return value.key
        case Piece():  # by its bytes, wherever the file is kept
            own = [value.name, value.span.start, value.span.stop, value.span.digest]
            return [*own, value.clock_set] if value.clock_set else own
        case BaseModel():
            return {name: _plain(each) for name, each in vars(value).items()}
        case Mapping():
            # JSON's keys are sorted, but the order of turbines or targets reaches the atlas.
            pairs = [(name, _plain(each)) for name, each in value.items()]
            return dict(pairs) if list(value) == sorted(value) else pairs
        case list() | tuple():
            return [_plain(each) for each in value]
        case np.ndarray() if value.dtype.kind != "O":
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        case xr.Dataset():
            return _plain(value.to_dict())
        case datetime():
            return value.isoformat()
        case complex() | range() | slice() | np.datetime64():
            return str(value)
        case _ if is_dataclass(value):
            return _fields_of(value)
    raise TypeError(f"a step cannot digest an input of type {type(value).__name__}")


def _fields_of(instance: Any) -> dict[str, Any]:
    """A field that is not compared, as a dataclass has it, is no part of the key."""
    return {f.name: _plain(getattr(instance, f.name)) for f in fields(instance) if f.compare}
