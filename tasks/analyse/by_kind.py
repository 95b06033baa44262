"""Which analysis each kind of deployment gets, and the ratios that a reference station gives."""

from collections.abc import Callable
from typing import assert_never

from tideatlas.analysis.ratios import Ratios, station_ratios
from tideatlas.schema.families import Family
from tideatlas.site.deployments import (
    AnyDeployment,
    Drifter,
    Gauge,
    Model,
    Mooring,
    Stations,
    Vessel,
)
from tideatlas.tasks.analyse.drifter import analyse_drifter
from tideatlas.tasks.analyse.gauge import analyse_gauge
from tideatlas.tasks.analyse.model import analyse_model
from tideatlas.tasks.analyse.mooring import analyse_mooring
from tideatlas.tasks.analyse.reference import AskReference
from tideatlas.tasks.analyse.stations import analyse_stations
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run


def family_of(deployment: AnyDeployment) -> Family:
    """The part of the atlas that a deployment's results go to."""
    match deployment:
        case Mooring():
            return Family.STATIONS
        case Model():
            return Family.MODELS
        case Gauge():
            return Family.GAUGES
        case Stations() | Drifter():
            return Family.SURVEYS
        case Vessel():
            return Family.GRIDS
        case _:
            assert_never(deployment)


def analyse(
    run: Run,
    archive: Archive,
    ratios: Callable[[], Ratios],
    gauge: Archive | None,
    reference: AskReference,
) -> list[Product]:
    """One deployment's product, then any of its stations'. Only those that fit tides ask for the
    `ratios`.
    """
    match deployment := run.site.deployments[archive.name]:
        case Mooring():
            return [analyse_mooring(run, archive, deployment, ratios(), reference)]
        case Model():
            return [analyse_model(run, archive, ratios())]
        case Gauge():
            return [analyse_gauge(run, archive, deployment, ratios())]
        case Stations():
            return analyse_stations(run, archive, deployment, ratios, reference)
        case Drifter():
            return [analyse_drifter(run, archive, deployment, gauge)]
        case Vessel():
            raise TypeError("a vessel is analysed with the others on its grid")
        case _:
            assert_never(deployment)


def ratios_from(run: Run, name: str, station: Product | None) -> Ratios:
    """The ratios for inference from the named reference station; `station` is None with no data."""
    tides = station.segment.group(run.store, "tides") if station else None
    return station_ratios(name, tides)
