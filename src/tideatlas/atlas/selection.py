"""All that an atlas holds on one place."""

from dataclasses import replace

import xarray as xr

from tideatlas.analysis.columns import Column
from tideatlas.atlas.coverage import Place, support
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.atlas.predict import level_at, one_vertical, places_at
from tideatlas.errors import CoverageError


def select(
    atlas: AtlasOrStore,
    lat: float | None = None,
    lon: float | None = None,
    *,
    depth: float | None = None,
    height: float | None = None,
    z: float | None = None,
    source: str | None = None,
) -> xr.DataTree:
    """Cut a station, grid or model down to the cell that holds a position.

    Nothing is interpolated, and no tidal fit is needed.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    lat, lon : float, optional
        Degrees north and east. A station or gauge that `source` names, or that is alone, needs
        none.
    depth, height, z : float, optional
        At most one, in metres: below the mean surface, above the bed, or up the source's own axis.
        Default: the whole column.
    source : str, optional
        The station, grid or model to use. Default: a station within 100 m, then a grid, then a
        model.

    Returns
    -------
    xarray.DataTree
        The source's groups, in that cell. The attribute `source` names it.

    Raises
    ------
    CoverageError
        If no source holds that position or level.
    StoreError
        If the store cannot be reached, or has no atlas.

    Examples
    --------
    >>> import tideatlas
    >>> cell = tideatlas.select("demo/store", 48.13, -122.72, depth=20)
    >>> cell["tides/semi_major"].dims
    ('constituent',)
    """
    vertical, errors = one_vertical(depth=depth, height=height, z=z), []
    for place in places_at(as_atlas(atlas), "currents", lat, lon, source, unfitted=True):
        try:
            return _cut(place, _level(place, vertical))
        except CoverageError as error:
            errors.append(str(error))
    raise CoverageError(" ".join(errors))


def _level(place: Place, vertical: dict[str, float]) -> dict[str, int]:
    if not vertical:
        return {}
    tides = place.group("tides")
    column = Column.of(tides, place.group("resource"), place.source.attrs)
    column = replace(column, sampled=support(tides).values > 0)
    _, level = level_at(place, column, *next(iter(vertical.items())))
    return {str(tides["samples"].dims[0]): level}


def _cut(place: Place, level: dict[str, int]) -> xr.DataTree:
    groups = {
        name: child.to_dataset().isel(place.index | level, missing_dims="ignore")
        for name, child in place.source.children.items()
        if child.has_data
    }
    about = place.source.attrs | {"source": str(place)}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **groups})
