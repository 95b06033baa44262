"""From `[cluster]` to a Dask client."""

import logging
import multiprocessing.forkserver
import os
import pkgutil
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.system import MEMORY_LIMIT

from tideatlas.errors import OutageError, SiteError, TideatlasError
from tideatlas.site.load import SiteFile
from tideatlas.store.filesystems import without_secrets
from tideatlas.tasks.running.garbage import RARE_COLLECTION_THRESHOLDS

_WORKER_BYTES = 2 * 2**30
_CONNECT_SECONDS = 10
_LEAVE_INTERRUPTS_TO_THE_RUN = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
COLLECT_GARBAGE_RARELY = f"import gc\ngc.set_threshold{RARE_COLLECTION_THRESHOLDS}"
# Dask has workers return freed memory at once, so that every large array costs page faults.
KEEP_FREED_MEMORY = {
    "MALLOC_ARENA_MAX": "1",  # a thread's own arena would be returned in spite of the rest
    "MALLOC_TRIM_THRESHOLD_": str(512 * 2**20),
    "MALLOC_MMAP_MAX_": "0",  # or a large array would be mapped, and cleared, afresh each time
}
# Each Dask process would spend a twentieth of a core on watching itself, for a dashboard.
UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "1s",
}
# Dask would hand a busy worker its next job, which may then wait while another worker is idle.
_ONE_JOB_EACH = {"distributed.scheduler.worker-saturation": 1.0}
_WORKER_ENVIRONMENT = "distributed.nanny.pre-spawn-environ"


def prepare_local_workers(site_file: SiteFile) -> None:
    """Import the workers' code now, in one process that they will be forked from.

    For a command, since that process keeps this environment for as long as its caller lives.
    """
    settings = site_file.site.cluster
    # On macOS, the system's libraries do not survive a fork.
    if settings.scheduler or settings.class_ or sys.platform != "linux":
        return
    # What Dask gives each worker that it starts afresh.
    environment = {"PYTHONHASHSEED": 1} | dask.config.get(_WORKER_ENVIRONMENT) | KEEP_FREED_MEMORY
    os.environ.update({name: str(each) for name, each in environment.items() if each is not None})
    dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
    multiprocessing.set_forkserver_preload(["tideatlas.tasks.running.worker_imports"])
    multiprocessing.forkserver.ensure_running()


def connect(site_file: SiteFile, address: str) -> Client:
    security = tls_settings(site_file)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, security=security)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        kind = OutageError if isinstance(error, OSError) else TideatlasError
        remedy = (
            "Check that the address starts with tls://, and the tls_ files of [cluster]."
            if security or address.startswith("tls://")
            else "Give an address such as tcp://127.0.0.1:8786, or none to use this machine."
        )
        raise kind(
            f"No Dask scheduler answers at {without_secrets(address)} ({error}). {remedy}"
        ) from error


def start(site_file: SiteFile, cleanup: ExitStack) -> Client:
    """Start the site's cluster class, or local processes. `cleanup` stops them."""
    settings, kind = site_file.site.cluster, cluster_class(site_file)
    security, local = tls_settings(site_file), issubclass(kind, LocalCluster)
    options: dict[str, Any] = {"security": security} if security else {}
    if local:
        memory = {f"{_WORKER_ENVIRONMENT}.{name}": n for name, n in KEEP_FREED_MEMORY.items()}
        watched = "scheduler_kwargs" in settings.options  # which is how to ask for a dashboard
        cleanup.enter_context(
            dask.config.set(memory | _ONE_JOB_EACH | ({} if watched else UNWATCHED))
        )
        options |= _local_options(settings.workers)
    try:
        cluster = cleanup.enter_context(kind(**options | settings.options))
    except TypeError as error:
        raise SiteError(
            f"{site_file}: cluster.options: {error}. Give the keywords of {settings.class_}."
        ) from error
    if settings.workers and not local:
        cluster.scale(settings.workers)
    return Client(cluster, set_as_default=False, security=security)


def cluster_class(site_file: SiteFile) -> type[Any]:
    if (name := site_file.site.cluster.class_) is None:
        return LocalCluster
    try:
        kind = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise SiteError(
            f"{site_file}: cluster.class: {error}. Check the spelling, and install its package."
        ) from error
    if not (isinstance(kind, type) and hasattr(kind, "scale") and hasattr(kind, "__enter__")):
        raise SiteError(
            f"{site_file}: cluster.class: {name} is not a Dask cluster. Name one such as "
            '"distributed.LocalCluster".'
        )
    return kind


def tls_settings(site_file: SiteFile) -> Security | None:
    """None leaves it to Dask's own configuration."""
    given = site_file.site.cluster.model_dump(include={"tls_ca_file", "tls_cert", "tls_key"})
    files = {key: site_file.resolve(path) for key, path in given.items() if path}
    for key in (key for key, path in files.items() if not Path(path).is_file()):
        raise SiteError(f"{site_file}: cluster.{key}: no such file. Give the path of a PEM file.")
    if not files:
        return None
    roles: dict[str, Any] = {
        f"tls_{role}_{part}": files.get(f"tls_{part}")
        for role in ("client", "scheduler", "worker")
        for part in ("cert", "key")
    }
    return Security(require_encryption=True, tls_ca_file=files["tls_ca_file"], **roles)


def _local_options(workers: int | None) -> dict[str, Any]:
    # Dask's nanny gives each worker one BLAS thread. Failures reach the flow, so logs stay quiet.
    return {
        "n_workers": workers or max(1, min(CPU_COUNT, MEMORY_LIMIT // _WORKER_BYTES)),
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "preload": [_LEAVE_INTERRUPTS_TO_THE_RUN, COLLECT_GARBAGE_RARELY],
        "silence_logs": logging.CRITICAL,
    }
