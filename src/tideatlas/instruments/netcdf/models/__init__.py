"""The output of an ocean model, as one stream over (time, layer, cell) on the model's own mesh."""

from dataclasses import replace

import xarray as xr

from tideatlas.instruments.netcdf.models import fvcom, roms
from tideatlas.instruments.netcdf.source import Source


def recognises(dataset: xr.Dataset) -> bool:
    return fvcom.recognises(dataset) or roms.recognises(dataset)


def streams(source: Source) -> list[xr.Dataset]:
    model = fvcom if fvcom.recognises(source.dataset) else roms
    return [model.stream(replace(source, round_up=True))]
