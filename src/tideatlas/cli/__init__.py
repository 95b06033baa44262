"""The command line: parse, call, print. Commands import their work late, to start quickly."""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from tideatlas import __version__
from tideatlas.errors import TideatlasError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_Store = Annotated[
    str, typer.Argument(metavar="STORE", help="A store's folder or URL, or its site.toml.")
]
_Version = Annotated[
    str | None, typer.Option(metavar="V", help="A version of the atlas. Default: the latest.")
]
_Source = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use only this station, gauge, grid or model.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tideatlas {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Turn raw current measurements into an atlas of the tidal-stream resource."""


@app.command()
def run(
    site: Annotated[str, typer.Argument(metavar="SITE.toml", help="The site's file or URL.")],
    deployment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Look for new files in this one only.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Redo the work already stored.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")
    ] = None,
) -> None:
    """Bring a site's atlas up to date."""
    from tideatlas.cli.run import run_site

    run_site(site, deployment, full, scheduler)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(
        "tideatlas-demo"
    ),
    days: Annotated[int, typer.Option(min=16, help="Days of ferry crossings.")] = 90,
) -> None:
    """Simulate ferries, moorings and a gauge, run the site, and compare with the known flow."""
    from tideatlas.cli.demo import run_demo

    run_demo(folder, days)


@app.command()
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A raw file or its URL.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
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
    """Say what a raw file holds, and what is wrong with it."""
    from tideatlas.cli.inspect import inspect_file

    inspect_file(file, as_json, velocity_units, level_units, date_order)


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="Raw files, or their URL.")],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write. Default: FOLDER/site.toml.")
    ] = None,
) -> None:
    """Look through raw files and write a site.toml for them."""
    from tideatlas.cli.init import write_site_file

    write_site_file(folder, output)


@app.command()
def rank(
    store: _Store,
    turbine: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which one, if there are several.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(help="p50, p90 or power. Default: p50, if there is a turbine.")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many to list.")] = 10,
    source: _Source = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with all figures.")] = False,
    version: _Version = None,
) -> None:
    """List the best places for a turbine, or by power density."""
    from tideatlas.cli.rank import print_ranking

    print_ranking(store, version, turbine, by, top, source, as_csv)


@app.command()
def predict(
    store: _Store,
    lat: Annotated[float | None, typer.Option(help="Degrees north.")] = None,
    lon: Annotated[float | None, typer.Option(help="Degrees east.")] = None,
    depth: Annotated[float | None, typer.Option(help="Metres below the mean surface.")] = None,
    height: Annotated[float | None, typer.Option(help="Metres above the bed.")] = None,
    z: Annotated[float | None, typer.Option(help="Metres up the source's own axis.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 2027-01-31T14:00. Default: now.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Default: a day later.")] = None,
    step: Annotated[float, typer.Option(metavar="MINUTES", help="Between rows.")] = 30,
    level: Annotated[bool, typer.Option("--level", help="Water level, not currents.")] = False,
    events: Annotated[
        bool, typer.Option("--events", help="Only slacks and peaks, or high and low waters.")
    ] = False,
    source: _Source = None,
    version: _Version = None,
) -> None:
    """Print the currents or water level at a place as CSV. Times are UTC unless they say."""
    from tideatlas.cli.predict import print_prediction

    place = {"lat": lat, "lon": lon, "depth": depth, "height": height, "z": z, "source": source}
    print_prediction(store, version, (start, end, step), level, events, place)


def main() -> None:
    gc.set_threshold(20_000, 20, 20)  # imports and Zarr make many objects, and little garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an ASCII locale has no degree sign
    try:
        app()
    except TideatlasError as error:
        sys.exit(f"Error: {error}")
    except FileNotFoundError as error:
        sys.exit(f"Error: {error}. If part of the store was deleted, run with --full to remake it.")
    except OSError as error:
        sys.exit(f"Error: {error}. Mend that and run again: finished work is kept.")
