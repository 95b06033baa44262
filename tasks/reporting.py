"""The end of a run: tidying its store, and telling the operator how it went, well or not."""

import contextlib
import threading
from collections.abc import Iterator
from contextvars import copy_context
from dataclasses import replace

from tideatlas.errors import ForeignStoreError, HeldBackError, TideatlasError, TimeLimitError
from tideatlas.site.load import load_site
from tideatlas.site.service import Schedule
from tideatlas.store.credentials import using
from tideatlas.store.lock import StoreLock
from tideatlas.tasks.check.ownership import note_owner
from tideatlas.tasks.check.preflight import open_site
from tideatlas.tasks.notices import ingest_notices, some_of
from tideatlas.tasks.results import RunSummary
from tideatlas.tasks.run import Run
from tideatlas.tasks.running.heartbeat import send_heartbeat
from tideatlas.tasks.running.processes import end_process, is_expendable
from tideatlas.tasks.running.runners import StageRunner
from tideatlas.tasks.running.time_limit import time_limit
from tideatlas.upkeep.collect import find_garbage, note_in_use, remove_garbage
from tideatlas.upkeep.health import clear_failure, note_failure, quiet_deployments
from tideatlas.upkeep.stamps import Attempt

_LAST_WORDS_SECONDS = 20


def report(
    run: Run, runner: StageRunner, lock: StoreLock, attempt: Attempt, summary: RunSummary
) -> RunSummary:
    """Leave the store ready for the next run. Returns the summary with all that was noticed."""
    site, is_latest = run.site, summary.published or not summary.reasons
    note_in_use(run.store, run.used, latest=is_latest)
    run.keep_markers()
    if is_latest:
        note_owner(run.site_file)
    clear_failure(run.store)
    if site.versions.keep:
        whole = summary.version if summary.published else None
        garbage = find_garbage(run.store, site.versions.keep, spare_hours=24, known_whole=whole)
        remove_garbage(run.store, garbage, lock)
        runner.logger.info("Cleaning up freed %.1f MB", garbage.size / 1e6)
    notices = list(summary.notices)
    if run.damaged:
        notices.append(
            f"Stored work was damaged, and was made again, in {some_of(run.damaged, 'segment')}. "
            "Check the disk, and the rest of the store with `tideatlas verify`."
        )
    notices += [text for each in summary.deployments for text in ingest_notices(each)]
    if site.notify.heartbeat and attempt.whole and not summary.held:
        notices += send_heartbeat(site.notify.heartbeat)
    warnings = [*summary.warnings, *filter(None, [lock.warning])]
    quiet = quiet_deployments(run.site_file)
    summary = replace(summary, notices=notices, warnings=warnings, quiet=quiet)
    for message in (*notices, *quiet.values()):
        runner.logger.warning("%s", message)
    summary = replace(summary, notices=notices + runner.announce(run.site_file, summary))
    attempt.leave_stamp(run.store, site.schedule, summary.outcome, (summary.notices, summary.notes))
    return summary


def held_back(summary: RunSummary) -> HeldBackError:
    remedy = "See `tideatlas diff`. If this is as you meant, run with --force."
    noticed = [*summary.notices, *summary.quiet.values()]
    return HeldBackError("\n".join([summary.verdict, *summary.reasons, *noticed, remedy]))


@contextlib.contextmanager
def watching(runner: StageRunner, location: str, attempt: Attempt) -> Iterator[None]:
    """Hold a run to its site's time limit, and leave the cause of any failure for `status`."""

    def give_up(error: TimeLimitError) -> None:
        # What the run is stuck on may be the store or Prefect, so these may hang too.
        last_words = [
            threading.Thread(target=copy_context().run, args=work, daemon=True)
            for work in (
                (_note_failure, location, attempt, error),
                (runner.announce_stuck, location, error),
            )
        ]
        for thread in last_words:
            thread.start()
        for thread in last_words:
            thread.join(_LAST_WORDS_SECONDS)
        if is_expendable():
            end_process(f"Error: {error}", 1)

    try:
        with time_limit(_schedule_of(location).time_limit_hours, give_up):
            yield
    except ForeignStoreError:
        raise  # the other site has not failed
    except Exception as error:
        _note_failure(location, attempt, error)
        raise


def _schedule_of(location: str) -> Schedule:
    with contextlib.suppress(TideatlasError):  # the run's first stage reports it
        return load_site(location).site.schedule
    return Schedule()


def _note_failure(location: str, attempt: Attempt, error: Exception) -> None:
    """If site and store can be read."""
    with contextlib.suppress(Exception):
        site_file = open_site(location)
        with using(site_file.keys):
            if site_file.store.check_format():
                note_failure(site_file.store, error)
                attempt.leave_stamp(site_file.store, site_file.site.schedule, "failed")
