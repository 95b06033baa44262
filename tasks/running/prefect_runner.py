"""Stages as Prefect tasks that ride out faults and show no key, with their jobs on Dask."""

import logging
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from prefect import Task, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from tideatlas.errors import DamagedSegmentError, OutageError, TideatlasError
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import redacted
from tideatlas.store.faults import is_full, may_pass
from tideatlas.tasks.results import RunSummary
from tideatlas.tasks.running.alerts import announce_end, announce_notices
from tideatlas.tasks.running.report import markdown_summary
from tideatlas.tasks.running.runners import Finished, Started
from tideatlas.tasks.running.workers import Workers

Result = TypeVar("Result")

RETRY_SECONDS = [1, 4, 16, 64]
_OPTIONS: dict[str, Any] = {
    # The store decides what is already done, so Prefect neither hashes inputs nor keeps results.
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": len(RETRY_SECONDS),
    "retry_delay_seconds": RETRY_SECONDS,
    "retry_condition_fn": lambda task, task_run, state: _worth_retrying(state.data),
}


class PrefectRunner:
    """The `StageRunner` of a flow. `scheduler` and `notify` are the flow's own."""

    def __init__(self, scheduler: str | None, notify: str | None = None) -> None:
        self._scheduler, self._notify = scheduler, notify

    @property
    def logger(self) -> logging.Logger | logging.LoggerAdapter[Any]:
        return get_run_logger()

    def call(self, kind: str, name: str, work: Callable[[], Result]) -> Started[Result]:
        return Finished(_task(kind)(name, work))

    def start(self, kind: str, name: str, work: Callable[[], Result]) -> Started[Result]:
        return _task(kind).submit(name, work)

    def workers(self, site_file: SiteFile) -> Workers:
        return Workers(site_file, self._scheduler)

    def announce(self, site_file: SiteFile, summary: RunSummary) -> list[str]:
        unsent = announce_notices(site_file, summary, self._notify)
        site = site_file.site
        create_markdown_artifact(
            markdown_summary(site.name, summary), f"{site.slug}-run", "What the run did"
        )
        return unsent

    def announce_stuck(self, location: str, error: Exception) -> None:
        announce_end(location, self._notify, "is stuck", str(error))


@cache
def _task(kind: str) -> Task[[str, Callable[[], Any]], Any]:
    return task(name=kind, task_run_name="{name}", **_OPTIONS)(_stage)


def _stage(name: str, work: Callable[[], Any]) -> Any:
    """Its inputs are inside `work`, where Prefect does not search years of reports for futures."""
    try:
        return work()
    except Exception as error:
        shown = _for_operators(error)
        if shown is error:
            raise
    # Raised out here, it holds no trace of the first.
    raise shown


def _for_operators(error: Exception) -> Exception:
    """The error itself, unless it needs a remedy or gives a key away."""
    cause = redacted(str(error) or type(error).__name__).rstrip(".")
    if is_full(error):
        return TideatlasError(
            f"The store's disk is full ({cause}). Free some space, as with `tideatlas gc`, and run "
            "again: finished work is kept."
        )
    if may_pass(error):
        return OutageError(
            f"A server did not answer, or is failing ({cause}). Check the storage and the Dask "
            "cluster, and run again: finished work is kept."
        )
    trace = "".join(traceback.format_exception(error))
    if redacted(trace) == trace or isinstance(error, DamagedSegmentError):
        return error
    ours = isinstance(error, TideatlasError)
    plain = TideatlasError(redacted(str(error) if ours else f"{type(error).__name__}: {error}"))
    plain.may_pass = _worth_retrying(error)
    return plain


def _worth_retrying(error: Any) -> bool:
    if isinstance(error, TideatlasError):
        return error.may_pass
    # The rest are refusals, or faults in the code, which would only happen again.
    return not isinstance(
        error, PermissionError | ValueError | TypeError | LookupError | AssertionError
    )
