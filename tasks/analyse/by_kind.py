"""Which analysis each kind of deployment gets."""

from collections.abc import Mapping

from tideatlas.errors import TideatlasError
from tideatlas.site.deployments import Drifter, Gauge, Gridded, Model, Mooring, Stations
from tideatlas.tasks.analyse.drifter import analyse_drifter
from tideatlas.tasks.analyse.gauge import analyse_gauge
from tideatlas.tasks.analyse.model import analyse_model
from tideatlas.tasks.analyse.mooring import analyse_mooring
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.analyse.stations import analyse_stations
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run


def analyse(run: Run, archive: Archive, ratios: Ratios, gauge: Archive | None) -> Product:
    """Any deployment but a vessel, which is analysed with the others on its grid."""
    match deployment := run.site.deployments[archive.name]:
        case Mooring():
            return analyse_mooring(run, archive, deployment, ratios)
        case Model():
            return analyse_model(run, archive, ratios)
        case Gauge():
            return analyse_gauge(run, archive, deployment, ratios)
        case Stations():
            return analyse_stations(run, archive, deployment)
    assert isinstance(deployment, Drifter)
    return analyse_drifter(run, archive, deployment, gauge)


def gauge_name(run: Run, name: str) -> str | None:
    deployment = run.site.deployments[name]
    return deployment.water_level if isinstance(deployment, Gridded) else None


def gauge_of(run: Run, name: str, archives: Mapping[str, Archive]) -> Archive | None:
    if (gauge := gauge_name(run, name)) is None:
        return None
    if gauge not in archives:
        raise TideatlasError(
            f'{name} takes its water level from "{gauge}", which has no data. Run without '
            "--deployment, check that gauge's files with `tideatlas inspect`, or remove "
            "water_level."
        )
    return archives[gauge]
