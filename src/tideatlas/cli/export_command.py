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
            help="The .nc, .csv, .xlsx, .gpkg, .geojson or .tif file to write; or a .zip, "
            "which holds a file for each group.",
        ),
    ],
    format: Annotated[
        str | None,
        typer.Option(
            help="netcdf, csv, xlsx, gpkg, geojson, geotiff or ugrid. Default: as the suffix "
            "of OUTPUT says."
        ),
    ] = None,
    source: Annotated[
        list[str] | None,
        _part("NAMES", "Keep these maps, grids, stations, gauges, surveys or models."),
    ] = None,
    group: Annotated[
        list[str] | None,
        _part(
            "NAMES",
            "Keep these groups, such as tides. Default: all for .nc and .zip, those that "
            "suit a table for .xlsx and .gpkg, and otherwise each source's main group.",
        ),
    ] = None,
    variables: Annotated[
        list[str] | None,
        _part(
            "NAMES",
            "Keep these variables, such as power_density,speed_max.",
            "--variables",
            "--variable",
        ),
    ] = None,
    bbox: Annotated[
        str | None, _part("W,S,E,N", "Keep the cells that touch this box, in degrees.")
    ] = None,
    depth: Annotated[
        float | None, _part("METRES", "Keep the level at this depth below the mean surface.")
    ] = None,
    height: Annotated[
        float | None, _part("METRES", "Keep the level at this height above the bed.")
    ] = None,
    z: Annotated[
        float | None, _part("METRES", "Keep the level at this point of the source's z axis.")
    ] = None,
    constituent: Annotated[
        list[str] | None, _part("NAMES", "Keep these tidal constituents, such as M2,S2.")
    ] = None,
    turbine: Annotated[
        list[str] | None, _part("NAMES", "Keep these turbines, as named in site.toml.")
    ] = None,
    start: Annotated[
        str | None, _part("TIME", "Keep times from this one on, in UTC, such as 2027-01-31T14:00.")
    ] = None,
    end: Annotated[
        str | None, _part("TIME", "Keep times up to this one. A date includes that whole day.")
    ] = None,
    version: Annotated[
        str | None, _part("NAME", "The version of the atlas to use. Default: the latest.")
    ] = None,
    resolution: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            help="The pixel size of a GeoTIFF of a model, or of any GeoTIFF with --crs. "
            "Default: chosen from the size of the cells.",
        ),
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="The map projection to export in, such as EPSG:32610."),
    ] = None,
    by_place: Annotated[
        bool,
        typer.Option(
            "--by-place",
            help="Give CSV and GeoJSON one row for each place, as .xlsx and .gpkg have.",
        ),
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace OUTPUT if it exists.")
    ] = False,
) -> None:
    """Write an atlas, or a part of it, as a file for a GIS, a spreadsheet or a program.

    To give an option several NAMES, separate them with commas.

    Example: tideatlas export demo/store tides.nc --group grids/inlet/tides
    """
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
