"""What the pipeline needs of whatever runs its stages, and the simplest thing that does."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from tideatlas.site.load import SiteFile
from tideatlas.tasks.results import RunSummary
from tideatlas.tasks.running import progress
from tideatlas.tasks.running.time_limit import check_time

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)

# A run's summary has its warnings too, so they are shown only to a program that sets up logging.
logging.getLogger("tideatlas.run").addHandler(logging.NullHandler())


class Pending(Exception):
    """In a preview, a result that only real work could give. Its text is the size of that work."""


class JobRunner(Protocol):
    """Does the jobs of a stage, such as one for each segment."""

    def run(self, label: str, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        """Each job's result, in order. Jobs carry locations and settings, never samples."""


class Started(Protocol[Result_co]):
    """A stage that has been started."""

    def wait(self) -> None:
        """Until it has ended, well or not."""

    def result(self) -> Result_co:
        """What it gave. This raises what it raised, which in a preview may be `Pending`."""


class StageRunner(Protocol):
    """Does the stages of a run. `kind` is what a stage does, and `name` says to what."""

    @property
    def logger(self) -> logging.Logger | logging.LoggerAdapter[Any]:
        """For the stage that is asking."""

    def call(self, kind: str, name: str, work: Callable[[], Result]) -> Started[Result]:
        """Do a stage in this thread."""

    def start(self, kind: str, name: str, work: Callable[[], Result]) -> Started[Result]:
        """Begin a stage that others may run beside."""

    def workers(self, site_file: SiteFile) -> AbstractContextManager[JobRunner]: ...

    def announce(self, site_file: SiteFile, summary: RunSummary) -> list[str]:
        """Tell the operator how a run went. Returns a notice if that could not be done."""

    def announce_stuck(self, location: str, error: Exception) -> None:
        """Tell the operator of a run that will not end by itself."""


@dataclass(frozen=True)
class Finished(Generic[Result]):
    """A stage that has already given its result."""

    value: Result

    def wait(self) -> None:
        pass

    def result(self) -> Result:
        return self.value


class InlineWorkers:
    """Does jobs one after another, in this process."""

    def run(self, label: str, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        results: list[Result] = []
        for job in jobs:
            check_time()
            progress.report(label, len(results), len(jobs))
            results.append(job())
        if jobs:
            progress.report(label, len(jobs), len(jobs))
        return results


class InlineRunner:
    """Does stages one after another, in this process. It has no cluster, retries or alerts."""

    logger: logging.Logger | logging.LoggerAdapter[Any] = logging.getLogger("tideatlas.run")

    def call(self, kind: str, name: str, work: Callable[[], Result]) -> Started[Result]:
        return Finished(work())

    def start(self, kind: str, name: str, work: Callable[[], Result]) -> Started[Result]:
        return self.call(kind, name, work)

    def workers(self, site_file: SiteFile) -> AbstractContextManager[JobRunner]:
        return nullcontext(InlineWorkers())

    def announce(self, site_file: SiteFile, summary: RunSummary) -> list[str]:
        return []

    def announce_stuck(self, location: str, error: Exception) -> None:
        pass
