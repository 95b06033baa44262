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
        typer.Argument(metavar="[KIND]", help="A figure, or all. Leave it out to list them."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .png, .pdf or .svg; for all, a folder. Default: KIND.png, or figures.",
        ),
    ] = None,
    dpi: Annotated[int, typer.Option(min=30, max=600, help="Dots per inch.")] = 150,
    version: Annotated[str | None, typer.Option(help="Default: the latest.")] = None,
    source: Annotated[str | None, _where("A grid, station, model or survey.")] = None,
    lat: Annotated[float | None, _where("Degrees north.")] = None,
    lon: Annotated[float | None, _where("Degrees east.")] = None,
    depth: Annotated[float | None, _where("Metres below the mean surface.")] = None,
    height: Annotated[float | None, _where("Metres above the bed.")] = None,
    z: Annotated[float | None, _where("Metres up the source's own axis.")] = None,
    variable: Annotated[str | None, _what("Of a map, section or wake.")] = None,
    constituent: Annotated[str | None, _what("Default: M2.")] = None,
    turbine: Annotated[str | None, _what("For a map of its yield.")] = None,
    along: Annotated[str | None, _what("The axis of a grid's section.", "x|y")] = None,
    bearing: Annotated[
        float | None, _what("Of a model's section, or of a residual.", "DEGREES")
    ] = None,
    stream: Annotated[str | None, _what("Of spectra: all, flood or ebb.")] = None,
    survey: Annotated[int | None, _what("One tide of a station survey.", "NUMBER")] = None,
    condition: Annotated[str | None, _what("Of the turbine in a wake.")] = None,
    inflow: Annotated[float | None, _what("Of a wake in a tidal flow.", "M/S")] = None,
    hour: Annotated[float | None, _what("Of vectors, from the flood's peak.", "HOURS")] = None,
) -> None:
    """Draw a figure of the atlas, or list those that it can give."""
    from tideatlas.cli.plot_figures import run_plot

    place = {"lat": lat, "lon": lon, "depth": depth, "height": height, "z": z}
    what = {"variable": variable, "constituent": constituent, "turbine": turbine, "along": along}
    more = {"bearing": bearing, "stream": stream, "survey": survey, "condition": condition}
    choices = {**place, **what, **more, "inflow": inflow, "hour": hour}
    given = {name: value for name, value in choices.items() if value is not None}
    run_plot(store, version, kind, source, given, output, dpi)
