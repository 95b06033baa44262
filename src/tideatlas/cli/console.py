"""Printing. Results go to standard output and progress to standard error."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import fill

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskID,
    TextColumn,
    TimeElapsedColumn,
)

from tideatlas.tasks.running.progress import Listener

# Names come from users, so nothing is read as markup. Paths stay on one line, to be copied.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
notes = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def heading(name: str, text: str) -> None:
    out.print(name, style="bold", end="")
    out.print(f": {text}")


def detail(text: str, style: str | None = None) -> None:
    if out.is_terminal:
        text = fill(text, out.width - 4, subsequent_indent="    ", break_long_words=False)
    out.print(f"  {text}", style=style)


@contextmanager
def progress_display() -> Iterator[Listener]:
    """Bars on a terminal. In a log, one line as each step ends."""
    if not notes.is_terminal:
        yield _log_step
        return
    label = TextColumn("{task.description}", markup=False)
    bars = Progress(label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), console=notes)
    rows: dict[str, TaskID] = {}
    lock = threading.Lock()

    def update(step: str, done: int, total: int) -> None:
        if not total:
            bars.console.print(step)
            return
        with lock:
            if step not in rows:
                rows[step] = bars.add_task(step)
            bars.update(rows[step], completed=done, total=total)

    with bars:
        yield update


def _log_step(step: str, done: int, total: int) -> None:
    if done == total:
        notes.print(f"{step}: {done}/{total}" if total else step)
