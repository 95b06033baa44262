"""`export`: choose the format, cut the atlas down, and write it."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import xarray as xr

from tideatlas.atlas.coverage import require_grid_edges
from tideatlas.atlas.export import levels, subset
from tideatlas.atlas.export.output import checked_target, drafting
from tideatlas.atlas.export.parts import Part, choose_parts, groups_of
from tideatlas.atlas.export.places import with_values
from tideatlas.atlas.export.projection import Projection
from tideatlas.atlas.export.tables import Layout
from tideatlas.atlas.metadata.discovery import Attributes, Extent, identification, summary_of
from tideatlas.atlas.open import AtlasOrStore, as_atlas, read_atlas
from tideatlas.errors import TideatlasError, suggest
from tideatlas.store.filesystems import PathOrUrl
from tideatlas.store.root import now

Names = str | Sequence[str] | None
_Writer = Callable[[Path, list[Part], Attributes], None]

_SUFFIXES = {
    "netcdf": (".nc", ".nc4"),
    "csv": (".csv",),
    "geojson": (".geojson", ".json"),
    "geotiff": (".tif", ".tiff"),
    "ugrid": (".nc", ".nc4"),
    "gpkg": (".gpkg",),
    "xlsx": (".xlsx",),
}
_OTHER_NAMES = {"geopackage": "gpkg", "excel": "xlsx"}
_BY_PLACE = ("gpkg", "xlsx")
_OF_ROWS = ("csv", "geojson", *_BY_PLACE)
_NEEDS = {
    "ugrid": "UGRID holds a model's mesh, and {} is not on one. Write netCDF or GeoJSON.",
    "geojson": "GeoJSON needs positions, and {} has none. Write CSV or netCDF.",
    "gpkg": "A GeoPackage needs positions, and {} has none. Write a workbook, CSV or netCDF.",
    "geotiff": "A GeoTIFF needs a grid or a model, and {} is on neither. Write CSV or GeoJSON.",
}


def export(
    atlas: AtlasOrStore,
    path: PathOrUrl,
    *,
    format: str | None = None,
    source: Names = None,
    group: Names = None,
    variables: Names = None,
    bbox: Sequence[float] | str | None = None,
    depth: float | None = None,
    height: float | None = None,
    z: float | None = None,
    constituent: Names = None,
    turbine: Names = None,
    start: Any = None,
    end: Any = None,
    version: str | None = None,
    resolution: float | None = None,
    crs: Any = None,
    by_place: bool = False,
    overwrite: bool = False,
) -> list[str]:
    """Write an atlas, or a part of it, to a file.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    path : str or path
        A local file. A `.zip` holds a file for each group.
    format : {"netcdf", "csv", "geojson", "geotiff", "ugrid", "gpkg", "xlsx"}, optional
        Default: from the suffix. UGRID is netCDF that holds a model's results as a mesh.
    source, group, variables : str or sequence of str, optional
        Those to keep. netCDF and `.zip` default to every group; a GeoPackage and a workbook, to all
        that suit a table; the others, to each source's main one.
    bbox : sequence of float or str, optional
        West, south, east and north, in degrees.
    depth, height, z : float, optional
        At most one, in metres: below the mean surface, above the bed, or up the source's own axis.
        Default: every level; or with one row for each place, its most powerful level.
    constituent, turbine : str or sequence of str, optional
        The labels to keep.
    start, end : datetime-like, optional
        The period to keep, in UTC, with both ends.
    version : str, optional
        Of a store's atlas. Default: the latest.
    resolution : float, optional
        The pixel of a model's GeoTIFF, or of any that has a `crs`, in metres.
    crs : str, int or pyproj.CRS, optional
        A projection, such as "EPSG:32610". A GeoTIFF is then north up in it, GeoJSON and a
        GeoPackage have their shapes in it, and tables gain `easting` and `northing`.
    by_place : bool
        Whether CSV and GeoJSON have one row for each place, and none that is empty, as a
        GeoPackage and a workbook always do.
    overwrite : bool
        Whether to replace a file that exists.

    Returns
    -------
    list of str
        The paths of the groups that the file holds.

    Raises
    ------
    TideatlasError
        If the file exists, a choice applies to no group or leaves nothing, or the format cannot
        hold what was chosen.

    Examples
    --------
    >>> import tideatlas
    >>> tideatlas.export("demo/store", "tides.nc", group="grids/inlet/tides")
    ['grids/inlet/tides']
    """
    target = checked_target(path, overwrite)
    zipped, format = target.suffix.lower() == ".zip", _format(target, format)
    vertical = _given(depth=depth, height=height, z=z)
    if len(vertical) > 1:
        raise TideatlasError(f"{' and '.join(vertical)} each choose the level. Give one of them.")
    if resolution is not None and format != "geotiff":
        raise TideatlasError("Only a GeoTIFF has a resolution. Leave it out.")
    by_place, projection = _rows_and_projection(format, by_place, crs)
    require_grid_edges(tree := _opened(atlas, version))
    sources, groups, names = map(_names, (source, group, variables))
    labels = _given(constituent=_names(constituent) or None, turbine=_names(turbine) or None)
    axes = [*labels, *(["time"] if _given(start=start, end=end) else [])]
    tables = format in _BY_PLACE or (by_place and zipped)
    headlines = format != "netcdf" and not zipped
    parts = choose_parts(tree, sources, groups, names, headlines, axes, tables)

    module = import_module(f"tideatlas.atlas.export.as_{format}")
    if format in _NEEDS:
        parts, asked = list(filter(module.can_hold, parts)), parts
        if not parts:
            raise TideatlasError(_NEEDS[format].format(asked[0].path))
    for dim, wanted in labels.items():
        parts = subset.by_label(parts, dim, wanted)
    if "time" in axes:
        parts = subset.by_time(parts, start, end)
    if bbox is not None:
        parts = subset.by_box(parts, bbox)
    for kind, metres in vertical.items():
        parts = levels.by_level(parts, groups_of(tree), kind, metres)
    if by_place and not vertical:
        parts = levels.at_best_levels(parts, groups_of(tree))
    if by_place:
        parts = with_values(parts)

    cuts = _given(bbox=bbox, start=start, end=end) | vertical | labels
    describe = partial(_attributes, tree, cuts)
    write = partial(module.write, **_given(resolution=resolution, projection=projection))
    if format in _OF_ROWS:
        write = partial(module.write, layout=Layout(projection))
    with drafting(target, overwrite) as draft:
        if zipped:
            _write_zip(draft, parts, write, describe, _SUFFIXES[format][0])
        else:
            write(draft, parts, describe(parts))
    return [part.path for part in parts]


def _rows_and_projection(format: str, by_place: bool, crs: Any) -> tuple[bool, Projection | None]:
    if by_place and format not in _OF_ROWS:
        raise TideatlasError(f"{format} has no rows, so it cannot be by place. Leave that out.")
    if crs is not None and format in ("netcdf", "ugrid"):
        raise TideatlasError(
            "netCDF is placed by latitude and longitude. For a projection, write a GeoTIFF or a "
            "GeoPackage."
        )
    return by_place or format in _BY_PLACE, None if crs is None else Projection.named(crs)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _names(names: Names) -> list[str]:
    """No name has a comma in it, so a comma parts two."""
    texts = [names] if isinstance(names, str) else [] if names is None else names
    return [name.strip() for text in texts for name in str(text).split(",") if name.strip()]


def _format(target: Path, asked: str | None) -> str:
    suffix = target.suffix.lower()
    implied = next((name for name, each in _SUFFIXES.items() if suffix in each), None)
    if asked is None:
        if implied is None:
            raise TideatlasError(
                f"{target.name} does not say its format. End it in .nc, .csv, .xlsx, .gpkg, "
                f".geojson or .tif, "
                f"or give --format: {', '.join(_SUFFIXES)}."
            )
        return implied
    asked = _OTHER_NAMES.get(asked.lower(), asked)
    for name, suffixes in _SUFFIXES.items():
        if asked.lower() == name or f".{asked.lower()}" in suffixes:
            if implied and suffix not in suffixes:
                raise TideatlasError(f"{target.name} would hold {name}. End it in {suffixes[0]}.")
            return name
    raise TideatlasError(f'There is no format "{asked}". {suggest(asked, _SUFFIXES)}')


def _opened(atlas: AtlasOrStore, version: str | None) -> xr.DataTree:
    if isinstance(atlas, xr.DataTree):
        atlas = as_atlas(atlas)
    if isinstance(atlas, xr.Dataset | xr.DataArray) or (
        isinstance(atlas, xr.DataTree) and "version" not in atlas.attrs
    ):
        raise TideatlasError("That is not a whole atlas. Give one, and choose by source and group.")
    if not isinstance(atlas, xr.DataTree):
        return read_atlas(atlas, version, lazy=False)
    if version not in (None, atlas.attrs["version"]):
        raise TideatlasError(
            f"That atlas is {atlas.attrs['version']}. For another, give its store."
        )
    return atlas


def _attributes(atlas: xr.DataTree, cuts: dict[str, Any], parts: list[Part]) -> Attributes:
    """The root's, with the extent and the history of this file."""
    root = {
        str(name): value
        for name, value in atlas.attrs.items()
        if not str(name).startswith(("geospatial_", "time_coverage_"))
    }
    if "Conventions" not in root:  # from an earlier release
        root = identification(root, {}, "tideatlas")
    extent = Extent()
    for part in parts:
        extent.add(part.data, part.about)
    options = "".join(
        f" {name}={','.join(map(str, value)) if isinstance(value, list | tuple) else value}"
        for name, value in cuts.items()
    )
    return root | {
        "summary": summary_of(root, dict.fromkeys(part.source for part in parts)),
        "history": f"{root['history']}\n{now()} exported by tideatlas{options}",
        **extent.attributes(),
    }


def _write_zip(
    path: Path,
    parts: list[Part],
    write: _Writer,
    describe: Callable[[list[Part]], Attributes],
    suffix: str,
) -> None:
    # Beside the output, since the system's temporary folder may be in memory.
    with (
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        TemporaryDirectory(".part", ".", path.parent) as folder,
    ):
        archive.writestr("metadata.json", json.dumps(describe(parts), indent=1))
        for part in parts:
            write(member := Path(folder, f"member{suffix}"), [part], describe([part]))
            archive.write(member, f"{part.path}{suffix}")
