"""`tideatlas init`."""

import os
import shlex
from pathlib import Path

from tideatlas.cli.console import counted, detail, out, progress_display
from tideatlas.errors import TideatlasError
from tideatlas.scaffold.grouping import Group, group_files
from tideatlas.scaffold.survey import survey_folder
from tideatlas.scaffold.text import FILL_IN, description, site_text, unique_names
from tideatlas.store.filesystems import is_url, locate

# Names of folders that say nothing of the place, and so make a poor title for its atlas.
_NAMELESS = {"", "adcp", "data", "files", "input", "raw", "raw data", "raw_data"}


def write_site_file(folder: str, output: Path | None) -> None:
    target = output or Path("." if is_url(folder) else folder).expanduser() / "site.toml"
    if target.exists():
        raise TideatlasError(f"{target} exists already. Move it, or name another with --output.")
    with progress_display() as display:
        files, unused = survey_folder(folder, display)
    deployments, left_over = group_files(files)
    unused |= left_over
    if not deployments:
        reasons = [f"{name}: {reason}" for name, reason in list(unused.items())[:5]]
        fault = (
            f"{folder} holds no currents or water levels. Name the folder with the raw files, or "
            "try one of them with `tideatlas inspect FILE`."
        )
        raise TideatlasError("\n".join([fault, *reasons]))

    place = locate(folder)[1]
    base = (
        folder.rstrip("/") if is_url(folder) else os.path.relpath(place, target.absolute().parent)
    )
    base = place if base.startswith("..") else base
    names = [file.name for file in files] + list(unused)
    text = site_text(_title(place), base, deployments, unused, names)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # A byte of a name that is not UTF-8 becomes "?", which a glob matches it by.
        target.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise TideatlasError(
            f"{target} cannot be written: {error.strerror}. Name another with --output."
        ) from error
    _print_findings(target, deployments, len(unused), text.count(f"# {FILL_IN}"))


def _title(place: str) -> str:
    """The title is published, so it is never that of the user's home."""
    for folder in (Path(place), *Path(place).parents):
        if folder == Path.home():
            break
        if folder.name.lower() not in _NAMELESS:
            return folder.name
    return "site"


def _print_findings(target: Path, deployments: list[Group], unused: int, blanks: int) -> None:
    out.print(f"Wrote {target}, with {counted(len(deployments), 'deployment')}:")
    for name, group in zip(unique_names(deployments), deployments, strict=True):
        files = counted(len(group.files), "file")
        unusable = ". It has no positions, so it is commented out." if group.lacks_track else ""
        detail(f"{name}: {group.kind}, {files}, {description(group)}{unusable}")
    if unused:
        out.print(f"{counted(unused, 'file')} left out. The end of {target.name} says why.")
    if blanks:
        out.print(f"Complete and uncomment the {counted(blanks, 'line')} marked {FILL_IN}.")
    out.print(f"Then: tideatlas run {shlex.quote(str(target))}")
