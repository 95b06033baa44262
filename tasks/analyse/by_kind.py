"""Which analysis each kind of deployment gets."""

from collections.abc import Callable

from tideatlas.site.deployments import Drifter, Gauge, Model, Mooring, Stations
from tideatlas.tasks.analyse.drifter import analyse_drifter
from tideatlas.tasks.analyse.gauge import analyse_gauge
from tideatlas.tasks.analyse.model import analyse_model
from tideatlas.tasks.analyse.mooring import analyse_mooring
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.stations import analyse_stations
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run


def analyse(
    run: Run, archive: Archive, ratios: Callable[[], Ratios], gauge: Archive | None
) -> Product:
    """Any deployment but a vessel, which is analysed with the others on its grid.

    Only the kinds that fit tides ask for the `ratios`, so that no survey waits for them.
    """
    match deployment := run.site.deployments[archive.name]:
        case Mooring():
            return analyse_mooring(run, archive, deployment, ratios())
        case Model():
            return analyse_model(run, archive, ratios())
        case Gauge():
            return analyse_gauge(run, archive, deployment, ratios())
        case Stations():
            return analyse_stations(run, archive, deployment)
    assert isinstance(deployment, Drifter)
    return analyse_drifter(run, archive, deployment, gauge)
