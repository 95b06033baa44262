"""`tideatlas inspect`."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tideatlas.cli.console import counted, out
from tideatlas.errors import MissingSettingError, TideatlasError, UnreadableFileError
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.inspection import inspect
from tideatlas.instruments.units import LENGTHS, SPEEDS
from tideatlas.store.filesystems import without_secrets

_MOST_STREAMS = 8
# The keys of a deployment that are also flags here.
_CHOICES: dict[str, Collection[str]] = {
    "velocity_units": SPEEDS,
    "level_units": LENGTHS,
    "date_order": ("dmy", "mdy", "ymd"),
}
_ONLY_IN_A_SITE = r"\b[Ss]et `?(columns|variables|time_format|time_origin|crs)\b|columns = \{"


def inspect_file(
    file: str, options: ReadOptions, as_json: bool, plot: Path | None, drawn: str | None
) -> None:
    """`drawn` names the stream that is drawn."""
    if drawn and not plot:
        raise TideatlasError("--stream chooses what is drawn. Give --plot too.")
    for key, choices in _CHOICES.items():
        if (given := getattr(options, key)) is not None and given not in choices:
            listed = ", ".join(choices)
            raise TideatlasError(f'{_flag(key)} cannot be "{given}". Use one of {listed}.')
    with _explaining(file):
        if plot and _draw(file, options, plot, drawn, quietly=as_json) < 1 and not as_json:
            out.print(
                "It is large, so the figure is of a sample. Without --plot, all of it is read."
            )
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
        out.print(f"Problem: {_with_flags(problem)}", style="yellow")
    if not contents["problems"]:
        out.print("No problems found.")


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _with_flags(text: str) -> str:
    """A reader's remedy names a key of site.toml. Here it is a flag, if it has one."""
    for key in _CHOICES:
        text = re.sub(rf"(?<=\b[Ss]et ){key}\b", f"{_flag(key)} ({key} in site.toml)", text)
    return text + " That goes in site.toml." * bool(re.search(_ONLY_IN_A_SITE, text))


@contextmanager
def _explaining(file: str) -> Iterator[None]:
    try:
        yield
    except MissingSettingError as error:
        raise MissingSettingError(_with_flags(str(error)), error.setting) from error
    except UnreadableFileError as error:
        absent = isinstance(error.__cause__, FileNotFoundError | NotADirectoryError)
        text = f"There is no file at {without_secrets(file)}. Check the path."
        raise UnreadableFileError(text if absent else _with_flags(str(error))) from error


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
