"""The Dask cluster that stages fan out on."""

import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Self, TypeVar

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, as_completed
from distributed.system import MEMORY_LIMIT

from tideatlas.errors import TideatlasError
from tideatlas.tasks import progress

Result = TypeVar("Result")

_WORKER_BYTES = 2 * 2**30
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
_LEAVE_INTERRUPTS_TO_THE_RUN = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
# xarray and Zarr make many small objects, and looking through them took a sixth of a run.
COLLECT_GARBAGE_SELDOM = "import gc\ngc.set_threshold(20_000, 20, 20)"
# Dask has workers return freed memory at once, so that every large array costs page faults.
_KEEP_FREED_MEMORY = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 * 2**20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 * 2**20,
}


class Workers:
    """A scheduler by address, or local processes that start when there is first work to do."""

    def __init__(self, scheduler: str | None = None) -> None:
        self._scheduler = scheduler
        self._client: Client | None = None
        self._lock = threading.Lock()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler:
            self._client = self._cleanup.enter_context(_connect(self._scheduler))
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(self, label: str, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        """Each job's result, in order. Jobs carry locations and settings, never arrays."""
        if not jobs:
            return []
        progress.report(label, 0, len(jobs))
        client = self._ready_client()
        futures = [client.submit(job, pure=False) for job in jobs]
        try:
            for done, future in enumerate(as_completed(futures, loop=client.loop), start=1):
                if future.status != "finished":
                    future.result()
                progress.report(label, done, len(jobs))
            return list(client.gather(futures))
        except BaseException:
            client.cancel(futures)
            raise

    def _ready_client(self) -> Client:
        with self._lock:
            if self._client is None:
                self._cleanup.enter_context(dask.config.set(_KEEP_FREED_MEMORY))
                cluster = self._cleanup.enter_context(_local_cluster())
                self._client = self._cleanup.enter_context(Client(cluster, set_as_default=False))
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise TideatlasError(
                f"The Dask scheduler has no workers. Start one: dask worker {self._scheduler}"
            ) from None
        return self._client


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TideatlasError(
            f"No Dask scheduler answers at {address} ({error}). Give an address such as "
            "tcp://127.0.0.1:8786, or leave out --scheduler to use this machine."
        ) from error


def _local_cluster() -> LocalCluster:
    # Dask's nanny gives each worker one BLAS thread. Failures reach the flow, so logs stay quiet.
    return LocalCluster(
        n_workers=max(1, min(CPU_COUNT, MEMORY_LIMIT // _WORKER_BYTES)),
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        preload=[_LEAVE_INTERRUPTS_TO_THE_RUN, COLLECT_GARBAGE_SELDOM],
        silence_logs=logging.CRITICAL,
    )
