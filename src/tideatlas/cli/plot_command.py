"""The arguments of `tideatlas plot`. Nothing heavy is imported until it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tideatlas.cli.arguments import StoreOrSite


def _where(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Where")


def _what(text: str, metavar: str = "NAME") -> Any:
    return typer.Option(help=text, rich_help_panel="What", metavar=metavar)


def plot(
    store: StoreOrSite,
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIND]",
            help="The kind of figure, such as map or rose; or all. Leave it out to list the "
            "kinds that the atlas can give.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The .png, .pdf or .svg file to write. Default: KIND.png. If KIND is all, "
            "give a folder. Default: figures.",
        ),
    ] = None,
    dpi: Annotated[
        int, typer.Option(min=30, max=600, help="The resolution, in dots per inch.")
    ] = 150,
    version: Annotated[
        str | None, typer.Option(help="The version of the atlas to use. Default: the latest.")
    ] = None,
    source: Annotated[
        str | None, _where("The map, grid, station, gauge, model or survey to draw.")
    ] = None,
    lat: Annotated[float | None, _where("The place's latitude, in degrees north.")] = None,
    lon: Annotated[float | None, _where("The place's longitude, in degrees east.")] = None,
    depth: Annotated[float | None, _where("The level, in metres below the mean surface.")] = None,
    height: Annotated[float | None, _where("The level, in metres above the bed.")] = None,
    z: Annotated[float | None, _where("The level, in metres up the source's z axis.")] = None,
    variable: Annotated[
        str | None, _what("The variable that a map, section or wake shows.")
    ] = None,
    constituent: Annotated[str | None, _what("The tidal constituent to show. Default: M2.")] = None,
    turbine: Annotated[str | None, _what("The turbine whose yield is shown.")] = None,
    along: Annotated[
        str | None,
        _what("The grid's axis that a section follows. Default: the one with more cells.", "x|y"),
    ] = None,
    bearing: Annotated[
        float | None,
        _what(
            "The direction of a model's section, or of the residual flow's component, "
            "in degrees clockwise from north.",
            "DEGREES",
        ),
    ] = None,
    stream: Annotated[
        str | None, _what("The bursts that spectra use: all, flood or ebb. Default: all.")
    ] = None,
    survey: Annotated[
        int | None, _what("Which tide of a station survey to show.", "NUMBER")
    ] = None,
    condition: Annotated[
        str | None, _what("For a wake: the turbine's condition, as named in site.toml.")
    ] = None,
    inflow: Annotated[
        float | None, _what("For a wake in a tidal flow: the inflow speed to show, in m/s.", "M/S")
    ] = None,
    hour: Annotated[
        float | None,
        _what("For vectors: the hours after the peak of the flood. Default: 0.", "HOURS"),
    ] = None,
) -> None:
    """Draw a figure of the atlas, or list the figures that it can give.

    The list shows which options each kind of figure takes. Any that you leave
    out are chosen for you, and the figure's heading says how.

    Example: tideatlas plot demo/store rose --lat 48.13 --lon -122.72 --depth 25
    """
    from tideatlas.cli.plot_figures import run_plot

    place = {"lat": lat, "lon": lon, "depth": depth, "height": height, "z": z}
    what = {"variable": variable, "constituent": constituent, "turbine": turbine, "along": along}
    more = {"bearing": bearing, "stream": stream, "survey": survey, "condition": condition}
    choices = {**place, **what, **more, "inflow": inflow, "hour": hour}
    given = {name: value for name, value in choices.items() if value is not None}
    run_plot(store, version, kind, source, given, output, dpi)
