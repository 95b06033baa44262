"""The arguments of the commands that look at measurements, and of that which reports on them."""

from pathlib import Path
from typing import Annotated

import typer

from tideatlas.cli.arguments import AsJson, StoreOrSite

_Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also draw the data, in this .png, .pdf or .svg file."),
]


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The path or URL of a raw file.")],
    as_json: AsJson = False,
    plot: _Plot = None,
    stream: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Which of the file's streams (types of record) --plot draws. Default: the "
            "one with the most currents.",
        ),
    ] = None,
    velocity_units: Annotated[
        str | None,
        typer.Option(help="The units of velocity, such as cm/s, if a table states none."),
    ] = None,
    level_units: Annotated[
        str | None,
        typer.Option(help="The units of water level, such as ft, if a table states none."),
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(help="dmy, mdy or ymd, if a table's dates could be read in several ways."),
    ] = None,
) -> None:
    """Say what a raw file holds and what is wrong with it, and draw it.

    Example: tideatlas inspect demo/raw/pug1624.000 --plot look.png
    """
    from tideatlas.cli.inspect import inspect_file
    from tideatlas.instruments.format import ReadOptions

    inspect_file(file, ReadOptions(velocity_units, level_units, date_order), as_json, plot, stream)


def qc(
    store: StoreOrSite,
    deployment: Annotated[
        str, typer.Argument(metavar="DEPLOYMENT", help="The deployment's name in site.toml.")
    ],
    plot: _Plot = None,
    export: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the cleaned measurements to this .nc or .csv file."
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Use records from this UTC time on, such as 2027-01-31T14:00."
        ),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Use records up to this UTC time. A date includes that whole day."
        ),
    ] = None,
    bin: Annotated[
        int | None,
        typer.Option(
            min=0,
            help="The bin whose series --plot draws, counted from 0. Default: the middle one "
            "of the bins that were mostly kept.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file of --export if it exists.")
    ] = False,
) -> None:
    """Show what quality control rejected in a deployment, and export the rest.

    It lists the share of values that each rule rejected, overall and by month.

    Example: tideatlas qc demo/store pug1624 --plot qc.png
    """
    from tideatlas.cli.qc import review_deployment

    review_deployment(store, deployment, (start, end), plot, bin, export, overwrite)


def report(
    store: StoreOrSite,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The .html file to write. An existing one is replaced.",
        ),
    ] = Path("report.html"),
    version: Annotated[
        str | None,
        typer.Option(metavar="V", help="The version of the atlas to use. Default: the latest."),
    ] = None,
) -> None:
    """Write a report on an atlas, as one HTML file to send or to print.

    Example: tideatlas report demo/store --output report.html
    """
    from rich.filesize import decimal

    from tideatlas.atlas.report import report as write
    from tideatlas.cli.console import out
    from tideatlas.cli.stores import open_named

    written = write(open_named(store, version), output)
    out.print(f"Wrote {output} ({decimal(written.stat().st_size)})")
