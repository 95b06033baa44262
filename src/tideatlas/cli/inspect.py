"""`tideatlas inspect`."""

import json
from pathlib import Path
from typing import Any

from tideatlas.cli.console import counted, out
from tideatlas.errors import TideatlasError
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.inspection import inspect

_MOST_STREAMS = 8


def inspect_file(
    file: str, options: ReadOptions, as_json: bool, plot: Path | None, drawn: str | None
) -> None:
    """`drawn` names the stream that is drawn."""
    if drawn and not plot:
        raise TideatlasError("--stream chooses what is drawn. Give --plot too.")
    if plot and _draw(file, options, plot, drawn, quietly=as_json) < 1 and not as_json:
        out.print("It is large, so the figure is of a sample. Without --plot, all of it is read.")
        return
    contents = inspect(file, options).as_json()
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


def _draw(file: str, options: ReadOptions, path: Path, stream: str | None, quietly: bool) -> float:
    """Returns the share of the file that the figure is of."""
    from tideatlas.cli.pictures import require_picture, save_picture
    from tideatlas.review.raw_figure import draw_raw
    from tideatlas.review.raw_records import raw_records

    require_picture(path)
    records = raw_records(file, options, stream)
    save_picture(draw_raw(file, records), path, quietly=quietly)
    return records.share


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
