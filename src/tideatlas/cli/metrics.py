"""A site's status in Prometheus's text format."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from tideatlas.tasks.status import Status

_MEANINGS = {
    "store_readable": "Whether the store could be read.",
    "store_writable": "Whether a file could be written in the store.",
    "store_damaged": "Whether the latest version, its pointer or the list of versions is damaged.",
    "problems": "The number of things that need an operator.",
    "versions": "The number of stored versions.",
    "running": "Whether a run or a command holds the store.",
    "run_missed": "Whether a scheduled run is overdue.",
    "last_run_failed": "Whether the last run failed.",
    "last_run_held": "Whether the last run's version was held back.",
    "last_run_timestamp_seconds": "When the last run ended.",
    "last_success_timestamp_seconds": "When the last run ended that neither failed nor was held.",
    "files": "A deployment's files in use.",
    "files_set_aside": "A deployment's files that could not be used.",
    "records": "A deployment's records.",
    "last_good_timestamp_seconds": "The time of a deployment's last good record.",
}

Sample = tuple[str, Mapping[str, str], float | None]


def as_metrics(store: str, status: Status | None) -> str:
    """Every one is a gauge. The status is None if the store could not be read."""
    samples = [*_samples(status)] if status else [("store_readable", {}, 0), ("problems", {}, 1)]
    lines = []
    for name, meaning in _MEANINGS.items():
        own = [
            f"tideatlas_{name}{{{_labelled({'store': store, **labels})}}} {value:.0f}"
            for each, labels, value in samples
            if each == name and value is not None
        ]
        if own:
            lines += [f"# HELP tideatlas_{name} {meaning}", f"# TYPE tideatlas_{name} gauge", *own]
    return "\n".join(lines)


def _samples(status: Status) -> Iterator[Sample]:
    of_site: dict[str, float | None] = {
        "store_readable": 1,
        "store_writable": status.writable,
        "store_damaged": status.damaged,
        "problems": len(status.problems),
        "versions": status.versions,
        "running": bool(status.running),
        "run_missed": bool(status.missed_run),
    }
    if last := status.last_run:
        of_site["last_run_failed"] = last.outcome == "failed"
        of_site["last_run_held"] = last.outcome == "held"
        of_site["last_run_timestamp_seconds"] = _seconds(last.ended)
        of_site["last_success_timestamp_seconds"] = _seconds(last.success_ended)
    yield from ((name, {}, value) for name, value in of_site.items())
    for name, each in status.deployments.items():
        labels = {"deployment": name}
        yield "files", labels, each.files
        yield "files_set_aside", labels, len(each.set_aside)
        yield "records", labels, each.records
        yield "last_good_timestamp_seconds", labels, _seconds(each.last_good)


def _seconds(time: str | None) -> float | None:
    return datetime.fromisoformat(time).timestamp() if time else None


def _labelled(labels: Mapping[str, str]) -> str:
    escapes = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
    return ",".join(f'{name}="{value.translate(escapes)}"' for name, value in labels.items())
