"""`tideatlas export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tideatlas.cli.arguments import StoreOrSite

_LISTED = 4


def _part(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Which part")


def export(
    store: StoreOrSite,
    output: Annotated[
        str,
        typer.Argument(
            metavar="OUTPUT",
            help="A .nc, .csv, .xlsx, .gpkg, .geojson or .tif file; or a .zip of several.",
        ),
    ],
    format: Annotated[
        str | None, typer.Option(help="netcdf, csv, xlsx, gpkg, geojson, geotiff or ugrid.")
    ] = None,
    source: Annotated[
        list[str] | None, _part("NAMES", "Grids, stations, gauges, surveys or models.")
    ] = None,
    group: Annotated[
        list[str] | None,
        _part("NAMES", "Such as tides. Default: all in .nc and .zip, or else each main one."),
    ] = None,
    variables: Annotated[
        list[str] | None,
        _part("NAMES", "Such as power_density,speed_max.", "--variables", "--variable"),
    ] = None,
    bbox: Annotated[str | None, _part("W,S,E,N", "The cells that touch this box.")] = None,
    depth: Annotated[float | None, _part("METRES", "The level so far below the surface.")] = None,
    height: Annotated[float | None, _part("METRES", "The level so far above the bed.")] = None,
    z: Annotated[float | None, _part("METRES", "The level so far up the source's axis.")] = None,
    constituent: Annotated[list[str] | None, _part("NAMES", "Such as M2,S2.")] = None,
    turbine: Annotated[list[str] | None, _part("NAMES", "As in site.toml.")] = None,
    start: Annotated[str | None, _part("TIME", "UTC, such as 2027-01-31T14:00.")] = None,
    end: Annotated[str | None, _part("TIME", "A date includes that whole day.")] = None,
    version: Annotated[str | None, _part("NAME", "Default: the latest.")] = None,
    resolution: Annotated[
        float | None, typer.Option(metavar="METRES", help="The pixel of a north-up GeoTIFF.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="Your projection, such as EPSG:32610.")
    ] = None,
    by_place: Annotated[
        bool, typer.Option("--by-place", help="One row for each place, in CSV and GeoJSON too.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUTPUT.")] = False,
) -> None:
    """Write an atlas, or a part of it, as a file for a GIS, a spreadsheet or a program."""
    from rich.filesize import decimal

    from tideatlas.atlas.export import export as write
    from tideatlas.cli.console import counted, notes, out
    from tideatlas.cli.stores import store_named

    if notes.is_terminal:
        notes.print(f"Writing {output}. A whole atlas takes minutes as CSV or GeoJSON.")
    groups = write(
        store_named(store),
        output,
        format=format,
        source=source,
        group=group,
        variables=variables,
        bbox=bbox,
        depth=depth,
        height=height,
        z=z,
        constituent=constituent,
        turbine=turbine,
        start=start,
        end=end,
        version=version,
        resolution=resolution,
        crs=crs,
        by_place=by_place,
        overwrite=overwrite,
    )
    held = ", ".join(groups) if len(groups) <= _LISTED else counted(len(groups), "group")
    out.print(f"Wrote {output} ({decimal(Path(output).expanduser().stat().st_size)}): {held}")
