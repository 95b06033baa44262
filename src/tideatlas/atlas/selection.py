"""All that an atlas holds on one place."""

from dataclasses import replace

import xarray as xr

from tideatlas.analysis.columns import Column
from tideatlas.atlas.coverage import Place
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
    """The groups of the station, grid or model at a position, cut down to the cell that holds it.

    The arguments are as for `predict`, but nothing is interpolated and no tidal fit is needed. With
    no `depth`, `height` or `z`, it is the whole column. The attribute `source` names the cell.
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
    column = replace(column, sampled=tides["samples"].values > 0)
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
