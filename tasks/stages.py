"""The stages as Prefect tasks: one for each deployment or product, with retries and a log line."""

from collections.abc import Mapping
from typing import Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from tideatlas.errors import TideatlasError
from tideatlas.site.deployments import Drifter, Gauge, Model, Mooring, Stations
from tideatlas.store.segments import Segment
from tideatlas.tasks.analyse_drifter import analyse_drifter
from tideatlas.tasks.analyse_gauge import analyse_gauge
from tideatlas.tasks.analyse_grid import analyse_grid
from tideatlas.tasks.analyse_model import analyse_model
from tideatlas.tasks.analyse_mooring import analyse_mooring
from tideatlas.tasks.analyse_stations import analyse_stations
from tideatlas.tasks.compare import with_comparisons
from tideatlas.tasks.grid import grid_vessel
from tideatlas.tasks.grid_turbulence import with_grid_turbulence
from tideatlas.tasks.ingest import ingest, last_ingested
from tideatlas.tasks.model_skill import with_skill
from tideatlas.tasks.publish import publish
from tideatlas.tasks.ratios import Ratios
from tideatlas.tasks.results import Archive, Product, RunSummary
from tideatlas.tasks.run import Run


def _worth_retrying(task: Any, task_run: Any, state: Any) -> bool:
    return not isinstance(state.data, TideatlasError)


# The store decides what is already done, so Prefect neither hashes inputs nor keeps results.
_STAGE: dict[str, Any] = {
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": 2,
    "retry_delay_seconds": [1, 5],
    "retry_condition_fn": _worth_retrying,
}


@task(name="ingest", task_run_name="ingest {name}", **_STAGE)
def ingest_stage(run: Run, name: str, look_at_files: bool) -> Archive:
    archive = ingest(run, name) if look_at_files else last_ingested(run, name)
    summary, logger = archive.summary(), get_run_logger()
    logger.info("%d files read, %d unchanged", summary.files_read, summary.files_reused)
    for file, reason in summary.set_aside.items():
        logger.warning("%s was set aside: %s", file, reason)
    for text, files in summary.warnings.items():
        logger.warning("%s (%d files, such as %s)", text, len(files), files[0])
    return archive


@task(name="grid", task_run_name="grid {archive.name}", **_STAGE)
def grid_stage(run: Run, archive: Archive, grid: str, gauge: Archive | None) -> list[Segment]:
    return grid_vessel(run, archive, grid, gauge)


@task(name="analyse grid", task_run_name="analyse {name}", **_STAGE)
def analyse_grid_stage(
    run: Run, name: str, cells: Mapping[str, list[Segment]], ratios: Ratios
) -> Product:
    return _logged(analyse_grid(run, name, cells, ratios))


@task(name="analyse station", task_run_name="analyse {archive.name}", **_STAGE)
def analyse_station_stage(run: Run, archive: Archive, ratios: Ratios) -> Product:
    station = run.site.deployments[archive.name]
    if isinstance(station, Mooring):
        return _logged(analyse_mooring(run, archive, station, ratios))
    if isinstance(station, Model):
        return _logged(analyse_model(run, archive, ratios))
    assert isinstance(station, Gauge)
    return _logged(analyse_gauge(run, archive, station, ratios))


@task(name="analyse survey", task_run_name="analyse {archive.name}", **_STAGE)
def analyse_survey_stage(run: Run, archive: Archive, gauge: Archive | None) -> Product:
    survey = run.site.deployments[archive.name]
    if isinstance(survey, Stations):
        return _logged(analyse_stations(run, archive, survey))
    assert isinstance(survey, Drifter)
    return _logged(analyse_drifter(run, archive, survey, gauge))


@task(name="compare", task_run_name="compare moorings with grids", **_STAGE)
def compare_stage(run: Run, products: list[Product]) -> list[Product]:
    return with_grid_turbulence(run, with_comparisons(run, products))


@task(name="skill", task_run_name="check models against data", **_STAGE)
def skill_stage(run: Run, products: list[Product]) -> list[Product]:
    return with_skill(run, products)


@task(name="publish", task_run_name="publish", **_STAGE)
def publish_stage(
    run: Run, archives: list[Archive], products: list[Product], previous: str | None
) -> RunSummary:
    summary = publish(run, archives, products, previous)
    get_run_logger().info("%s %s", "Published" if summary.published else "Kept", summary.atlas)
    return summary


def _logged(product: Product) -> Product:
    logger = get_run_logger()
    for line in product.segment.report.get("lines") or [f"Cells by status: {product.statuses}"]:
        logger.info("%s", line)
    for warning in product.warnings:
        logger.warning("%s", warning)
    return product
