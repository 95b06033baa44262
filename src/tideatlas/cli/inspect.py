"""`tideatlas inspect`."""

import json
from typing import Any

from tideatlas.cli.console import counted, out
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.inspection import inspect

_MOST_STREAMS = 8


def inspect_file(
    file: str,
    as_json: bool,
    velocity_units: str | None,
    level_units: str | None,
    date_order: str | None,
) -> None:
    contents = inspect(file, ReadOptions(velocity_units, level_units, date_order)).as_json()
    if as_json:
        print(json.dumps(contents, indent=2))
        return
    for stream in contents["streams"][:_MOST_STREAMS]:
        _print_stream(stream)
    if more := contents["streams"][_MOST_STREAMS:]:
        records = counted(sum(stream["records"] for stream in more), "record")
        out.print(f"And {records} in {counted(len(more), 'more stream')}; --json lists them.")
    if skipped := contents["records_skipped"]:
        out.print("Other records: " + ", ".join(f"{n:,} of {kind}" for kind, n in skipped.items()))
    for text in contents["assumed"]:
        out.print(f"Assumed: {text}.", markup=False)
    for problem in contents["problems"][:_MOST_STREAMS]:
        out.print(f"Problem: {problem}", style="yellow")
    if not contents["problems"]:
        out.print("No problems found.")


def _print_stream(stream: dict[str, Any]) -> None:
    period = f"from {stream['start']} to {stream['end']}" if stream["start"] else "undated"
    out.print(f"{stream['name']}: {counted(stream['records'], 'record')} {period}", style="bold")
    facts = [
        stream["format"],
        stream.get("serial") and f"serial {stream['serial']}",
        stream.get("frequency_khz") and f"{stream['frequency_khz']} kHz",
        stream.get("frame") and f"{stream['frame']} frame",
        stream.get("cells")
        and f"{counted(stream['cells'], 'cell')} of {counted(stream['layers'], 'layer')}",
        stream["bins"]
        and counted(stream["bins"], "bin")
        + (f" of {stream['cell_size']:g} m" if "cell_size" in stream else ""),
    ]
    out.print("  " + ", ".join(filter(None, facts)))
    out.print(f"  Holds {', '.join(stream['variables'])}")
