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
    str | None,
    typer.Option(metavar="V", help="The version of the atlas to use. Default: the latest."),
]
_Source = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Use only this map, station, gauge, grid or model."),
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
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version of tideatlas."),
    ] = False,
) -> None:
    """Turn raw current measurements into an atlas of the tidal-stream resource.

    A file called site.toml describes a site and its raw files. The site's
    results are kept in a folder or bucket, called its store.

    To try it on simulated data:  tideatlas demo
    To start on your own files:   tideatlas init FOLDER
    For help on a command:        tideatlas COMMAND --help
    """


@app.command()
def run(
    site: Annotated[
        str,
        typer.Argument(
            metavar="SITE.toml",
            help="The path or URL of the site's site.toml, or the folder that holds it.",
            callback=site_in,
        ),
    ],
    deployment: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Look for new or changed files in this deployment only."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Read and compute everything again.")
    ] = False,
    scheduler: Scheduler = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Publish even if the new version would be held back, as for lost data."
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done, and write nothing.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with code 3 if anything needs attention.")
    ] = False,
) -> None:
    """Bring a site's atlas up to date.

    It reads the raw files, analyses them and publishes a new version of the
    atlas. Only the work that new files or changed settings affect is redone.

    Example: tideatlas run raw/site.toml
    """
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
    folder: Annotated[
        Path,
        typer.Argument(metavar="[DIR]", help="The folder for the simulated files and their atlas."),
    ] = Path("tideatlas-demo"),
    days: Annotated[
        int,
        typer.Option(
            min=16, help="How many days of ferry crossings to simulate. The river has no ferry."
        ),
    ] = 90,
    site: Annotated[
        Literal["inlet", "headland", "river"],
        typer.Option(
            help="What to simulate: a tidal inlet, the flow round a headland, or the wake of "
            "a river turbine."
        ),
    ] = "inlet",
) -> None:
    """Make an example atlas from simulated measurements.

    It simulates a site's raw files, runs the site, and prints how far the
    results are from the known flow. The default demo takes about 800 MB.

    Example: tideatlas demo my-demo --days 30
    """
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
    folder: Annotated[
        str, typer.Argument(metavar="FOLDER", help="The folder of raw files, or its URL.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The file to write. Default: site.toml in FOLDER, or in the current folder "
            "if FOLDER is a URL.",
        ),
    ] = None,
) -> None:
    """Look through raw files and write a site.toml for them.

    Facts that no file holds, such as a mooring's position, are marked for you
    to fill in. An existing site.toml is never overwritten.

    Example: tideatlas init raw/
    """
    from tideatlas.cli.init import write_site_file

    write_site_file(folder, output)


@app.command()
def rank(
    store: StoreOrSite,
    turbine: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The turbine's name in site.toml. Needed if there are several."
        ),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            help="What to rank by: p50 or p90 (the annual energy exceeded with that chance), "
            "or power (density). Default: p50 if the site has a turbine, or else power."
        ),
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many places to list.")] = 10,
    source: _Source = None,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, with more figures than the table has.")
    ] = False,
    version: _Version = None,
    min_water_depth: Annotated[
        float | None,
        _in("Limits", "Keep places with at least this many metres of water at mean tide."),
    ] = None,
    max_water_depth: Annotated[
        float | None,
        _in("Limits", "Keep places with at most this many metres of water at mean tide."),
    ] = None,
    spacing: Annotated[
        float | None, _in("Limits", "The least distance between two listed places, in metres.")
    ] = None,
    within: Annotated[
        str | None,
        _in("Limits", "Keep places inside the polygons of this GeoJSON file.", metavar="FILE"),
    ] = None,
    avoid: Annotated[
        str | None,
        _in("Limits", "Drop places inside the polygons of this GeoJSON file.", metavar="FILE"),
    ] = None,
) -> None:
    """List the best places for a turbine, by its yield or by power density.

    Example: tideatlas rank demo/store --max-water-depth 70 --spacing 500
    """
    from tideatlas.cli.rank import print_ranking

    limits: dict[str, Any] = {"spacing": spacing, "within": within, "avoid": avoid}
    limits |= {"min_water_depth": min_water_depth, "max_water_depth": max_water_depth}
    print_ranking(store, version, turbine, by, top, source, as_csv, **limits)


@app.command()
def predict(
    store: StoreOrSite,
    lat: Annotated[
        float | None, typer.Option(help="The place's latitude, in degrees north.")
    ] = None,
    lon: Annotated[
        float | None, typer.Option(help="The place's longitude, in degrees east.")
    ] = None,
    depth: Annotated[
        float | None, typer.Option(help="The level, in metres below the mean surface.")
    ] = None,
    height: Annotated[
        float | None, typer.Option(help="The level, in metres above the bed.")
    ] = None,
    z: Annotated[
        float | None, typer.Option(help="The level, in metres up the source's z axis.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The first time, such as 2027-01-31T14:00. Default: now."
        ),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The last time. Default: a day after the start."),
    ] = None,
    step: Annotated[float, typer.Option(metavar="MINUTES", help="The minutes between rows.")] = 30,
    level: Annotated[
        bool, typer.Option("--level", help="Predict the water level instead of currents.")
    ] = False,
    events: Annotated[
        bool,
        typer.Option("--events", help="Print only slack waters and peaks, or high and low waters."),
    ] = False,
    harmonic: Annotated[
        bool,
        typer.Option(
            "--harmonic",
            help="Use the harmonic constants, even where the frictional model fits better.",
        ),
    ] = False,
    source: _Source = None,
    version: _Version = None,
) -> None:
    """Predict the tidal currents or water level at a place, as CSV.

    Give the place as --lat and --lon, or name a station or gauge as --source.
    Give the level as one of --depth, --height and --z. With none, you get the
    depth average. Times are UTC, unless you give them with an offset.

    Example: tideatlas predict demo/store --lat 48.13 --lon -122.72 --depth 20
    """
    from tideatlas.cli.predict import print_prediction

    place = {"lat": lat, "lon": lon, "depth": depth, "height": height, "z": z, "source": source}
    print_prediction(store, version, (start, end, step), level, events, place, harmonic)


@app.command()
def view(
    store: StoreOrSite,
    version: _Version = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to serve on. 0 takes any free port.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open a browser.")] = True,
) -> None:
    """Open an atlas's web page in a browser.

    The page is served on 127.0.0.1 until you press Ctrl-C.

    Example: tideatlas view demo/store
    """
    from tideatlas.cli.view import view_atlas

    view_atlas(store, version, port, browser)


@app.command()
def plan(
    store: Annotated[
        str | None,
        typer.Argument(
            metavar="[STORE]",
            help="A store or its site.toml. Without one, only samples and cost are planned.",
        ),
    ] = None,
    precision: Annotated[
        float, _in("Samples", "The 95% error allowed in each mean speed, in m/s.", min=0.0001)
    ] = 0.05,
    noise: Annotated[
        float, _in("Samples", "The Doppler noise of one ping, in m/s.", min=0, max=10)
    ] = 0.05,
    turbulence: Annotated[
        float, _in("Samples", "The standard deviation of the turbulence, in m/s.", min=0, max=10)
    ] = 0.3,
    ping_interval: Annotated[float, _in("Samples", "The seconds between good pings.")] = 2,
    occupations: Annotated[
        int, _in("Schedule", "How many times each station is visited in one tide.", min=4, max=50)
    ] = 6,
    spacing: Annotated[
        float, _in("Schedule", "The minutes between visits to one station.", min=1, max=120)
    ] = 35,
    lat: Annotated[float | None, _in("Tides", "The place's latitude, in degrees north.")] = None,
    lon: Annotated[float | None, _in("Tides", "The place's longitude, in degrees east.")] = None,
    depth: Annotated[
        float | None, _in("Tides", "The level, in metres below the mean surface.")
    ] = None,
    height: Annotated[float | None, _in("Tides", "The level, in metres above the bed.")] = None,
    z: Annotated[float | None, _in("Tides", "The level, in metres up the source's z axis.")] = None,
    source: Annotated[
        str | None, _in("Tides", "The station, grid or model whose tides to use.")
    ] = None,
    start: Annotated[
        str | None, _in("Tides", "When to start looking, such as 2027-01-31. Default: now.")
    ] = None,
    days: Annotated[float, _in("Tides", "How many days to look ahead.")] = 7,
    version: Annotated[
        str | None, _in("Tides", "The version of the atlas to use. Default: the latest.")
    ] = None,
    reference: Annotated[
        str | None,
        _in(
            "Tie",
            "Instead, list the best days for a short survey that will take its "
            "long-term figures from this gauge or mooring.",
        ),
    ] = None,
    hours: Annotated[
        float, _in("Tie", "The length of that short survey, in hours.", min=12, max=120)
    ] = 25,
    mooring: Annotated[
        str | None,
        _in("Error", "Estimate the error by mimicking surveys in this mooring's record."),
    ] = None,
    offset: Annotated[
        float | None,
        _in(
            "Error",
            "The mooring's bin to use, by its `offset` in the archive, in metres. "
            "Default: the middle bin.",
        ),
    ] = None,
    stations: Annotated[int, _in("Schedule", "How many stations to compare.", min=1, max=1000)] = 5,
    vessel_day: Annotated[
        float,
        _in(
            "Cost", "The cost of the vessel for a day. The default costs are in US dollars of 2012."
        ),
    ] = 3000,
    lander_base: Annotated[
        float, _in("Cost", "The fixed cost of one lander, a frame on the bed.", min=0)
    ] = 1670,
    lander_day: Annotated[float, _in("Cost", "The cost of one lander for a day.", min=0)] = 190,
) -> None:
    """Plan a survey: where to measure next, samples, tides, error and cost.

    It plans a survey in which a vessel holds several stations in turn. It
    gives the samples needed at each visit, and the cost against landers. With a
    STORE, it also lists suitable tides, or where a map most needs new data.

    Example: tideatlas plan demo/store --lat 48.13 --lon -122.72 --height 22
    """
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
