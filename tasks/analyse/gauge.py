"""A gauge's product, in one step."""

import xarray as xr

from tideatlas.analysis import gauge as analysis
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.settings import FitSettings
from tideatlas.schema.families import Family
from tideatlas.schema.reports import Outcome, ProductReport
from tideatlas.site.deployments import Gauge
from tideatlas.store.root import Store
from tideatlas.tasks import recipes
from tideatlas.tasks.reduce.gauge import StoredGauge
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run


def analyse_gauge(run: Run, archive: Archive, gauge: Gauge, ratios: Ratios) -> Product:
    levels, settings = StoredGauge.of(run.site, archive), FitSettings(run.site.tides, ratios)
    step = recipes.GAUGE.step(
        _analyse, levels=levels, lon=gauge.lon, settings=settings, year=run.site.resource.year
    )
    segment = run.ensure_one(f"Fit {archive.name}", step)
    return Product(Family.GAUGES.path(archive.name), segment, [archive.name])


def _analyse(
    store: Store, levels: StoredGauge, lon: float, settings: FitSettings, year: int | None
) -> Outcome[xr.DataTree, ProductReport]:
    return analysis.analyse_gauge(levels.read(store), lon, settings, year)
