"""The netCDF output of ocean models. The first dialect that recognises a file reads it."""

from dataclasses import replace

import xarray as xr

from tideatlas.instruments.netcdf.models import fvcom, grids, roms, schism, ugrid
from tideatlas.instruments.netcdf.source import Source

_DIALECTS = (fvcom, roms, schism, ugrid, grids)


def streams(source: Source) -> list[xr.Dataset]:
    """The one stream of a model's output, or an empty list if no dialect recognises the file."""
    dialect = next((each for each in _DIALECTS if each.recognises(source)), None)
    return [dialect.stream(replace(source, round_up=True))] if dialect else []
