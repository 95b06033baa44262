"""A station-keeping survey's product, in one step."""

import xarray as xr

from tideatlas.analysis.surveys.stations import compare_stations
from tideatlas.schema.families import Family
from tideatlas.schema.reports import Outcome, ProductReport, TargetTallies
from tideatlas.site.deployments import Stations
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.reduce.vessel import find_stations
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run


def analyse_stations(run: Run, archive: Archive, stations: Stations) -> Product:
    pings, density = find_stations(run, archive, stations), run.site.water_density
    step = recipes.STATIONS.step(
        _compare, pings=pings, stations=stations.for_analysis(), density=density
    )
    segment = run.ensure_one(f"Compare the stations of {archive.name}", step)
    return Product(Family.SURVEYS.path(archive.name), segment, [archive.name])


def _compare(
    store: Store, pings: list[Segment[TargetTallies]], stations: Stations, density: float
) -> Outcome[xr.DataTree, ProductReport]:
    return compare_stations([segment.outcome(store) for segment in pings], stations, density)
