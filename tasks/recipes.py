"""Every kind of segment, with the version of the code that makes it.

Raise a version when the same inputs would give other content, wherever that code lies, and then run
`make pins`. The steps after it follow, since its key is among their inputs. A version's name is
part of the key too.
"""

import xarray as xr

from tideatlas.archive.ingest import archive_chunks
from tideatlas.archive.model import cells_per_chunk
from tideatlas.store.stitching import balanced_chunks
from tideatlas.tasks.steps import Recipe

# Of recognising and splitting raw files, so that they are all looked at again.
FILE_SURVEY_VERSION = 6
# Of the harmonic fit, which many steps share.
FIT_VERSION = 11
# Of a long record's settled sums. Any change to the fit's basis raises it.
SUMS_VERSION = 2
# Of making an atlas from products.
ATLAS_VERSION = 7

_READING = {"version": 8}
_FIT = {"harmonic_fit": FIT_VERSION}
_RESOURCE = {"resource_figures": 11}  # of the figures that are assessed from a fit
_PRODUCT_CHUNKS = {"constituent": 16, "x": 64, "y": 64, "time": 1024}
BURSTS_IN_A_TILE = _PRODUCT_CHUNKS["time"]


def _product(versions: dict[str, int], on_worker: bool = True, **chunks: int) -> Recipe:
    return Recipe("products", versions, _PRODUCT_CHUNKS | chunks, on_worker)


def _block_chunks(block: xr.Dataset) -> dict[str, int]:
    return {"cell": cells_per_chunk(block.sizes["record"] * (block.sizes["slot"] // 2 - 1))}


def _residual_chunks(half: xr.DataTree) -> dict[str, int]:
    """The atlas's own, so that publishing has only to copy them."""
    field = next(iter(half.children["residual"].data_vars.values()))
    dims = [*map(str, field.dims)]
    return dict(zip(dims, balanced_chunks(field.shape, dims=dims), strict=True))


TRACK = Recipe("tracks", _READING | {"fixes": 2}, {"time": 2**20})
ARCHIVE = Recipe("archive", _READING, archive_chunks)
# LZ4 packs a model's floats nearly as well as Zstandard does, in under half the time.
MODEL_ARCHIVE = Recipe("archive", _READING | {"model": 3}, archive_chunks, codec="lz4")
MOORING_ARCHIVE = Recipe("archive", _READING | {"mooring": 2}, archive_chunks)
PLATFORM_ARCHIVE = Recipe("archive", _READING | {"platform": 2}, archive_chunks)

VESSEL_CELLS = Recipe("cells", {"version": 5}, {"row": 8192, "value": 32_768})
DRIFTER_PINGS = Recipe("cells", {"drift_version": 1}, {"row": 4096})
STATION_PINGS = Recipe("cells", {"pings_version": 1})
MOORING_SERIES = Recipe("series", {"version": 5})
MODEL_TIMES = Recipe("series", {"model_times": 2}, on_worker=False)
MODEL_BLOCK = Recipe("cells", {"model_block": 1}, _block_chunks)
BURSTS = Recipe("bursts", {"version": 4})
DRIFTER_CELLS = Recipe("binned", {"drifter_cells": 1}, {"entry": 512})

CHART = Recipe("tracks", {"chart_version": 1})
MAP_SAMPLES = Recipe("cells", {"map_samples": 1})
MAP_POINTS = Recipe("fits", {"map_points": 1} | _FIT | _RESOURCE)
MAP_CELLS = Recipe("products", {"map_cells": 1})
MOORING_FIT = Recipe("fits", {"mooring_fit": 5} | _FIT)
GRID_FIT = Recipe("fits", {"grid_fit": 5} | _FIT)
GRID_EARLIER_FITS = Recipe("fits", {"grid_earlier_fits": 1} | _FIT)
GRID_RECENT = Recipe("binned", {"grid_recent": 1})
MODEL_FIT = Recipe("fits", {"model_fit": 5} | _FIT)
REFERENCE = Recipe("fits", {"reference": 1} | _FIT | _RESOURCE)
GRID_ASSESSMENT = Recipe("assessments", {"grid_assessment": 1} | _RESOURCE)

GAUGE = _product({"gauge_tides": 6} | _FIT)
MOORING = _product({"whole_mooring": 6} | _RESOURCE)
TURBULENCE_SERIES = _product({"turbulence_series": 4})
TURBULENCE_SUMMARY = _product({"turbulence_summary": 4})
DESIGN = _product({"design": 1})
GRID = _product({"whole_grid": 3})
GRID_RESIDUAL = Recipe("products", {"grid_residual": 4}, _residual_chunks)
GRID_EXCHANGE = _product({"grid_exchange": 2})
CALIBRATION = _product({"calibration": 2}, on_worker=False)
CROSSINGS = _product({"crossings": 1})
MODEL_TILE = Recipe("products", {"model_tile": 3} | _RESOURCE)
MODEL = _product({"whole_model": 4}, on_worker=False)
STATIONS = _product({"station_survey": 6})
TIED_STATION = _product({"tied_station": 1} | _FIT | _RESOURCE)
DRIFTER_STAGE = _product({"drifter_stage": 4}, condition=1, inflow=1)
DRIFTER = _product({"whole_drifter": 3}, on_worker=False)

COMPARISON = _product({"comparison": 3}, on_worker=False)
GRID_TURBULENCE = _product({"grid_turbulence": 2}, on_worker=False)
SKILL = _product({"skill": 5})
MAP = _product({"map": 1}, on_worker=False)
MAP_TILE = _product({"map_tile": 1} | _RESOURCE)
MODEL_BUDGET = _product({"model_budget": 1})
