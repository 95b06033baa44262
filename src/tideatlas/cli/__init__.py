"""The command line: parse, call, print. Commands import their work late, to start quickly."""

import atexit
import gc
import io
import signal
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tideatlas import __version__
from tideatlas.cli import export_command, looking, operating, plot_command
from tideatlas.cli.arguments import NEEDS_ATTENTION, Scheduler, StoreOrSite, site_in
from tideatlas.errors import TideatlasError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_Version = Annotated[
    str | None, typer.Option(metavar="V", help="A version of the atlas. Default: the latest.")
]
_Source = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use only this station, gauge, grid or model.")
]


def _in(panel: str, text: str, **options: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, **options)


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
    site: Annotated[
        str, typer.Argument(metavar="SITE.toml", help="The site's file or URL.", callback=site_in)
    ],
    deployment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Look for new files in this one only.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Redo the work already stored.")] = False,
    scheduler: Scheduler = None,
    force: Annotated[
        bool, typer.Option("--force", help="Publish even a version that would be held back.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done, and write nothing.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if anything needs an operator.")
    ] = False,
) -> None:
    """Bring a site's atlas up to date."""
    if dry_run:
        from tideatlas.cli.preview import print_preview

        noticed = print_preview(site, deployment, full, force)
    else:
        from tideatlas.cli.run import run_site

        noticed = run_site(site, deployment, full, scheduler, force).needs_attention
    if strict and noticed:
        raise typer.Exit(NEEDS_ATTENTION)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(
        "tideatlas-demo"
    ),
    days: Annotated[int, typer.Option(min=16, help="Days of ferry crossings.")] = 90,
    site: Annotated[
        Literal["inlet", "headland", "river"],
        typer.Option(help="A tidal inlet, a map round a headland, or a river turbine's wake."),
    ] = "inlet",
) -> None:
    """Simulate a site's raw files, run it, and compare with the known flow."""
    from tideatlas.cli.demo import run_demo, run_headland_demo, run_river_demo

    if site == "river":
        run_river_demo(folder)
    elif site == "headland":
        run_headland_demo(folder, days)
    else:
        run_demo(folder, days)


app.command()(looking.inspect)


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
    store: StoreOrSite,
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
    min_water_depth: Annotated[float | None, _in("Limits", "Metres at mean tide.")] = None,
    max_water_depth: Annotated[float | None, _in("Limits", "Metres at mean tide.")] = None,
    spacing: Annotated[float | None, _in("Limits", "The least metres between places.")] = None,
    within: Annotated[str | None, _in("Limits", "GeoJSON areas to keep.", metavar="FILE")] = None,
    avoid: Annotated[str | None, _in("Limits", "GeoJSON areas to avoid.", metavar="FILE")] = None,
) -> None:
    """List the best places for a turbine, or by power density."""
    from tideatlas.cli.rank import print_ranking

    limits: dict[str, Any] = {"spacing": spacing, "within": within, "avoid": avoid}
    limits |= {"min_water_depth": min_water_depth, "max_water_depth": max_water_depth}
    print_ranking(store, version, turbine, by, top, source, as_csv, **limits)


@app.command()
def predict(
    store: StoreOrSite,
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
    harmonic: Annotated[
        bool, typer.Option("--harmonic", help="From the harmonic constants, not the best model.")
    ] = False,
    source: _Source = None,
    version: _Version = None,
) -> None:
    """Print the currents or water level at a place as CSV. Times are UTC unless they say."""
    from tideatlas.cli.predict import print_prediction

    place = {"lat": lat, "lon": lon, "depth": depth, "height": height, "z": z, "source": source}
    print_prediction(store, version, (start, end, step), level, events, place, harmonic)


@app.command()
def view(
    store: StoreOrSite,
    version: _Version = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Default: any that is free.")] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open a browser.")] = True,
) -> None:
    """Open an atlas's web page."""
    from tideatlas.cli.view import view_atlas

    view_atlas(store, version, port, browser)


@app.command()
def plan(
    store: Annotated[
        str | None,
        typer.Argument(metavar="[STORE]", help="A store or its site.toml, for tides and errors."),
    ] = None,
    precision: Annotated[float, _in("Samples", "m/s wanted of each mean.", min=0.0001)] = 0.05,
    noise: Annotated[
        float, _in("Samples", "m/s of Doppler noise in one ping.", min=0, max=10)
    ] = 0.05,
    turbulence: Annotated[
        float, _in("Samples", "Its standard deviation in m/s.", min=0, max=10)
    ] = 0.3,
    ping_interval: Annotated[float, _in("Samples", "Seconds between good pings.")] = 2,
    occupations: Annotated[int, _in("Schedule", "Of each station.", min=4, max=50)] = 6,
    spacing: Annotated[float, _in("Schedule", "Minutes between them.", min=1, max=120)] = 35,
    lat: Annotated[float | None, _in("Tides", "Degrees north.")] = None,
    lon: Annotated[float | None, _in("Tides", "Degrees east.")] = None,
    depth: Annotated[float | None, _in("Tides", "Metres below the mean surface.")] = None,
    height: Annotated[float | None, _in("Tides", "Metres above the bed.")] = None,
    z: Annotated[float | None, _in("Tides", "Metres up the source's own axis.")] = None,
    source: Annotated[str | None, _in("Tides", "The station, grid or model to use.")] = None,
    start: Annotated[str | None, _in("Tides", "Such as 2027-01-31. Default: now.")] = None,
    days: Annotated[float, _in("Tides", "How far to look ahead.")] = 7,
    version: Annotated[str | None, _in("Tides", "Of the atlas. Default: the latest.")] = None,
    reference: Annotated[
        str | None, _in("Tie", "A gauge or mooring. Plans a day's survey to be tied to it.")
    ] = None,
    hours: Annotated[float, _in("Tie", "The length of that survey.", min=12, max=120)] = 25,
    mooring: Annotated[str | None, _in("Error", "The deployment to mimic surveys in.")] = None,
    offset: Annotated[
        float | None, _in("Error", "Its bin, by `offset` in the archive. Default: the middle.")
    ] = None,
    stations: Annotated[int, _in("Schedule", "How many to compare.", min=1, max=1000)] = 5,
    vessel_day: Annotated[
        float, _in("Cost", "A day of the vessel; by default, in US dollars of 2012.")
    ] = 3000,
    lander_base: Annotated[float, _in("Cost", "One lander's fixed cost.", min=0)] = 1670,
    lander_day: Annotated[float, _in("Cost", "A day of one lander.", min=0)] = 190,
) -> None:
    """Plan a survey: where to measure next, samples, tides, error and cost."""
    from tideatlas.cli import planning
    from tideatlas.science.surveys.planning import Costs

    positive = {"precision": precision, "ping_interval": ping_interval, "vessel_day": vessel_day}
    rates = {"lander_base": lander_base, "lander_day": lander_day}
    planning.require_sense(
        positive, noise=noise, turbulence=turbulence, spacing=spacing, offset=offset, **rates
    )
    given = {"lat": lat, "lon": lon, "depth": depth, "height": height, "z": z, "source": source}
    place = {name: value for name, value in given.items() if value is not None}
    if not store and (place or mooring or start or reference):
        raise TideatlasError("Tides and errors come from an atlas. Name its store or site.toml.")
    if store and reference:
        if place or mooring:
            raise TideatlasError("--reference plans by its own tide. Give no place or --mooring.")
        planning.print_days(store, version, start, days, reference, hours)
        return
    if hours != 25:
        raise TideatlasError("--hours is for a survey that is tied. Give --reference too.")
    schedule = planning.checked_schedule(occupations, spacing)
    mapped = (
        store and not (place or mooring or start) and planning.print_next_places(store, version)
    )
    planning.print_samples(precision, noise, turbulence, ping_interval)
    if store and not mapped and (place or start or not mooring):
        planning.print_tides(
            store, version, start, days, stations, schedule, place or {"source": mooring}
        )
    if store and mooring:
        planning.print_error(store, mooring, offset, schedule)
    planning.print_costs(Costs(stations, vessel_day, lander_base, lander_day))


app.command()(looking.qc)
app.command()(looking.report)
app.command()(plot_command.plot)
app.command()(export_command.export)
operating.add_commands(app)


def main() -> None:
    gc.set_threshold(20_000, 20, 20)  # imports and Zarr make many objects, and little garbage
    atexit.register(gc.freeze)  # or Python looks through them all once more as it ends
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an ASCII locale has no degree sign
    if sys.argv[1:2] in (
        ["export"],
        ["qc"],
        ["report"],
    ):  # as an exception, so that the unfinished file is removed
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app()
    except TideatlasError as error:
        sys.exit(f"Error: {error}")
    except FileNotFoundError as error:
        sys.exit(f"Error: {error}. If part of the store was deleted, run with --full to remake it.")
    except OSError as error:
        sys.exit(f"Error: {error}. Mend that and run again: finished work is kept.")
