"""The arguments of the commands that look at measurements, and of that which reports on them."""

from pathlib import Path
from typing import Annotated

import typer

from tideatlas.cli.arguments import AsJson, StoreOrSite

_Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw it too, as a .png, .pdf or .svg file.")
]


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A raw file or its URL.")],
    as_json: AsJson = False,
    plot: _Plot = None,
    stream: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The stream to draw. Default: that with most currents."),
    ] = None,
    velocity_units: Annotated[
        str | None, typer.Option(help="For a table that gives none, such as cm/s.")
    ] = None,
    level_units: Annotated[
        str | None, typer.Option(help="For a table that gives none, such as ft.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(help="dmy, mdy or ymd, for a table whose dates leave it open.")
    ] = None,
) -> None:
    """Say what a raw file holds and what is wrong with it, and draw it."""
    from tideatlas.cli.inspect import inspect_file
    from tideatlas.instruments.format import ReadOptions

    inspect_file(file, ReadOptions(velocity_units, level_units, date_order), as_json, plot, stream)


def qc(
    store: StoreOrSite,
    deployment: Annotated[str, typer.Argument(metavar="DEPLOYMENT", help="Its name in site.toml.")],
    plot: _Plot = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the cleaned series, as a .nc or .csv file."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="From this time, such as 2027-01-31T14:00.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Until this time. A date includes that day.")
    ] = None,
    bin: Annotated[
        int | None, typer.Option(min=0, help="The bin whose series is drawn, counted from 0.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an export.")] = False,
) -> None:
    """Show what quality control took from a deployment, and export what it kept."""
    from tideatlas.cli.qc import review_deployment

    review_deployment(store, deployment, (start, end), plot, bin, export, overwrite)


def report(
    store: StoreOrSite,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="An .html file. It is replaced.")
    ] = Path("report.html"),
    version: Annotated[
        str | None, typer.Option(metavar="V", help="A version of the atlas. Default: the latest.")
    ] = None,
) -> None:
    """Write a report on an atlas, as one file to send or to print."""
    from rich.filesize import decimal

    from tideatlas.atlas.report import report as write
    from tideatlas.cli.console import out
    from tideatlas.cli.stores import open_named

    written = write(open_named(store, version), output)
    out.print(f"Wrote {output} ({decimal(written.stat().st_size)})")
