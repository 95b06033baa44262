"""`tideatlas plot`."""

from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from tideatlas.atlas.figures import available, plot
from tideatlas.atlas.figures.kinds import KINDS
from tideatlas.cli.console import notes, out
from tideatlas.cli.stores import open_named
from tideatlas.errors import CoverageError, TideatlasError

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")


def run_plot(
    store: str,
    version: str | None,
    kind: str | None,
    source: str | None,
    choices: dict[str, Any],
    output: Path | None,
    dpi: int,
) -> None:
    if kind is None and (output or choices):
        raise TideatlasError("Name the figure to draw, or all. With no options, they are listed.")
    if kind != "all" and output and output.suffix.lower() not in _FORMATS:
        raise TideatlasError(f"{output} does not name a picture. End it in .png, .pdf or .svg.")
    atlas = open_named(store, version)
    if kind is None:
        _list(_kinds(atlas, source))
    elif kind == "all":
        _draw_all(atlas, source, choices, output or Path("figures"), dpi)
    else:
        _save(plot(atlas, kind, source=source, **choices), output or Path(f"{kind}.png"), dpi)


def _kinds(atlas: xr.DataTree, source: str | None) -> dict[str, list[str]]:
    if not (kinds := available(atlas, source)):
        raise CoverageError(f"{source or 'The atlas'} has no currents, so it gives no figure.")
    return kinds


def _list(kinds: dict[str, list[str]]) -> None:
    width = max(map(len, kinds)) + 2
    for kind, sources in kinds.items():
        out.print(kind.ljust(width), style="bold", end="")
        out.print(KINDS[kind].summary)
        options = " ".join(f"--{name}" for name in KINDS[kind].choices)
        out.print(
            f"{'':{width}}from {', '.join(sources)}{f'; takes {options}' if options else ''}",
            style="dim",
        )


def _draw_all(
    atlas: xr.DataTree, source: str | None, choices: dict[str, Any], folder: Path, dpi: int
) -> None:
    """Each figure takes those of the choices that it knows."""
    drawn = 0
    for kind in _kinds(atlas, source):
        own = {name: value for name, value in choices.items() if name in KINDS[kind].choices}
        try:
            _save(plot(atlas, kind, source=source, **own), folder / f"{kind}.png", dpi)
            drawn += 1
        except CoverageError as error:
            notes.print(f"Left out {kind}: {error}", style="yellow")
    if not drawn:
        raise CoverageError("No figure could be drawn with these choices.")


def _save(figure: Figure, path: Path, dpi: int) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=dpi)
    except OSError as error:
        raise TideatlasError(f"{path} cannot be written: {error.strerror}.") from error
    out.print(str(path))
