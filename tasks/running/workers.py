"""Fanning a stage's jobs out over Dask."""

import pkgutil
import queue
import re
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self, TypeVar

# Elsewhere SciPy loads each part on first use, which several threads must not do at once.
import scipy.linalg
import scipy.special  # noqa: F401
from distributed import Client, Future, KilledWorker, secede

from tideatlas.errors import OutageError, TideatlasError
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import Keys, using
from tideatlas.store.giving_way import able_to_give_way
from tideatlas.store.scratch import Scratch, active_scratch, sharing
from tideatlas.tasks.running import clusters, progress
from tideatlas.tasks.running.code_version import code_digest
from tideatlas.tasks.running.garbage import collect_recent_garbage
from tideatlas.tasks.running.time_limit import check_time

Result = TypeVar("Result")

_LOOK_SECONDS = 2


class Workers:
    """A `JobRunner` on a scheduler by address, or on a cluster that starts at the first job."""

    def __init__(self, site_file: SiteFile, scheduler: str | None = None) -> None:
        self._site_file, self._address = site_file, scheduler or site_file.site.cluster.scheduler
        self._client: Client | None = None
        self._lock, self._cleanup, self._closed = threading.Lock(), ExitStack(), False

    def __enter__(self) -> Self:
        with ExitStack() as unless_connected:
            unless_connected.callback(self._cleanup.close)
            if self._address:
                self._connected()
            unless_connected.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._cleanup.close()

    def run(self, label: str, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        if not jobs:
            return []
        progress.report(label, 0, len(jobs))
        client, name = self._connected(), re.sub(r"\W+", "_", label.lower())
        context = self._site_file.keys, active_scratch.get(), code_digest()
        futures = [
            client.submit(_on_worker, job, *context, key=f"{name}-{uuid.uuid4().hex}")
            for job in jobs
        ]
        try:
            self._await(client, label, futures)
            return list(client.gather(futures))
        except KilledWorker as error:
            _require_tideatlas(client)  # of workers that came later
            raise OutageError(
                f'Dask workers kept dying in "{label}". See their logs; most often they need more '
                "memory."
            ) from error
        finally:
            if not all(future.done() for future in futures):
                with suppress(Exception):  # the scheduler may be what failed
                    client.cancel(futures)

    def _await(self, client: Client, label: str, futures: list[Future[Any]]) -> None:
        """Dask itself would wait for ever for workers that do not come back."""
        ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(ended.put)
        patience, done, staffed = self._site_file.site.cluster.wait_seconds, 0, time.monotonic()
        while done < len(futures):
            check_time()
            try:
                future = ended.get(timeout=_LOOK_SECONDS)
            except queue.Empty:
                if client.status != "running":
                    raise self._lost() from None
                workers = client.scheduler_info(n_workers=-1).get("workers", {}).values()
                if any(map(_can_work, workers)):
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > patience:
                    raise self._unstaffed(patience, paused=bool(workers)) from None
                continue
            if future.cancelled():
                raise self._lost()
            if future.status == "error":
                future.result()
            done, staffed = done + 1, time.monotonic()
            progress.report(label, done, len(futures))

    def _unstaffed(self, seconds: float, paused: bool) -> TideatlasError:
        if paused:
            return TideatlasError(
                f"Every Dask worker has been paused for {seconds:g} s, as it is short of memory. "
                "Restart them, or give each a higher memory limit."
            )
        return TideatlasError(
            f"The Dask cluster has had no workers for {seconds:g} s. Start one, as with "
            f"`dask worker {self._address or 'ADDRESS'}`, or raise cluster.wait_seconds."
        )

    def _lost(self) -> TideatlasError:
        if self._closed:
            return TideatlasError("This stage was stopped, because the run has ended.")
        return OutageError("The Dask scheduler went away. Check that it runs, and run again.")

    def _connected(self) -> Client:
        with self._lock:
            if self._closed:
                raise self._lost()
            if self._client is None or self._client.status != "running":
                self._cleanup.close()
                self._client = self._cleanup.enter_context(
                    clusters.connect(self._site_file, self._address)
                    if self._address
                    else clusters.start(self._site_file, self._cleanup)
                )
                if self._address or self._site_file.site.cluster.class_:
                    _require_tideatlas(self._client)
            return self._client


def _can_work(worker: Mapping[str, Any]) -> bool:
    """One that is paused takes no job, though it may yet finish one."""
    executing = worker.get("metrics", {}).get("task_counts", {}).get("executing")
    return worker["status"] != "paused" or bool(executing)


def _require_tideatlas(client: Client) -> None:
    """Without it, a scheduler would say only that it cannot unpickle a job, and a worker dies."""
    for who, call in (
        ("The Dask scheduler", client.run_on_scheduler),
        ("A Dask worker", client.run),
    ):
        try:
            call(pkgutil.resolve_name, "tideatlas.tasks:__name__")
        except ImportError as error:
            raise TideatlasError(
                f"{who} cannot import tideatlas ({error}). Install the run's version of it on the "
                "scheduler and on every worker, and restart them."
            ) from None
        except (ValueError, OSError):  # it may be set to run no function, or just have gone
            pass


def _on_worker(
    job: Callable[[], Result], keys: Keys | None, scratch: Scratch | None, code: str
) -> Result:
    # Other code would store its results under keys that promise this code's.
    if code != code_digest():
        raise TideatlasError(
            f"A Dask worker has other tideatlas code ({code_digest()}) than the run ({code}). "
            "Install the same on both, and restart the workers."
        )
    try:
        with using(keys), sharing(scratch), able_to_give_way(_take_next_job):
            return job()
    finally:
        collect_recent_garbage()


def _take_next_job() -> None:
    collect_recent_garbage()
    secede()
