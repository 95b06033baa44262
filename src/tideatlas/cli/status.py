"""`tideatlas status`."""

import json
from dataclasses import asdict

from tideatlas.cli.console import counted, detail, heading, out
from tideatlas.cli.metrics import as_metrics
from tideatlas.cli.stores import existing_store, site_named
from tideatlas.errors import StoreError, TideatlasError
from tideatlas.store.filesystems import reaching, without_secrets
from tideatlas.store.root import Store
from tideatlas.tasks.status import DeploymentStatus, Status, site_status

_MOST_LISTED = 5
_OUTCOMES = {
    "published": "it published a version",
    "unchanged": "it had nothing new",
    "held": "its version was held back",
    "failed": "it stopped with an error",
}


def print_status(store_or_site: str, as_json: bool, as_prometheus: bool = False) -> Status:
    name = without_secrets(store_or_site)
    try:
        site_file = site_named(store_or_site)
        name = str(site_file.store if site_file else Store.at(store_or_site))
        store = site_file.store if site_file else existing_store(store_or_site, listed=True)
        with reaching(store.location, StoreError):
            store.check_format()
            status = site_status(store, site_file)
    except TideatlasError:
        if as_prometheus:  # or the monitor would go on reading the last good figures
            print(as_metrics(name, None))
        raise
    if as_prometheus:
        print(as_metrics(name, status))
    elif as_json:
        print(json.dumps(asdict(status), indent=1))
    else:
        heading(site_file.site.name if site_file else "Store", name)
        _print_atlas(status)
        for each in status.deployments.items():
            _print_deployment(*each)
        _print_notes(status.last_run.warnings if status.last_run else [])
    return status


def _print_atlas(status: Status) -> None:
    if status.latest:
        detail(f"Latest version: {status.latest}, of {status.versions:,} stored")
    else:
        detail("Nothing is published yet.")
    if last := status.last_run:
        detail(f"The last run ended at {last.ended}: {_OUTCOMES[last.outcome]}")
    if status.running:
        detail(f"In use by {status.running}")
    for problem in status.problems:
        out.print(f"  {problem}", style="red")


def _print_notes(notes: list[str]) -> None:
    if notes:
        heading("Notes", "from the last run")
    for text in notes[: 2 * _MOST_LISTED]:
        detail(text, "yellow")
    if (more := len(notes) - 2 * _MOST_LISTED) > 0:
        detail(f"And {more:,} more; --json lists them all.", "yellow")


def _print_deployment(name: str, status: DeploymentStatus) -> None:
    if status.files is None:
        heading(name, "not ingested yet")
    else:
        last = f", the last good one at {status.last_good}" if status.last_good else ""
        heading(name, f"{counted(status.files, 'file')}, {counted(status.records, 'record')}{last}")
    for file, reason in list(status.set_aside.items())[:_MOST_LISTED]:
        detail(f"Set aside {file}: {reason}", "yellow")
    if (more := len(status.set_aside) - _MOST_LISTED) > 0:
        detail(f"And {more:,} more; --json lists them all.", "yellow")
    waiting = [f"{counted(status.new_or_changed, 'file')} new or changed"] * bool(
        status.new_or_changed
    )
    waiting += [f"{counted(status.removed, 'file')} removed"] * bool(status.removed)
    waiting += ["changed settings"] * status.settings_changed
    if waiting:
        detail(f"For the next run: {', '.join(waiting)}", "yellow")
