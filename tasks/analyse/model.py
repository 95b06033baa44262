"""Tides and resource in every cell of a model's mesh, one Dask task and segment for each tile."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from tideatlas.archive.model import cells_per_chunk, require_one_mesh
from tideatlas.schema.products import MODEL_LEVELS
from tideatlas.schema.variables import MESH
from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Times,
    finite_mean,
    finite_percentile,
    first_of_each,
)
from tideatlas.science.gridding import bounds_of, layer_edges
from tideatlas.science.qc.flags import Quality
from tideatlas.science.resource.rotor import LOW_WATER_PERCENTILE
from tideatlas.science.tides import constituents
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse import series
from tideatlas.tasks.analyse.groups import CHUNKS, Layout, product_tree
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.resource import Water
from tideatlas.tasks.analyse.series import Analysis, Samples
from tideatlas.tasks.results import Archive, Product, Tiles
from tideatlas.tasks.run import Run

# Raise when the same archive and settings would give other tiles.
_VERSION = 1
_STAGE = "products"
_TILE_VALUES = 8_000_000
_LEAST_WET = 0.98  # of the time; a flow that stops for longer is no sum of tides
_SERIES_AT_ONCE = 160  # each is predicted for four years, at 70 kB a year


@dataclass(frozen=True)
class _Record:
    """A model's archive, and the rows of its segments, end to end, that are analysed."""

    segments: list[Segment]
    rows: np.ndarray
    time: Times

    def read(
        self, store: Store, cells: slice
    ) -> tuple[xr.Dataset, Floats, Floats, Floats, Booleans]:
        """The mesh, (time, cell, layer) u and v, and the (time, cell) level and dryness."""

        def arrays(segment: Segment) -> list[np.ndarray]:
            part = segment.dataset(store).isel(cell=cells)
            return [part[name].values for name in ("u", "v", "water_level", "dry")]

        by_name = zip(*store.map(arrays, self.segments), strict=True)
        u, v, level, dry = (np.concatenate(parts)[self.rows] for parts in by_name)
        mesh = self.segments[0].dataset(store).isel(cell=cells).drop_dims("time").load()
        return mesh, u.swapaxes(1, 2), v.swapaxes(1, 2), level, dry


def analyse_model(run: Run, archive: Archive, ratios: Ratios) -> Product:
    segments = archive.filled
    require_one_mesh({m: file for each in segments for m, file in each.report["meshes"].items()})
    key = content_key(
        model_version=_VERSION,
        archive=[segment.key for segment in segments],
        **series.settings_key(run.site, ratios),
    )
    whole = run.existing(_STAGE, key)
    # By key, since a tile may have been made again, or removed as damaged.
    found = run.look_up(_STAGE, (each["key"] for each in whole.report["tiles"])) if whole else {}
    tiles = [each for each in found.values() if each]
    if not whole or len(tiles) < len(found):
        whole, tiles = _analyse(run, archive, ratios, key)
    return Product(
        f"models/{archive.name}",
        whole,
        [archive.name],
        tiles=Tiles(tuple(tiles), "cell", whole.report["cells"]),
    )


def _analyse(run: Run, archive: Archive, ratios: Ratios, key: str) -> tuple[Segment, list[Segment]]:
    segments = [each.bare() for each in archive.filled]
    stored = [segment.dataset(run.store) for segment in segments]
    time, quality = (
        np.concatenate([s[name].values for s in stored]) for name in ("time", "qc_flag")
    )
    good = np.flatnonzero(quality == Quality.GOOD)
    good = good[first_of_each(time[good])]
    mesh, layers = stored[0].drop_dims(["time", "layer"]).load(), stored[0].sizes["layer"]
    how, kept = series.station_analysis(time[good], float(mesh["lat"].mean()), run.site, ratios)
    record = _Record(segments, good[kept], time[good[kept]])

    size, cells = cells_per_chunk(layers), mesh.sizes["cell"]
    while size > 1 and (size * layers * len(time) > _TILE_VALUES or size >= cells):
        size //= 2
    jobs = {}
    for first in range(0, cells, size):
        own = content_key(of=key, first=first, size=size)
        jobs[own] = partial(_analyse_tile, run.store, own, record, range(first, first + size), how)
    tiles, _ = run.ensure(f"Fit {archive.name}", _STAGE, jobs)

    report = {
        "statuses": dict(sum((Counter(tile.report["statuses"]) for tile in tiles), Counter())),
        "warnings": list(dict.fromkeys(text for t in tiles for text in t.report["warnings"])),
        "tiles": [{"key": tile.key} for tile in tiles],
        "tile_cells": size,
        "cells": cells,
    }
    outline = mesh.reset_coords([name for name in mesh.coords if name in MESH])
    outline = outline.drop_vars("bed").drop_attrs().assign_coords(cell=np.arange(cells))
    tree = product_tree({"mesh": outline}, nodal_lat=how.lat, **how.coverage)
    return write_segment(run.store, _STAGE, key, tree, report, CHUNKS), tiles


def _analyse_tile(store: Store, key: str, record: _Record, cells: range, how: Analysis) -> Segment:
    mesh, u, v, level, dry = record.read(store, slice(cells.start, cells.stop))
    water, time, wet = _water(mesh, level, dry), record.time, 1 - finite_mean(dry, axis=0)
    count, layers = water.centres.shape
    step, columns = max(_SERIES_AT_ONCE // layers, 1), {}
    for first in range(0, count, step):
        run, width = slice(first, first + step), min(step, count - first) * layers
        east, north = (each[:, run].reshape(len(time), width) for each in (u, v))
        samples = Samples(
            time, east, north, Water._make(each[run] for each in water), dries=wet[run] < _LEAST_WET
        )
        columns[first] = series.analyse_columns(samples, how, check_sampling=False).columns

    place = xr.Dataset(
        coords={
            "layer": np.arange(layers),
            "cell": np.array(cells[:count]),
            **{name: ("cell", mesh[name].values) for name in ("lat", "lon")},
            "z": (("layer", "cell"), water.centres.T, {"reference": "datum of the model"}),
        }
    )
    names = _listed_constituents(time, how)
    groups = Layout(place, ("layer", "cell"), how).groups(columns, names)
    groups["water_level"] = _levels(time, level, place.drop_dims("layer"), names, how)
    groups["water_level"]["wet_fraction"] = ("cell", wet)
    report = series.report(groups["tides"], how)
    # The last tile is padded to a whole chunk. The atlas's arrays end before the padding.
    padded = np.arange(len(cells)).clip(max=count - 1)
    tree = product_tree({name: each.isel(cell=padded) for name, each in groups.items()})
    return write_segment(store, _STAGE, key, tree, report, CHUNKS)


def _listed_constituents(time: Times, how: Analysis) -> list[str]:
    """All that a cell may take, so that every tile lists the same."""
    wave = np.cos(np.arange(len(time)))[:, None]
    fit = how.fit(time, wave, wave)
    tried = fit.names if np.isfinite(fit.mean).all() else ()
    return constituents.by_frequency({*tried, *how.always_listed})


def _water(mesh: xr.Dataset, level: Floats, dry: Booleans) -> Water:
    """Layers move with the tide. Their heights are those under the mean surface."""
    bed, sigma = mesh["bed"].values.astype(float), mesh["sigma"].values.T
    level = np.where(dry, bed, level)
    surface = np.maximum(np.nan_to_num(finite_mean(level, axis=0)), bed)
    low_water = np.fmin(finite_percentile(level, LOW_WATER_PERCENTILE), surface)
    centres = surface[:, None] + sigma * (surface - bed)[:, None]
    return Water(centres, bounds_of(layer_edges(centres, bed, surface)), bed, surface, low_water)


def _levels(
    time: Times, level: Floats, place: xr.Dataset, names: list[str], how: Analysis
) -> xr.Dataset:
    parts = []
    for first in range(0, level.shape[1], _SERIES_AT_ONCE):
        part = level[:, first : first + _SERIES_AT_ONCE]
        fit = how.fit(time, part, 0 * part)
        group = xr.Dataset(
            {
                name: (("constituent", "cell"), each.T)
                for name, each in fit.waves(0)._asdict().items()
            },
            {"constituent": list(fit.names)},
        )
        single = {"mean_level": fit.mean[:, 0], "mean_level_ci": fit.mean_ci[:, 0]}
        single |= series.outcome(fit)
        group = group.assign({name: ("cell", each) for name, each in single.items()})
        parts.append(
            group[[name for name in MODEL_LEVELS if name in group]].reindex(constituent=names)
        )
    frequency = ("constituent", constituents.frequencies(names))
    return xr.concat(parts, "cell").assign_coords(place.coords).assign_coords(frequency=frequency)
