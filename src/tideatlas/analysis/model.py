"""Tides and resource in every cell of a model's mesh, a tile of cells at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from tideatlas.analysis.assessment import assess_columns
from tideatlas.analysis.findings import count_findings, currents_report, notes_of_many
from tideatlas.analysis.layout import layout_of_many_columns, product_tree
from tideatlas.analysis.profiles import FittedColumns, fit_columns
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings, FitSettings
from tideatlas.analysis.tides import Values, fit_levels, level_values, on_constituents, series_group
from tideatlas.analysis.water import Samples, WaterColumns
from tideatlas.errors import TideatlasError
from tideatlas.schema.products import MODEL_LEVELS
from tideatlas.schema.reports import ModelReport, Outcome, ProductReport
from tideatlas.schema.variables import MESH
from tideatlas.science.arrays import (
    Booleans,
    Floats,
    Integers,
    Times,
    finite_mean,
    first_of_each,
    typical_interval,
)
from tideatlas.science.gridding import bounds_of, layer_edges
from tideatlas.science.percentiles import finite_percentile
from tideatlas.science.qc.flags import Quality
from tideatlas.science.resource.rotor import LOW_WATER_PERCENTILE
from tideatlas.science.tides import constituents
from tideatlas.science.tides.fit import constituents_tried
from tideatlas.science.tides.periods import NODAL_CYCLE

LEAST_WET = 0.98  # of the time; a flow that stops for longer is no sum of tides
_LONGEST_AVERAGE = 3600  # s; that weakens M2 by 1%, and three hours by 9%
# Of the record, and of its prediction. Much more would take a worker past 1.5 GB.
_SAMPLES_AT_ONCE, _PREDICTED_AT_ONCE = 2_600_000, 11_500_000


class ModelTile(NamedTuple):
    """The output at some cells of a `mesh`, whose numbers begin at `first`.

    `u` and `v` are (time, cell, layer) in m/s. The water `level` and `dry` are (time, cell).
    """

    mesh: xr.Dataset
    first: int
    time: Times
    u: Floats
    v: Floats
    level: Floats
    dry: Booleans

    @classmethod
    def of(
        cls, mesh: xr.Dataset, first: int, time: Times, parts: Sequence[Floats], rows: Integers
    ) -> Self:
        """From these `rows` of some `parts` end to end, which are each `by_cell`."""
        ends, (slots, _, cells) = np.cumsum([part.shape[1] for part in parts]), parts[0].shape
        flow = np.empty((2, ends[-1], cells, slots // 2 - 1), np.float32)
        for part, own in zip(parts, np.split(flow, ends[:-1], axis=1), strict=True):
            by_layer = part[:-2].reshape(2, -1, *part.shape[1:]).swapaxes(0, 1)
            np.stack(list(by_layer), axis=-1, out=own)
        level, dry = np.concatenate([part[-2:] for part in parts], axis=1)
        if not np.array_equal(rows, np.arange(ends[-1])):
            flow, level, dry = flow[:, rows], level[rows], dry[rows]
        return cls(mesh, first, time, flow[0], flow[1], level, dry > 0)

    @property
    def wet_fraction(self) -> Floats:
        return 1 - finite_mean(self.dry, axis=0)

    @property
    def series_at_once(self) -> int:
        """How many to analyse together. Each is also predicted over the nodal cycle."""
        sampled = _SAMPLES_AT_ONCE // max(len(self.time), 1)
        return max(min(sampled, _PREDICTED_AT_ONCE // len(NODAL_CYCLE.seconds)), 1)

    def water(self) -> WaterColumns:
        """Layers move with the tide. Their heights are those under the mean surface."""
        bed, sigma = self.mesh["bed"].values.astype(float), self.mesh["sigma"].values.T
        level = np.where(self.dry, bed.astype(self.level.dtype), self.level)
        surface = np.fmax(np.nan_to_num(finite_mean(level, axis=0)), bed)
        low_water = np.fmin(finite_percentile(level, LOW_WATER_PERCENTILE), surface)
        centres = surface[:, None] + sigma * (surface - bed)[:, None]
        if "layer_depth" in self.mesh.coords:
            centres = np.fmax(surface[:, None] - self.mesh["layer_depth"].values, bed[:, None])
        bounds = bounds_of(layer_edges(centres, bed, surface))
        return WaterColumns(centres, bounds, bed, surface, low_water)

    def runs(self, water: WaterColumns) -> Iterator[tuple[int, Samples]]:
        """The samples of a few cells at a time, each by the tile's number for its first."""
        (count, layers), dries = water.centres.shape, self.wet_fraction < LEAST_WET
        # A column's depth average takes as much memory as a layer, and so does its rotor.
        step = max(self.series_at_once // (layers + 2), 1)
        for first in range(0, count, step):
            cells, width = slice(first, first + step), min(step, count - first) * layers
            u, v = (part[:, cells].reshape(len(self.time), width) for part in (self.u, self.v))
            yield first, Samples(self.time, u, v, water.of(cells), dries=dries[cells])


class FittedTile(NamedTuple):
    """The fits of a tile's runs of cells, and its water level's variables on these constituents."""

    constituents: list[str]
    currents: dict[int, FittedColumns]
    levels: Values


def model_times(archive: Sequence[xr.Dataset]) -> Outcome[xr.Dataset, ModelReport]:
    """The `time` of each record to analyse, and its `row` in the archive's parts end to end."""
    time, quality = (
        np.concatenate([part[name].values for part in archive]) for name in ("time", "qc_flag")
    )
    good = np.flatnonzero(quality == Quality.GOOD)
    good = good[first_of_each(time[good])]
    if (
        archive[0].attrs.get("averaged")
        and _LONGEST_AVERAGE < typical_interval(time[good]) < np.inf
    ):
        raise TideatlasError(
            "The model's output is averages, which weaken the tides unless they are hourly or "
            "shorter. Narrow `files` to the history files."
        )
    record, kept = Record.of(time[good], float(archive[0]["lat"].mean()))
    rows = xr.Dataset({"row": ("record", good[kept]), "time": ("record", time[good[kept]])})
    report: ModelReport = {
        "cells": archive[0].sizes["cell"],
        "layers": archive[0].sizes["layer"],
        "lat": record.lat,
        "times": len(time),
        "span": [str(edge) for edge in record.span or ()],
        "strays": record.strays,
    }
    return Outcome(rows, report)


def record_of(report: ModelReport) -> Record:
    edges = np.array(report["span"], "datetime64[ns]")
    return Record(report["lat"], (edges[0], edges[1]) if len(edges) else None, report["strays"])


def fit_tile(tile: ModelTile, record: Record, settings: ColumnFitSettings) -> FittedTile:
    """The harmonic fits of each layer, depth average and water level."""
    names = _listed_constituents(tile.time, record, settings)
    currents = {
        first: fit_columns(samples, record, settings, only_to_assess=True)
        for first, samples in tile.runs(tile.water())
    }
    parts = []
    for first in range(0, tile.level.shape[1], tile.series_at_once):
        level = tile.level[:, first : first + tile.series_at_once]
        fit = fit_levels(tile.time, level, record.lat, settings)
        parts.append(on_constituents(level_values(fit), fit.names, names, MODEL_LEVELS))
    levels = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return FittedTile(names, currents, levels)


def assess_tile(
    fitted: FittedTile,
    tile: ModelTile,
    size: int,
    record: Record,
    fit: ColumnFitSettings,
    assessment: AssessmentSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    """A tile's groups, with its last cell repeated to make `size` of them. No tide is fitted."""
    water, names = tile.water(), fitted.constituents
    columns = {
        first: assess_columns(fitted.currents[first], samples, record, assessment)
        for first, samples in tile.runs(water)
    }
    count, layers = water.centres.shape
    place = xr.Dataset(
        coords={
            "layer": np.arange(layers),
            "cell": tile.first + np.arange(count),
            **{name: ("cell", tile.mesh[name].values) for name in ("lat", "lon")},
            "z": (("layer", "cell"), water.centres.T, {"reference": "datum of the model"}),
        }
    )
    layout = layout_of_many_columns(place, ("layer", "cell"))
    groups = layout.resource_groups(columns, record, fit, assessment, names)
    levels = series_group(fitted.levels | {"wet_fraction": tile.wet_fraction}, names, "cell")
    groups["water_level"] = levels.assign_coords(place.drop_dims("layer").coords)
    report = currents_report(groups, record, fit, assessment.flood_bearing, None)
    report["findings"] = count_findings(groups)
    # The last tile is padded to a whole chunk. The atlas's arrays end before the padding.
    if size > count:
        padded = np.arange(size).clip(max=count - 1)
        groups = {name: group.isel(cell=padded) for name, group in groups.items()}
    return Outcome(product_tree(groups), report)


def whole_model(
    records: xr.Dataset,
    record: Record,
    tiles: Sequence[ProductReport],
    tile_cells: int,
    assessment: AssessmentSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    """The group `mesh`, from any part of the archive, and the reports of all the tiles as one."""
    mesh = records.drop_dims(["time", "layer"]).load()
    cells = mesh.sizes["cell"]
    outline = mesh.reset_coords([name for name in mesh.coords if name in MESH])
    outline = outline.drop_vars("bed").drop_attrs().assign_coords(cell=np.arange(cells))
    findings = sum((Counter(tile["findings"]) for tile in tiles), Counter[str]())
    warnings = dict.fromkeys(text for tile in tiles for text in tile["warnings"])
    report: ProductReport = {
        "statuses": dict(sum((Counter(tile["statuses"]) for tile in tiles), Counter[str]())),
        "warnings": [*warnings, *notes_of_many(findings, assessment)],
        "tile_cells": tile_cells,
        "cells": cells,
    }
    return Outcome(product_tree({"mesh": outline}, record.attributes), report)


def _listed_constituents(time: Times, record: Record, settings: FitSettings) -> list[str]:
    """All that a cell may take, so that every tile lists the same."""
    tides = settings.tides
    chosen = tides.constituents, tides.min_days, settings.ratios.values
    tried = constituents_tried(time, record.lat, *chosen)
    return constituents.by_frequency({*tried, *settings.always_listed})
