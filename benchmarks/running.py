"""One `tideatlas run`, watched from outside."""

import contextlib
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import psutil

_STEP = re.compile(r"(\w+)[^:]*: (\d+)/\d+$")


@dataclass
class Outcome:
    """`steps` gives each step's Dask tasks, and its seconds since the step before it ended.

    `worker_bytes` is the most that any child process held, and `own_bytes` is the command's.
    """

    seconds: float = 0.0
    steps: dict[str, tuple[int, float]] = field(default_factory=dict)
    worker_bytes: int = 0
    own_bytes: int = 0
    log: str = ""

    @property
    def tasks(self) -> int:
        return sum(count for step, (count, _) in self.steps.items() if step != "Publish")

    @property
    def memory(self) -> str:
        return f"worker {self.worker_bytes / 1e9:.2f} GB, command {self.own_bytes / 1e9:.2f} GB"

    @property
    def timeline(self) -> str:
        steps = (f"{step.lower()} {s:.1f} s ({count})" for step, (count, s) in self.steps.items())
        return ", ".join(steps)


def run_site(
    site: Path,
    environment: Mapping[str, str] | None = None,
    options: Sequence[str] = (),
    python: str = sys.executable,
) -> Outcome:
    """The whole command, with the start of its own Prefect server unless one is named."""
    command = [python, "-m", "tideatlas", "run", str(site), *options]
    own = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "AWS_", "FSSPEC_"))}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    outcome, start = Outcome(), time.perf_counter()
    with psutil.Popen(command, env=own | dict(environment or {}), **output) as run:
        ended = threading.Event()
        threading.Thread(target=_watch_memory, args=(run, outcome, ended), daemon=True).start()
        _read_steps(run.stdout, outcome, start)
        status = run.wait()
        ended.set()
    outcome.seconds = time.perf_counter() - start
    assert status == 0, outcome.log
    return outcome


def _read_steps(lines: Iterable[str], outcome: Outcome, before: float) -> None:
    for line in lines:
        outcome.log += line
        if step := _STEP.match(line):
            now = time.perf_counter()
            tasks, seconds = outcome.steps.get(step[1], (0, 0.0))
            outcome.steps[step[1]], before = (tasks + int(step[2]), seconds + now - before), now


def _watch_memory(run: psutil.Process, outcome: Outcome, ended: threading.Event) -> None:
    while not ended.wait(0.5):
        with contextlib.suppress(psutil.Error):
            outcome.own_bytes = max(outcome.own_bytes, _peak(run))
            children = map(_peak, run.children(recursive=True))
            outcome.worker_bytes = max([outcome.worker_bytes, *children])


def _peak(process: psutil.Process) -> int:
    """Linux keeps the highest resident size. Elsewhere a peak between looks is missed."""
    with contextlib.suppress(OSError):
        if kept := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return 1024 * int(kept[1])
    return process.memory_info().rss


def folder_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
