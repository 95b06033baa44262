"""A station-keeping survey's product, and the ties of its stations to a reference."""

from collections.abc import Callable

import xarray as xr

from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings, ResidualSettings
from tideatlas.analysis.surveys.station_ties import tied_station
from tideatlas.analysis.surveys.stations import compare_stations
from tideatlas.schema.families import Family
from tideatlas.schema.reports import Outcome, ProductReport, TargetTallies
from tideatlas.site.deployments import Stations
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.analyse.reference import AskReference, StoredReference, read_reference
from tideatlas.tasks.analyse.vessels import calibrations
from tideatlas.tasks.reduce.vessel import find_stations
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run


def analyse_stations(
    run: Run,
    archive: Archive,
    stations: Stations,
    ratios: Callable[[], Ratios],
    reference: AskReference,
) -> list[Product]:
    """The survey's product. With a reference, `stations/NAME.TARGET` follow it."""
    name, site = archive.name, run.site
    pings, own = find_stations(run, archive, stations), stations.for_analysis()
    step = recipes.STATIONS.step(
        _compare,
        pings=pings,
        stations=own.without("long_term_reference"),
        density=site.water_density,
    )
    survey = run.ensure_one(f"Compare the stations of {name}", step)
    products = [Product(Family.SURVEYS.path(name), survey, [name], calibrations(run, [archive]))]
    if (tied_to := reference()) is None:
        return products
    ties = {
        Family.STATIONS.path(f"{name}.{target}"): recipes.TIED_STATION.step(
            _tie,
            survey=survey,
            target=target,
            reference=tied_to,
            settings=ColumnFitSettings.of(site, ratios()),
            assessment=AssessmentSettings.of(site),
            residual=ResidualSettings.of(site),
        )
        for target in survey.report["held"]
    }
    made = run.ensure(f"Tie the stations of {name}", list(ties.values()))
    return products + [Product(path, each, [name]) for path, each in zip(ties, made, strict=True)]


def _tie(
    store: Store,
    survey: Segment[ProductReport],
    target: str,
    reference: StoredReference,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
    residual: ResidualSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    tied_to = read_reference(store, reference)
    assert tied_to
    return tied_station(survey.tree(store), target, tied_to, settings, assessment, residual)


def _compare(
    store: Store, pings: list[Segment[TargetTallies]], stations: Stations, density: float
) -> Outcome[xr.DataTree, ProductReport]:
    return compare_stations([segment.outcome(store) for segment in pings], stations, density)
