"""A map's product: each vessel's points, one step that joins all sources, and tiles of rows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from tideatlas.analysis.maps import tiles
from tideatlas.analysis.maps.estimate import Cells
from tideatlas.analysis.maps.model_columns import ModelColumns
from tideatlas.analysis.maps.points import Source
from tideatlas.analysis.maps.tracks import track_samples, vessel_source
from tideatlas.analysis.maps.whole import Candidates, whole_map
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.schema.families import Family
from tideatlas.schema.reports import MapReport, NoReport, Outcome, ProductReport, TrackReport
from tideatlas.site.model import Grid
from tideatlas.store.bundles import bundle, unbundle
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.analyse.reference import StoredReference, read_reference
from tideatlas.tasks.reduce.chart import StoredChart, chart_for, read_chart
from tideatlas.tasks.results import Archive, Product, Tiles
from tideatlas.tasks.run import Run
from tideatlas.tasks.steps import Digested

_SERIES_IN_A_TILE, _MOST_SAMPLES = 6000, 2_000_000


@dataclass(frozen=True)
class _StoredModel(Digested):
    root: Segment[ProductReport]
    tiles: list[Segment[None]]

    def columns(self, store: Store, grid: Grid) -> ModelColumns:
        def group(number: int, name: str) -> xr.Dataset:
            return self.tiles[number].group(store, name)

        return ModelColumns(self.root.tree(store), group, self.root.report["tile_cells"], grid)


def analyse_map(
    run: Run,
    name: str,
    vessels: Sequence[tuple[Archive, StoredReference]],
    products: Sequence[Product],
    ratios: Ratios,
) -> Product:
    """Make a map's product from the `vessels`, stations and models that lie in its box.

    The stations and models are found among the `products`.
    """
    site, label = run.site, f"Map {name}"
    grid = site.maps[name].box
    settings, assessment = ColumnFitSettings.of(site, ratios), AssessmentSettings.of(site)
    # Points are of the nodal cycle, and know nothing of turbines.
    plain = replace(
        assessment, turbines={}, resource=site.resource.model_copy(update={"year": None})
    )
    tracks = {}
    for archive, reference in vessels:
        steps = [
            recipes.MAP_SAMPLES.step(_samples, archive=each, grid=grid) for each in archive.stored
        ]
        samples = run.ensure(label, steps)
        if any(each.report["inside"] for each in samples):
            tracks[archive.name] = recipes.MAP_POINTS.step(
                _vessel_points,
                name=archive.name,
                samples=[each for each in samples if each.data],
                lat=grid.lat,
                settings=settings,
                assessment=plain,
                reference=reference,
            )
    models = {
        each.name: _StoredModel(each.segment, [tile.bare() for tile in each.tiles.segments])
        for each in products
        if each.is_model and each.tiles
    }
    stations = {
        each.name: each.segment.bare() for each in products if each.family is Family.STATIONS
    }
    step = recipes.MAP_CELLS.step(
        _estimate,
        name=name,
        vessels=run.ensure(label, list(tracks.values())),
        stations=stations,
        models=models,
        chart=chart_for(run, grid),
        grid=grid,
        shear_exponent=site.resource.shear_exponent,
        listed=site.maps[name].sources or (),
    )
    estimate = run.ensure_one(label, step)
    whole = run.ensure_one(label, recipes.MAP.step(_whole, estimate=estimate))

    x, y, z = grid.axes
    size = math.ceil(y.size / math.ceil(x.size * y.size * (z.size + 1) / _SERIES_IN_A_TILE))
    model, used = models.get(estimate.report["model"]), estimate.report["sources"]
    steps_of_tiles = [
        recipes.MAP_TILE.step(
            _assess,
            estimate=estimate.bare(),
            model=model,
            rows=range(first, first + size),
            grid=grid,
            settings=settings,
            assessment=assessment,
        )
        for first in range(0, y.size, size)
    ]
    rows = Tiles(tuple(run.ensure(label, steps_of_tiles)), "y", y.size)
    deployments = sorted({each.partition(".")[0] for each in used})
    return Product(Family.MAPS.path(name), whole, deployments, tiles=rows)


def _samples(
    store: Store, archive: Segment[None], grid: Grid
) -> Outcome[xr.Dataset | None, TrackReport]:
    return track_samples(archive.dataset(store), grid)


def _vessel_points(
    store: Store,
    name: str,
    samples: list[Segment[TrackReport]],
    lat: float,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
    reference: StoredReference,
) -> Outcome[xr.Dataset, NoReport]:
    """Of a very long record, every so many days are enough."""
    stride = sum(each.report["rows"] for each in samples) // _MOST_SAMPLES + 1

    def read(segment: Segment[TrackReport]) -> dict[str, np.ndarray]:
        table = segment.arrays(store)
        kept = table["time"].astype("datetime64[D]").astype(int) % stride == 0
        return table | {key: table[key][kept] for key in ("time", "position", "lead")}

    parts = list(store.map(read, samples))
    found = vessel_source(name, parts, lat, settings, assessment, read_reference(store, reference))
    return Outcome(bundle([name, found if isinstance(found, str) else found.fields]), {})


def _estimate(
    store: Store,
    name: str,
    vessels: list[Segment[NoReport]],
    stations: Mapping[str, Segment[None]],
    models: Mapping[str, _StoredModel],
    chart: StoredChart,
    grid: Grid,
    shear_exponent: float,
    listed: tuple[str, ...],
) -> Outcome[xr.DataTree, MapReport]:
    stored = (unbundle(each.dataset(store)) for each in vessels)
    given = Candidates(
        {
            own: each if isinstance(each, str) else Source.of_fields(own, each)
            for own, each in stored
        },
        {own: each.tree(store) for own, each in stations.items()},
        {own: each.columns(store, grid) for own, each in models.items()},
        listed,
    )
    groups, cells, pattern, report = whole_map(
        name, given, read_chart(store, chart), grid, shear_exponent
    )
    groups["cells"] = xr.DataTree(bundle([cells, pattern]))
    return Outcome(groups, report)


def _whole(store: Store, estimate: Segment[MapReport]) -> Outcome[xr.DataTree, ProductReport]:
    """The groups that are published."""
    return Outcome(estimate.tree(store).drop_nodes("cells").load(), estimate.report["product"])


def _assess(
    store: Store,
    estimate: Segment[None],
    model: _StoredModel | None,
    rows: range,
    grid: Grid,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
) -> Outcome[xr.DataTree, NoReport]:
    cells, pattern = unbundle(estimate.group(store, "cells"))
    shape = model.columns(store, grid) if model else tiles.Pattern(*pattern)
    return Outcome(tiles.assess_rows(shape, Cells(*cells), rows, grid, settings, assessment), {})
