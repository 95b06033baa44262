"""`tideatlas plot`."""

import shutil
from pathlib import Path
from typing import Any

import xarray as xr

from tideatlas.atlas.figures import available, plot
from tideatlas.atlas.figures.choosing import plot_each
from tideatlas.atlas.figures.kinds import KINDS
from tideatlas.cli.console import notes, out
from tideatlas.cli.pictures import require_picture, save_picture
from tideatlas.cli.stores import open_named
from tideatlas.errors import CoverageError, TideatlasError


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
    if kind != "all" and output:
        require_picture(output)
    atlas = open_named(store, version)
    if kind is None:
        _list(_kinds(atlas, source))
    elif kind == "all":
        _draw_all(atlas, source, choices, output or Path("figures"), dpi)
    else:
        figure = plot(atlas, kind, source=source, **choices)
        save_picture(figure, output or Path(f"{kind}.png"), dpi)


def _kinds(atlas: xr.DataTree, source: str | None) -> dict[str, list[str]]:
    if not (kinds := available(atlas, source)):
        raise CoverageError(f"{source or 'The atlas'} has nothing that a figure shows.")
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
    """Each figure takes those of the choices that it knows.

    KIND.png is of the source that `plot KIND` would take. With several, each has KIND-NAME.png.
    """
    drawn = 0
    for kind in _kinds(atlas, source):
        own = {name: value for name, value in choices.items() if name in KINDS[kind].choices}
        try:
            figures = plot_each(atlas, kind, source, own)
            for number, (name, figure) in enumerate(figures):
                save_picture(figure, path := folder / f"{kind}{name and f'-{name}'}.png", dpi)
                if name and not number:
                    out.print(shutil.copyfile(path, folder / f"{kind}.png"))
                drawn += 1
        except CoverageError as error:
            notes.print(f"Left out: {error}", style="yellow")
    if not drawn:
        raise CoverageError("No figure could be drawn with these choices.")
