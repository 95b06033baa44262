"""The night after the four years, with one new file, as a share of their full run."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from benchmarks.ferry_site import FOUR_YEARS, require_true_flow, warm_site, write_days, write_site
from benchmarks.running import Outcome, run_site
from benchmarks.service import service
from benchmarks.timing import Row, share

_PAIRS = 3  # a shared machine's speed changes from one minute to the next


def measure(folder: Path) -> Iterator[Row]:
    newest = write_days(folder / "raw", FOUR_YEARS)[-1]
    run_site(warm := warm_site(folder))
    runs = _pairs(newest, "alone", run_site)
    yield _shares("The command by itself", [each.seconds for each in runs])
    yield Row("Its last night's steps (tasks)", runs[-1].timeline, "", runs[-1].memory)
    idle = run_site(folder / "site.toml")
    yield share("A night with nothing new", idle.seconds, "The full run", runs[-2].seconds)

    flows = []
    with service(warm) as lasting:

        def run(site: Path) -> Outcome:
            outcome = lasting.run(site)
            flows.append(lasting.last_flow_seconds())
            return outcome

        lasting.run(write_site(warm.parent, "served"))
        runs = _pairs(newest, "served", run)
    yield _shares("On a running server and cluster", [each.seconds for each in runs])
    yield _shares("Its flow, as Prefect times it", flows)


def _pairs(newest: Path, name: str, run: Callable[[Path], Outcome]) -> list[Outcome]:
    """A full run into a new store, then its night; and so on."""
    folder, outcomes = newest.parents[1], []
    for number in range(_PAIRS):
        site = write_site(folder, store := f"{name}-{number}")
        for source, target in ((newest, folder / newest.name), (folder / newest.name, newest)):
            source.rename(target)
            os.sync()  # or one run would pay for the last one's writes
            outcomes.append(run(site))
        require_true_flow(folder / store)
    return outcomes


def _shares(work: str, seconds: list[float]) -> Row:
    fulls, nights = seconds[::2], seconds[1::2]
    each = ", ".join(f"{night / full:.0%}" for full, night in zip(fulls, nights, strict=True))
    return Row(work, f"{median(nights):.1f} s", f"The full run: {median(fulls):.1f} s", each)
